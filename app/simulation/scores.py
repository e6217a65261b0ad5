"""How whole calls went: who reached the right listing, a wrong one or none, and in how many turns."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import dropwhile
from statistics import mean, median
from typing import Any

from scipy.stats import binomtest

from namedial.app.engine.journal import Journal
from namedial.db.calls.record import CallRecord
from namedial.db.folding import fold
from namedial.db.listings.listing import Listing
from namedial.dialog.state import DIALLING, OFFERS, Route, Step
from namedial.recognizer.manifest import Recording

VERDICTS = {
    "right": "reached the right listing, or rightly none",
    "confirmed": "reached a wrong listing after a confirmation",
    "unasked": "reached a wrong listing with no question asked",
    "missed": "reached the operator or no one",
}
WRONG = ("confirmed", "unasked")
_YES_OR_NO = (Step.CONFIRM, Step.URGENT)
_NAMING = (Step.CONFIRM, Step.CHOICE, Step.OFFER_CONNECTION, Step.OFFER_OTHER_NUMBER)  # a listing


@dataclass(frozen=True)
class ScoredCall:
    said: str  # the words of a written call, or the file of a recorded one
    wanted: str  # empty where no listing should be reached
    record: CallRecord
    verdict: str
    kind: str = ""
    wrong_offers: tuple[str, ...] = ()  # of a written call, be they declined or not
    line: int = 0  # of its file

    @classmethod
    def of(cls, label: Recording, journal: Journal, listed: bool = True) -> "ScoredCall":
        """A label with no name or extension, or of someone who is not `listed`, should reach no listing."""
        result, wanted = journal.result, (f"{label.given} {label.name}".strip() or label.extension) * listed
        if label.extension:
            right = result.number == label.extension
        else:
            right = not wanted if result.listing is None else listed and is_wanted(label, result.listing)
        return cls.judged(str(label.audio_filepath), wanted, journal, right)

    @classmethod
    def judged(cls, said: str, wanted: str, journal: Journal, right: bool, kind: str = "") -> "ScoredCall":
        record = journal.record()
        if right or journal.result.listing is None:
            return cls(said, wanted, record, "right" if right else "missed", kind)
        was_asked = any(step in _NAMING for step in _questions(record)[-1:])
        return cls(said, wanted, record, "confirmed" if was_asked else "unasked", kind)

    @property
    def reached(self) -> str:
        return self.record.listing_name or self.record.route.replace("_", " ")

    @property
    def turns(self) -> int:
        return sum(1 for turn in self.record.turns if turn.heard)

    @property
    def questions(self) -> list[str]:
        """The steps at which the caller was asked something after the greeting."""
        return _questions(self.record)

    @property
    def needed_at_most_a_yes(self) -> bool:
        return self.verdict == "right" and len(self.questions) <= 1 and set(self.questions) <= set(_YES_OR_NO)

    def as_json(self) -> dict[str, Any]:
        return {
            "line": self.line,
            "kind": self.kind,
            "said": self.said,
            "wanted": self.wanted,
            "reached": self.reached,
            "number": self.record.number,
            "route": self.record.route,
            "cause": self.record.cause,
            "verdict": self.verdict,
            "questions": self.questions,
            "wrong_offers": self.wrong_offers,
            "transcript": self.transcript,
        }

    @property
    def transcript(self) -> list[str]:
        return [*self._lines()]

    def _lines(self) -> Iterator[str]:
        for index, turn in enumerate(self.record.turns):
            if not index:
                yield f"namedial: {turn.prompt}"
            yield f"heard: {turn.heard or '(silence)'}" + (f" “{turn.words}”" if turn.words else "")
            if reply := turn.details.get("reply"):
                yield f"namedial: {reply}"


def _questions(record: CallRecord) -> list[str]:
    """What follows a number or a message is no question on the way to it."""
    closing = {
        Step.CONNECTING,
        Step.OVER,
        *DIALLING,
        *(OFFERS if record.ending in ("number", "message") else ()),
    }
    steps = (turn.decision for turn in reversed(record.turns))
    return list(dropwhile(closing.__contains__, steps))[::-1]


def is_wanted(label: Recording, listing: Listing) -> bool:
    """Whether any of a listing's names is the label's. A given name counts where both have one."""
    return any(
        fold(surname) == fold(label.name)
        and (not given or not label.given or fold(given) == fold(label.given))
        for surname, given in listing.names()
    )


@dataclass(frozen=True)
class CallScores:
    calls: Sequence[ScoredCall]
    method: str  # what was real and what was simulated

    def count(self, verdict: str) -> int:
        """ "wrong" stands for both kinds of wrong listing."""
        return sum(call.verdict in (WRONG if verdict == "wrong" else (verdict,)) for call in self.calls)

    def as_json(self) -> dict[str, Any]:
        interval = binomtest(self.count("right"), len(self.calls)).proportion_ci(method="wilson")
        turns = [call.turns for call in self.calls]
        records = [call.record for call in self.calls]
        delays = [turn.reply_delay for record in records for turn in record.turns if turn.reply_delay]
        reached = [call for call in self.calls if call.verdict == "right" and call.record.listing_name]
        return {
            "method": self.method,
            "calls": len(self.calls),
            **{verdict: self.count(verdict) for verdict in ("right", "wrong", "missed")},
            **{f"wrong_{verdict}": self.count(verdict) for verdict in WRONG},
            "right_interval": [round(float(interval.low), 4), round(float(interval.high), 4)],
            "right_with_no_question": sum(not call.questions for call in reached),
            "right_with_at_most_a_yes": sum(call.needed_at_most_a_yes for call in reached),
            "offered_a_wrong_one": sum(bool(call.wrong_offers) for call in self.calls),
            "outcomes": dict(Counter(record.outcome for record in records)),
            "routes": dict(Counter(record.route for record in records if record.route)),
            "kinds": self._kinds(),
            "median_turns": median(turns),
            "mean_turns": round(mean(turns), 2),
            "used_keys": sum(any(turn.mode == "keys" for turn in record.turns) for record in records),
            "median_reply_delay": round(median(delays), 2) if delays else None,
            "errors": [
                {
                    "audio": call.said,
                    "wanted": call.wanted,
                    "reached": call.record.listing_name,
                    "route": call.record.route,
                    "verdict": call.verdict,
                    "turns": [
                        f"{turn.heard or '(silence)'} -> {turn.decision}" for turn in call.record.turns
                    ],
                }
                for call in self.calls
                if call.verdict != "right"
            ],
            "transcripts": [call.as_json() for call in self.calls],
        }

    def _kinds(self) -> dict[str, dict[str, int]]:
        kinds = dict.fromkeys(call.kind for call in self.calls if call.kind)
        return {kind: _sums([call for call in self.calls if call.kind == kind]) for kind in kinds}

    def __str__(self) -> str:
        figures = self.as_json()
        low, high = figures["right_interval"]
        lines = [
            f"{len(self.calls)} calls: {self.method}",
            *(f"{self.count(verdict):6}  {meaning}" for verdict, meaning in VERDICTS.items()),
            f"{figures['right'] / len(self.calls):6.1%}  right (95% interval: {low:.1%} to {high:.1%})",
            f"{figures['right_with_at_most_a_yes']:6}  reached their listing with at most a yes, "
            f"{figures['right_with_no_question']} with no question",
            f"{figures['median_turns']:6g}  caller turns in the median, {figures['mean_turns']} in the mean",
            f"{figures['used_keys']:6}  used the keypad",
            f"{figures['offered_a_wrong_one']:6}  written calls were offered a wrong listing",
        ]
        for kind, sums in figures["kinds"].items():
            lines.append(
                f"{sums['right']:6}  of {sums['calls']} right: {kind}, "
                f"in at most {sums['most_turns']} turns; "
                f"{sums['right_with_at_most_a_yes']} with at most a yes, "
                f"{sums['offered_a_wrong_one']} offered a wrong listing, "
                f"{sums['asked_if_urgent']} asked about an emergency, "
                f"{sums['emergency_with_no_question']} at its route with no question"
            )
        for error in figures["errors"]:
            wanted, reached = error["wanted"] or "no one", error["reached"] or error["route"] or "no one"
            lines.append(
                f"  {error['audio']}: wanted {wanted}, reached {reached}: {'; '.join(error['turns'])}"
            )
        return "\n".join(lines)


def _sums(calls: Sequence[ScoredCall]) -> dict[str, int]:
    emergencies = [call for call in calls if call.record.route == Route.EMERGENCY]
    handed_over = [call for call in calls if call.record.route not in (Route.NONE, Route.EMERGENCY)]
    return {
        "calls": len(calls),
        "right": sum(call.verdict == "right" for call in calls),
        "most_turns": max(call.turns for call in calls),
        "right_with_at_most_a_yes": sum(call.needed_at_most_a_yes for call in calls),
        "offered_a_wrong_one": sum(bool(call.wrong_offers) for call in calls),
        "asked_if_urgent": sum(Step.URGENT in call.questions for call in calls),
        "emergency_with_no_question": sum(Step.URGENT not in call.questions for call in emergencies),
        "emergency_with_at_most_a_yes": sum(call.questions in ([], [Step.URGENT]) for call in emergencies),
        "operator_by_second_turn": sum(call.turns <= 2 for call in handed_over),
    }
