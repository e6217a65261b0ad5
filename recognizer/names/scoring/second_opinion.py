"""A general recognizer's view of a turn, as more candidates and as a third term beside λ-NBest's two."""

import re
from dataclasses import replace

from rapidfuzz.distance import Levenshtein

from namedial.recognizer.hearing import Hearing, Transcript
from namedial.recognizer.lexicon.language import Language
from namedial.recognizer.lexicon.pronunciation import pronounce, words_of
from namedial.recognizer.lexicon.spelling import bare_letters, spellings
from namedial.recognizer.names.candidates.gathering import Finder, Hits
from namedial.recognizer.names.scoring.confidence import OPINION, Evidence
from namedial.recognizer.names.scoring.second_phase import SecondPhase
from namedial.recognizer.names.tuning import Tuning

MAX_WORDS = 6
MAX_EDITS = 4.0  # beyond this, the opinion is simply about something else


def is_explained(hearing: Hearing, tuning: Tuning) -> bool:
    names = (chance for _, chance in hearing.surnames())
    best = max(*names, hearing.no_speech, hearing.no_name)
    return best >= tuning.unsure_below and hearing.stray_words < 0.3


def with_transcript(transcript: Transcript, phase: SecondPhase) -> Evidence:
    opinion = Opinion(transcript.text, phase.finder.vocabulary.model.language)
    opinion.add_candidates(phase.hits, phase.finder)
    evidence = phase.evidence()
    names = [
        replace(name, terms={OPINION: -opinion.edits(name.surname, name.given)}) for name in evidence.names
    ]
    return replace(evidence, names=names, asked_second_opinion=True, transcript=transcript)


class Opinion:
    """A transcript, as the strings in it that could be a name: words, pairs of words and runs of letters."""

    def __init__(self, text: str, language: Language) -> None:
        self._language = language
        tokens = words_of(text)
        runs = re.findall(r"\w{2,}", "".join(token if len(token) == 1 else " " for token in tokens))
        # Whisper may go on repeating a spelling until its tokens run out.
        runs += [repeated[1] for run in runs if (repeated := re.match(r"(\w{3,}?)\1", run))]
        self._words = list(dict.fromkeys(token for token in tokens if len(token) > 1))[:MAX_WORDS]
        self._runs = [self._letters(run) for run in dict.fromkeys(runs)][:MAX_WORDS]
        joined = map("".join, zip(self._words, self._words[1:], strict=False))
        self._written = [*self._runs, *map(self._letters, [*self._words, *joined, "".join(tokens)])]
        self._sounds = [way for word in self._words for way in pronounce(word, language)[:2]]

    def add_candidates(self, hits: Hits, finder: Finder) -> None:
        language = self._language
        for letters in dict.fromkeys(self._written):
            if len(letters) > 1:
                finder.add_spelled(hits, bytes(map(language.symbols.index, letters)), count=6)
        for phones in self._sounds:
            finder.add_spoken(hits, bytes(map(language.phones.index, phones)), count=6)

    def edits(self, surname: str, given: str) -> float:
        """How far a name is from the transcript: half by its letters and half by its sounds."""
        whole = [self._letters(a + b) for a, b in ((given, surname), (surname, given))] if given else []
        written = min(
            (
                Levenshtein.distance(mine, heard)
                for mine in (self._letters(surname or given), *whole)
                for heard in self._written
            ),
            default=MAX_EDITS,
        )
        ways = pronounce(surname or given, self._language)
        said = min(
            (Levenshtein.distance(way, heard) for way in ways for heard in self._sounds), default=written
        )
        return min(written if self._runs else (written + said) / 2, MAX_EDITS)

    def _letters(self, text: str) -> str:
        return bare_letters(next(iter(spellings(text.lower(), self._language)), ""), self._language)
