"""Written test calls: a table of what callers say, which a synthetic voice then says."""

import csv
import io
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from scipy.signal import butter, sosfilt

from namedial.app.errors import InputError
from namedial.app.simulation.caller_words import caller_words
from namedial.app.simulation.responsive import Reply, keyed
from namedial.db.folding import fold
from namedial.db.listings.listing import Listing
from namedial.dialog import delivery
from namedial.dialog.events import Action, Say
from namedial.dialog.state import Outcome, Result, State, Step
from namedial.recognizer.channel import mu_law
from namedial.telephony.line import RATE, Samples

MAX_BYTES = 1 << 20
MAX_CALLS = 2000
MAX_TURN = 400  # characters
READ_OUT, MESSAGE = "number:", "message:"
HISS = 3e-4  # of the caller's line
_TELEPHONE_BAND = butter(4, (300, 3400), "bandpass", fs=RATE, output="sos")
_END = re.compile(rf"({READ_OUT})?(\+?[0-9*#]+|sips?:\S+)|{MESSAGE}.+")
_OFFERING = {"found", "found_another", "have", "connecting", "connecting_voicemail", "number", "message"}

Speak = Callable[[str], Samples]


@dataclass(frozen=True)
class WrittenCall:
    """`right`: the numbers at which the call may end. The fields after it answer the line's questions."""

    kind: str
    turns: tuple[str, ...]
    right: frozenset[str]
    surname: str = ""
    given: str = ""
    department: str = ""
    site: str = ""
    line: int = 0  # of the file

    def may_end_with(self, result: Result) -> bool:
        if result.listing is not None and self.wants_message_of(result.listing):
            return True  # a listing that also has a number says its message first
        return (
            result.outcome is not Outcome.HANGUP
            and f"{READ_OUT * (result.outcome is Outcome.NUMBER)}{result.number}" in self.right
        )

    def wants_message_of(self, listing: Listing) -> bool:
        return fold(MESSAGE + listing.name) in map(fold, self.right)


