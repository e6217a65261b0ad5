"""Make training speech of a call of which only the wanted name is known."""

from collections.abc import Iterator

import numpy as np

from namedial.recognizer.acoustic.gaussian import STATES_PER_PHONE
from namedial.recognizer.acoustic.tdnn import STACK
from namedial.recognizer.alignment.forced import AlignedWord, Aligner, transcript
from namedial.recognizer.alignment.scores import PhoneScorer, Scores
from namedial.recognizer.alignment.segmentation import MISMATCH
from namedial.recognizer.frontend.spectrum import HOP
from namedial.recognizer.hearing import Entry
from namedial.recognizer.lexicon.language import Language
from namedial.recognizer.lexicon.spelling import bare_letters, spellings
from namedial.recognizer.manifest import Recording
from namedial.recognizer.names.recognizer import Recognizer
from namedial.recognizer.training.corpus import Utterance
from namedial.recognizer.training.flat_start import frame_states

MARGIN = 6  # frames of 10 ms, on either side of a name


def named_stretches(recording: Recording, recognizer: Recognizer, scorer: PhoneScorer) -> Iterator[Utterance]:
    """Each stretch in which the surname or the given name is plainly said or spelled, aligned.

    The name's joint model finds the stretches. One with code words or a mistake fits no text, so it is lost.
    """
    samples, surname, given = recording.samples(), recording.name.strip(), recording.given.strip()
    evidence = recognizer.listen(focus=[Entry(surname, given), Entry(surname)]).evidence(samples)
    parses = [name.parse for name in evidence.names if name.surname.casefold() == surname.casefold()]
    if not parses:
        return
    scores, language = scorer(samples), scorer.language
    for part in max(parses, key=lambda parse: parse.score).parts:
        first, last = max(part.start * STACK - MARGIN, 0), part.end * STACK + MARGIN
        stretch = Scores(*(frames[first:last] for frames in scores))
        texts = [name.lower() for name in (surname, given) if name]
        if part.spelled:
            texts = [
                " ".join(bare_letters(way, language)) for name in texts for way in spellings(name, language)
            ]
        misfit, words = min((_fit(text, stretch, language) for text in texts), default=(np.inf, []))
        if misfit < MISMATCH:
            yield Utterance(recording, "site", samples[first * HOP : last * HOP], words)


def _fit(text: str, scores: Scores, language: Language) -> tuple[float, list[AlignedWord]]:
    if not (words := Aligner(transcript(text, language), language).align(scores.combined())):
        return np.inf, []
    return scores.misfit(frame_states(words, len(scores.network), language) // STATES_PER_PHONE), words
