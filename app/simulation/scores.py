"""How whole calls went: who reached the right listing, a wrong one or none, and in how many turns."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import mean, median
from typing import Any

from scipy.stats import binomtest

from namedial.app.engine.journal import Journal
from namedial.db.call_record import CallRecord
from namedial.db.folding import fold
from namedial.recognizer.manifest import Recording

VERDICTS = {
    "right": "reached the right listing, or rightly none",
    "wrong": "reached a wrong listing",
    "missed": "reached the operator or no one",
}


@dataclass(frozen=True)
class ScoredCall:
    label: Recording  # with no `name`, no listing should be reached
    record: CallRecord
    verdict: str

    @classmethod
    def of(cls, label: Recording, journal: Journal) -> "ScoredCall":
        reached = journal.result.listing
        if reached is None:
            verdict = "missed" if label.name else "right"
        else:
            verdict = "right" if is_wanted(label, list(reached.names())) else "wrong"
        return cls(label, journal.record(), verdict)

    @property
    def turns(self) -> int:
        return sum(1 for turn in self.record.turns if turn.heard)


def is_wanted(label: Recording, names: list[tuple[str, str]]) -> bool:
    """Whether any of a listing's names is the label's. A given name counts where both have one."""
    return any(
        fold(surname) == fold(label.name)
        and (not given or not label.given or fold(given) == fold(label.given))
        for surname, given in names
    )


@dataclass(frozen=True)
class CallScores:
    calls: Sequence[ScoredCall]
    method: str  # what was real and what was simulated

    def count(self, verdict: str) -> int:
        return sum(call.verdict == verdict for call in self.calls)

    def as_json(self) -> dict[str, Any]:
        interval = binomtest(self.count("right"), len(self.calls)).proportion_ci(method="wilson")
        turns = [call.turns for call in self.calls]
        records = [call.record for call in self.calls]
        delays = [turn.reply_delay for record in records for turn in record.turns if turn.reply_delay]
        return {
            "method": self.method,
            "calls": len(self.calls),
            **{verdict: self.count(verdict) for verdict in VERDICTS},
            "right_interval": [round(float(interval.low), 4), round(float(interval.high), 4)],
            "outcomes": dict(Counter(record.outcome for record in records)),
            "median_turns": median(turns),
            "mean_turns": round(mean(turns), 2),
            "used_keys": sum(any(turn.mode == "keys" for turn in record.turns) for record in records),
            "median_reply_delay": round(median(delays), 2) if delays else None,
            "errors": [
                {
                    "audio": str(call.label.audio_filepath),
                    "wanted": f"{call.label.given} {call.label.name}".strip(),
                    "reached": call.record.listing_name,
                    "turns": [
                        f"{turn.heard or '(silence)'} -> {turn.decision}" for turn in call.record.turns
                    ],
                }
                for call in self.calls
                if call.verdict != "right"
            ],
        }

    def __str__(self) -> str:
        figures = self.as_json()
        low, high = figures["right_interval"]
        lines = [
            f"{len(self.calls)} calls: {self.method}",
            *(f"{figures[verdict]:6}  {meaning}" for verdict, meaning in VERDICTS.items()),
            f"{figures['right'] / len(self.calls):6.1%}  right (95% interval: {low:.1%} to {high:.1%})",
            f"{figures['median_turns']:6g}  caller turns in the median, {figures['mean_turns']} in the mean",
            f"{figures['used_keys']:6}  used the keypad",
        ]
        for error in figures["errors"]:
            wanted, reached = error["wanted"] or "no one", error["reached"] or "no one"
            lines.append(
                f"  {error['audio']}: wanted {wanted}, reached {reached}: {'; '.join(error['turns'])}"
            )
        return "\n".join(lines)
