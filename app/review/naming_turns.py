"""Finds the turns of a call that gave the wanted name, by what was heard and what the caller did next."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from rapidfuzz import fuzz

from namedial.db.calls.record import CallRecord, TurnRecord
from namedial.db.folding import fold
from namedial.db.listings.listing import Listing
from namedial.recognizer.hearing import Mode

ALIKE = 55  # rapidfuzz's ratio, from which a name is a mishearing of another: Meyer and Maier have 60
SURE = 0.9
NAME_WORDS = 4  # a transcript with more is a sentence: "Doctor Anna Meyer, please"
_ASKS_FOR_SURNAME = {"ask_name": Mode.SPOKEN, "ask_spelling": Mode.SPELLED, "ask_keys": Mode.SPELLED}
_ASKS_FOR_DETAIL = ("ask_given", "ask_given_spelling", "ask_department", "ask_city", "ask_choice")
_REMARK = re.compile(r"\([^)]*\) ?")


class NamingTurn(NamedTuple):
    number: int  # in the call, from 0
    turn: TurnRecord
    mode: Mode | None  # None: it was taken for no name at all, which an unexpected sound may be
    fits: bool  # a name was heard, and is like the wanted one
    replaced: bool  # it does not fit, and the caller then started over or said a name that does
    doubtful: bool  # it does not fit, and the line was sure of another name or the caller gave a further one
    for_another: bool  # it does not fit, and the caller agreed to what was heard or left a sure name
    letters_in_doubt: bool  # it does not fit, spells no other listing, and no spelling was asked for

    @property
    def is_namesake(self) -> bool:
        """The surname came with a given name that the listing does not have."""
        return self.fits and "(another given name)" in self.turn.heard

    @property
    def is_sentence(self) -> bool:
        words = [word for word in fold(self.turn.words).split() if len(word) > 1]  # letters are a spelling
        return len(words) > NAME_WORDS or "(a sentence)" in self.turn.heard

    @property
    def is_of_wanted(self) -> bool:
        return self.mode is not None and not (self.replaced or self.for_another)


def naming_turns(call: CallRecord, wanted: Listing) -> list[NamingTurn]:
    """Answers to a question for the surname, and names given at any other step, as in a correction."""
    answers = [
        (number, turn, mode, mode is not None and _fits(turn, wanted))
        for number, turn, mode in _answers(call, wanted)
    ]
    restart = max((at for at, turn in enumerate(call.turns) if "start over" in turn.heard), default=0)
    said = max((at for at, _, mode, fits in answers if fits and mode is not Mode.SPELLED), default=0)
    last = max((at for at, _, mode, _ in answers if mode), default=0)
    found = []
    for number, turn, mode, fits in answers:
        is_sure, agreed = (False, False) if fits else _other_listing(call, number, wanted)
        went_on = not fits and number < last
        replaced = not fits and number < max(restart, said)
        doubtful, for_another = agreed or is_sure or went_on, agreed or (is_sure and went_on)
        letters_in_doubt = not fits and not _is_spelling(call, number)
        found.append(NamingTurn(number, turn, mode, fits, replaced, doubtful, for_another, letters_in_doubt))
    return found


def heard_names(turn: TurnRecord) -> list[str]:
    """A turn's `heard` lists commands, a name and places, with remarks in brackets."""
    return list(filter(None, _REMARK.sub("", turn.heard).split(", ")))


def _answers(call: CallRecord, wanted: Listing) -> Iterator[tuple[int, TurnRecord, Mode | None]]:
    questions = ("ask_name", *(turn.decision for turn in call.turns))
    for number, (question, turn) in enumerate(zip(questions, call.turns, strict=False)):
        is_speech = turn.mode != "keys" and bool(turn.heard or turn.mode)
        is_given_name = turn.heard in filter(None, (wanted.given, *wanted.nicknames))
        if not is_speech or is_given_name or question in _ASKS_FOR_DETAIL:
            continue
        mode = None
        is_named = not {wanted.surname, *wanted.aliases}.isdisjoint(heard_names(turn))  # as a department is
        if turn.details.get("no_name", 0) < 0.5 and turn.mode in tuple(Mode):
            mode = Mode(turn.mode)
        elif turn.details.get("unlisted", 0) >= 0.5 or is_named or (turn.words and _fits(turn, wanted)):
            mode = _ASKS_FOR_SURNAME.get(question, Mode.SPOKEN)
        if mode or question in _ASKS_FOR_SURNAME:
            yield number, turn, mode


def likeness(turn: TurnRecord, surname: str) -> float:
    """From 0 to 100: of a surname to the closest of what was heard."""
    names = heard_names(turn)
    heard = [*names, *(word for name in names for word in name.split())]
    if turn.mode in (Mode.SPELLED, Mode.BOTH):
        heard.append(turn.details.get("letters", ""))
    if f" {fold(surname)} " in f" {fold(turn.words)} ":  # among many words, one is always somewhat alike
        heard.append(surname)
    return max((fuzz.ratio(fold(each), fold(surname)) for each in heard), default=0)


def _fits(turn: TurnRecord, wanted: Listing) -> bool:
    is_alike = any(likeness(turn, surname) >= ALIKE for surname in (wanted.surname, *wanted.aliases))
    return is_alike and not _names_another(turn, wanted)


def _names_another(turn: TurnRecord, wanted: Listing) -> bool:
    """It has another listing's whole name, and not the wanted one: William Smith is not Mary Smith."""
    rivals = (each.name for each in turn.candidates if " " in each.name and each.listing_id != wanted.id)
    own = (f"{given} {surname}" for surname, given in wanted.names())
    return any(has_name(turn, name) for name in rivals) and not any(has_name(turn, name) for name in own)


def has_name(turn: TurnRecord, name: str) -> bool:
    return f" {fold(name)} " in f" {fold(turn.heard)} {fold(turn.words)} "


def _is_spelling(call: CallRecord, number: int) -> bool:
    turn = call.turns[number]
    was_asked = number > 0 and _ASKS_FOR_SURNAME.get(call.turns[number - 1].decision) is Mode.SPELLED
    return was_asked or (turn.mode == Mode.SPELLED and bool(heard_names(turn)))


def _other_listing(call: CallRecord, number: int, wanted: Listing) -> tuple[bool, bool]:
    """Whether the line was sure of another listing after a turn, and whether the caller said yes to one."""
    turn, following = call.turns[number], call.turns[number + 1 : number + 2]
    if not turn.candidates or turn.candidates[0].listing_id == wanted.id:
        return False, False
    agreed = turn.decision == "confirm" and any("yes" in heard_names(each) for each in following)
    return turn.candidates[0].probability >= SURE, agreed
