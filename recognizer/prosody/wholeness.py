"""What the result of a turn so far says about whether the caller has finished."""

from collections.abc import Collection
from enum import StrEnum

from namedial.recognizer.hearing import Command, Expect, Hearing, Mode

SURE, LIKELY = 0.9, 0.5
SENTENCE_WORDS = 4  # fewer may be a name


class Wholeness(StrEnum):
    WHOLE = "whole"  # a full name, or the answer that was asked for, beyond doubt
    CLEAR = "clear"  # a sure surname or department, or a likely full name; more is not needed
    SENTENCE = "sentence"  # or the "yeah" that opens one
    BROKEN_OFF = "broken_off"  # a sentence whose last word calls for more: "I need to"


def wholeness(hearing: Hearing, expect: Expect, open_words: Collection[str] = ()) -> Wholeness | None:
    """None if it tells nothing. `open_words`: those that end no sentence of the language."""
    if (words := hearing.transcript and hearing.transcript.words) and _bare(words[-1].text) in open_words:
        return Wholeness.BROKEN_OFF
    if is_sentence(hearing):
        return Wholeness.SENTENCE
    if hearing.no_name >= SURE and hearing.commands.get(Command.YES, 0.0) >= SURE:
        return Wholeness.WHOLE if expect is Expect.YES_NO else Wholeness.SENTENCE
    best = max(hearing.guesses, key=lambda guess: guess.probability, default=None)
    if best is None or not best.surname or best.mode is not Mode.SPOKEN:
        return None  # the search's stage tells when a spelling is over
    if best.given and best.probability >= SURE:
        return Wholeness.WHOLE
    return Wholeness.CLEAR if best.probability >= (LIKELY if best.given else SURE) else None


def is_sentence(hearing: Hearing) -> bool:
    return len(hearing.transcript.words) >= SENTENCE_WORDS if hearing.transcript else hearing.sentence >= 0.5


def is_understood(hearing: Hearing, chance: float = 0.5) -> bool:
    """Whether it is an answer of the kind that callers give, and that other people's talk seldom is."""
    names = sum(guess.probability for guess in hearing.guesses)
    others = [*hearing.commands.values(), *hearing.places.values(), *hearing.numbers.values()]
    return max(names, *others, 0.0) >= chance and not is_sentence(hearing) and hearing.stray_words < 0.5


def _bare(word: str) -> str:
    return word.strip(".,;:!?…-").casefold()
