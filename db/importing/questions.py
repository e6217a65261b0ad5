"""Asks the operator where a source may be hiding someone, and applies the answers."""

import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from namedial.db.importing.advice import RefusedImport

EVERYONE_ELSE = "all"  # answers whatever is open now, and nothing that comes up later
# These two are never asked: they are left out until the operator offers them.
CONTACTS, EMERGENCY_NUMBERS = "contacts", "emergency numbers"
_EXAMPLES = 3


class SourceAnswer(StrEnum):
    HIDE = "hide"
    OFFER = "offer"


@dataclass
class SourceQuestion:
    """Are these entries to be hidden?"""

    who: str  # by which it is answered: "hidden rows", "Status=On leave"
    reason: str  # why they may be
    count: int = 0
    examples: list[str] = field(default_factory=list)  # "Mei Wu (row 3)"

    def __str__(self) -> str:
        more = f" and {self.count - len(self.examples):,} more" * (self.count > len(self.examples))
        return f"{self.reason}: {', '.join(self.examples)}{more}."


class NeedsAnswer(RefusedImport):
    def __init__(self, label: str, questions: list[SourceQuestion]) -> None:
        super().__init__(label, questions)
        self.label, self.questions = label, questions

    def __str__(self) -> str:
        lines = [f"{self.label}: it may be hiding someone. {self.outcome()}"]
        for each in self.questions:
            who = shlex.quote(each.who)
            lines.append(f"- {each} Answer with --hide {who} or --offer {who}.")
        return "\n".join(
            [*lines, "`namedial import` and `sync` take these answers, and the source remembers them."]
        )


def answers_of(hide: Iterable[str], offer: Iterable[str]) -> dict[str, SourceAnswer]:
    """Hiding wins where both are said."""
    offered = dict.fromkeys(map(str.strip, offer), SourceAnswer.OFFER)
    return offered | dict.fromkeys(map(str.strip, hide), SourceAnswer.HIDE)


class SourceQuestions:
    def __init__(self, answers: Mapping[str, SourceAnswer]) -> None:
        self._answers = {who.casefold(): answer for who, answer in answers.items()}
        self.answered: dict[str, SourceAnswer] = {}
        self.open: dict[str, SourceQuestion] = {}

    def hides(self, who: str, reason: str, name: str, place: str) -> bool:
        """Whether an entry is one of those that the operator hides. With no answer, the question is noted."""
        if answer := self._answers.get(who.casefold()) or self._answers.get(EVERYONE_ELSE):
            self.answered[who] = answer
            return answer == SourceAnswer.HIDE
        question = self.open.setdefault(who.casefold(), SourceQuestion(who, reason))
        question.count += 1
        if len(question.examples) < _EXAMPLES:
            question.examples.append(f"{' '.join(name[:80].split())} ({place})".strip())
        return False

    def offers(self, who: str) -> bool:
        return self._answers.get(who) == SourceAnswer.OFFER