def read_written_calls(path: Path) -> list[WrittenCall]:
    """A table with tabs between its columns, of which `turns` and `right` are needed."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
        if len(data) > MAX_BYTES:
            raise InputError(f"{path}: larger than the limit of {MAX_BYTES:,} bytes. Split it.")
        table = csv.reader(io.StringIO(data.decode("utf-8-sig"), newline=""), delimiter="\t", strict=True)
        header = [name.strip().casefold() for name in next(table, [])]
        if not {"turns", "right"} <= set(header):
            raise InputError(f"{path}: its first line must name the columns turns and right, parted by tabs.")
        rows = [
            (table.line_num, dict(zip(header, row, strict=False))) for row in table if "".join(row).strip()
        ]
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from error
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: is not text in UTF-8. Save it with that encoding.") from error
    except csv.Error as error:
        raise InputError(f"{path}, line {table.line_num}: {error}. Close or remove the quotes.") from error
    if not 0 < len(rows) <= MAX_CALLS:
        raise InputError(f"{path}: holds {len(rows):,} calls. Give between 1 and {MAX_CALLS:,}.")
    return [_call(row, line, f"{path}, line {line}") for line, row in rows]


def _call(row: dict[str, str], line: int, place: str) -> WrittenCall:
    turns = tuple(turn.strip() for turn in row.get("turns", "").split("|"))
    ends = (end.strip() for end in row.get("right", "").split(","))
    right = frozenset(end if end.startswith(MESSAGE) else end.replace(" ", "") for end in ends)
    answers = {name: row.get(name, "").strip() for name in ("surname", "given", "department", "site")}
    if not all(any(map(str.isalnum, turn)) for turn in turns):
        raise InputError(
            f"{place}: turns has an empty turn. Write what the caller says, with | between turns."
        )
    if max(map(len, [*turns, *answers.values()])) > MAX_TURN:
        raise InputError(f"{place}: a turn or an answer is longer than {MAX_TURN} characters. Shorten it.")
    if not all(map(_END.fullmatch, right)):
        raise InputError(
            f"{place}: right must be numbers such as 4017,100, {READ_OUT}4017 for one read out, "
            f"or {MESSAGE}Visiting Hours for a listing's message."
        )
    return WrittenCall(row.get("kind", "").strip(), turns, right, **answers, line=line)


@dataclass
class WrittenCaller:
    """Says its turns, whatever is asked, and then answers truthfully. It never objects unasked."""

    call: WrittenCall
    speak: Speak
    language: str
    wrong_offers: list[str] = field(default_factory=list)  # the listings that were offered, and not wanted
    _next_turn: int = 0
    _declined_operator: bool = False

    def hear(self, state: State, actions: list[Action]) -> None:
        """A choice is wrong if none of its listings is wanted. An offer before the last turn counts too."""
        phrases = (phrase for action in actions if isinstance(action, Say) for phrase in action.phrases)
        if not any(phrase.prompt in _OFFERING for phrase in phrases):
            return
        rows = state.choices if state.step is Step.CHOICE else (state.row,)
        if not any(self._wants(state, row) for row in rows):
            names = (state.directory.listing(row).name for row in rows)
            self.wrong_offers = list(dict.fromkeys([*self.wrong_offers, *names]))

    def __call__(self, state: State) -> Reply:
        is_right = state.step in (Step.CONFIRM, Step.CONNECTING) and self._wants(state, state.row)
        if self._next_turn < len(self.call.turns) and not is_right:
            self._next_turn += 1
            return self._say(self.call.turns[self._next_turn - 1])
        if state.is_served and self.call.may_end_with(state.result) and state.step is Step.OFFER_OPERATOR:
            return None
        call, words = self.call, caller_words(self.language)
        match state.step:
            case Step.CONNECTING:
                return None
            case Step.KEYS if call.surname:
                return keyed(call.surname, state)
            case Step.SPELLING if call.surname:
                return self._spell(call.surname)
            case Step.GIVEN_SPELLING if call.given:
                return self._spell(call.given)
            case Step.CHOICE:
                wanted = (state.directory.listing(row) for row in state.choices if self._wants(state, row))
                return self._say(next((f"{listing.name}." for listing in wanted), words.no))
            case Step.NAME | Step.SPELLING | Step.KEYS:
                return self._say(call.turns[-1])
            case Step.GIVEN | Step.GIVEN_SPELLING | Step.DEPARTMENT | Step.LOCATION:
                answer = {Step.DEPARTMENT: call.department, Step.LOCATION: call.site}.get(
                    state.step, call.given
                )
                return self._say(f"{answer}." if answer else words.dont_know)
        return self._say(words.yes if self._agrees(state) else words.no)

    def _agrees(self, state: State) -> bool:
        match state.step:
            case Step.CONFIRM:
                return self._wants(state, state.row)
            case Step.URGENT:
                return state.settings.emergency in self.call.right
            case Step.OFFER_OPERATOR:  # a caller who wants a listing tries once more
                tried, self._declined_operator = self._declined_operator, True
                return tried or state.settings.operator in self.call.right
            case _:
                return not any(end.startswith(READ_OUT) for end in self.call.right)

    def _wants(self, state: State, row: int) -> bool:
        listing, offered = state.directory.listing(row), replace(state, row=row)
        numbers = {listing.number, listing.closed_number, *(number for _, number in listing.numbers)}
        numbers |= {delivery.number(offered), delivery.number(replace(offered, label=delivery.VOICEMAIL))}
        has_number = any(end.removeprefix(READ_OUT) in numbers for end in self.call.right)
        return has_number or self.call.wants_message_of(listing)

    def _say(self, text: str) -> Samples:
        return _by_telephone(self.speak(text))

    def _spell(self, name: str) -> Samples:
        letters = [c.upper() if len(c.upper()) == 1 else c for c in name if c.isalpha()] or [name]
        return _by_telephone(np.concatenate([self.speak(f"{letter}.") for letter in letters]))


def _by_telephone(speech: Samples) -> Samples:
    padded = np.pad(speech, RATE // 5)
    hiss = np.random.default_rng(0).normal(0, HISS, len(padded))
    return mu_law((sosfilt(_TELEPHONE_BAND, padded) + hiss).astype(np.float32))
