"""What the result of a turn so far says about whether the caller has finished."""

from collections.abc import Callable, Collection
from enum import StrEnum

from namedial.recognizer.hearing import Command, Expect, Guess, Hearing, Mode

SURE, LIKELY = 0.9, 0.5
SENTENCE_WORDS = 4  # fewer may be a name
PACED_LETTERS = 3  # fewer do not show how long a speller pauses


class Wholeness(StrEnum):
    WHOLE = "whole"  # a full name, or the answer that was asked for, beyond doubt
    CLEAR = "clear"  # a sure surname or department, or a likely full name; more is not needed
    SPELLED = "spelled"  # all the letters of a surname that is unlikely to go on; some may be misheard
    SAID_AND_SPELLED = "said_and_spelled"  # all the letters of the surname that was said
    SENTENCE = "sentence"  # or the "yeah" that opens one
    BROKEN_OFF = "broken_off"  # a sentence whose last word calls for more: "I need to"


def wholeness(
    hearing: Hearing,
    expect: Expect,
    open_words: Collection[str] = (),
    begins_another: Callable[[str], bool] = lambda surname: True,
) -> Wholeness | None:
    """None if it tells nothing. `open_words`: those that end no sentence of the language."""
    last_word = _bare(words[-1].text) if (words := hearing.transcript and hearing.transcript.words) else ""
    best = max(hearing.guesses, key=lambda guess: guess.probability, default=None)
    if best and len(last_word) <= 1 and _is_spelled_out(best, hearing):
        if best.mode is Mode.BOTH:
            return Wholeness.SAID_AND_SPELLED if best.probability >= LIKELY else Wholeness.SPELLED
        if sum(guess.probability for guess in hearing.guesses) >= LIKELY and not begins_another(best.surname):
            return Wholeness.SPELLED
    if last_word in open_words:
        return Wholeness.BROKEN_OFF
    if is_sentence(hearing):
        return Wholeness.SENTENCE
    if hearing.no_name >= SURE and hearing.commands.get(Command.YES, 0.0) >= SURE:
        return Wholeness.WHOLE if expect is Expect.YES_NO else Wholeness.SENTENCE
    if best is None or not best.surname or best.mode is not Mode.SPOKEN:
        return None
    if best.given and best.probability >= SURE:
        return Wholeness.WHOLE
    return Wholeness.CLEAR if best.probability >= (LIKELY if best.given else SURE) else None


def is_half_a_name(hearing: Hearing) -> bool:
    """Whether it is one spoken name and no more, so that the other name or the spelling may well follow."""
    best = max(hearing.guesses, key=lambda guess: guess.probability, default=None)
    if best is None or not _is_only_a_name(hearing):
        return False
    return best.mode is Mode.SPOKEN and not (best.surname and (best.given or best.other_given))


def is_sentence(hearing: Hearing) -> bool:
    if not hearing.transcript:
        return hearing.sentence >= 0.5
    words = hearing.transcript.words
    return len(words) >= SENTENCE_WORDS and any(len(_bare(word.text)) > 1 for word in words)


def is_understood(hearing: Hearing, chance: float = 0.5) -> bool:
    """Whether it is an answer of the kind that callers give, and that other people's talk seldom is."""
    names = sum(guess.probability for guess in hearing.guesses)
    others = [*hearing.commands.values(), *hearing.places.values(), *hearing.numbers.values()]
    return max(names, *others, 0.0) >= chance and not is_sentence(hearing) and hearing.stray_words < 0.5


def _is_spelled_out(best: Guess, hearing: Hearing) -> bool:
    """With as many letters as the name has, since the first of them may already make it the best guess."""
    if not best.surname or best.mode is Mode.SPOKEN or not _is_only_a_name(hearing):
        return False
    return len(hearing.letters) >= max(PACED_LETTERS, sum(map(str.isalpha, best.surname)))


def _is_only_a_name(hearing: Hearing) -> bool:
    return max(hearing.no_name, hearing.sentence, hearing.stray_words) < LIKELY


def _bare(word: str) -> str:
    return word.strip(".,;:!?…-").casefold()
