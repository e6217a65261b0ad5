"""What a transcriber makes of a turn."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from numpy.typing import NDArray

from namedial.recognizer.hearing import Transcript, Word

# For each text, the log of how much likelier it is than the transcript's words in the range, in their place.
Likelihoods = Callable[[Sequence[str], range], NDArray]


class Dictation(NamedTuple):
    transcript: Transcript
    likelihoods: Likelihoods | None = None  # not every model can say


def joined(pieces: Iterable[Word]) -> Transcript:
    """Of pieces of words. One that begins with a space begins a word."""
    words: list[Word] = []
    for text, start, end in pieces:
        if text.startswith(" ") or not words:
            words.append(Word(text.strip(), round(start, 2), round(end, 2)))
        else:  # a comma is written only when its pause is over
            end = round(end, 2) if any(map(str.isalnum, text)) else words[-1].end
            words[-1] = Word(words[-1].text + text, words[-1].start, end)
    return Transcript(tuple(words))
