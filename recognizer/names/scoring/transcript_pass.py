"""Hear a turn again with its transcript, which brings candidates, weighs them, and points to names.

The whole turn is scored again where it is short enough to be a name. In a sentence, each mention is searched
as if it were a turn of its own.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from rapidfuzz.distance import Levenshtein

from namedial.recognizer.acoustic.tdnn import FRAME_SECONDS
from namedial.recognizer.hearing import Command, Hearing, Mode, Transcript
from namedial.recognizer.lexicon.language import Language
from namedial.recognizer.lexicon.spelling import bare_letters, spellings
from namedial.recognizer.names.candidates.mentions import (
    Token,
    carrier_words,
    find_mentions,
    find_places,
    looks_like_a_name,
    name_start,
    tokens_of,
)
from namedial.recognizer.names.scoring.evidence import Evidence, Scored
from namedial.recognizer.names.scoring.second_phase import SecondPhase
from namedial.recognizer.names.scoring.terms import MAX_EDITS, n_best_scores
from namedial.recognizer.names.tuning import Tuning
from namedial.recognizer.transcript.dictation import Dictation

LONGEST_ANSWER = 5  # words, besides the grammar's own and letters; more are a sentence
WEIGHED = 16  # candidates that the transcriber weighs
LEAST_OVERLAP = 0.08  # seconds
SHORTEST_SPELLING = 4  # letters, of an unlisted name; the loops also read a few into a sentence
SURELY_A_NAME = 0.85  # "Help, she fell" can reach 0.8
WORDY = 0.15  # the probability of words that the grammar has no place for, from which they are transcribed


def is_explained(hearing: Hearing, evidence: Evidence, tuning: Tuning) -> bool:
    """Whether the turn needs no transcript."""
    if hearing.no_speech > 0.5:
        return True
    if _is_wordy(hearing):
        return False
    if hearing.no_name >= tuning.unsure_below:
        return True
    if hearing.mode is Mode.SPOKEN or evidence.free.may_be_spoken or evidence.free.is_forced:
        return bool(hearing.guesses) and hearing.guesses[0].probability >= tuning.sure_spoken
    # A transcriber reads letters no better than we do.
    is_a_spelling = len(evidence.letters) >= SHORTEST_SPELLING
    return is_a_spelling or sum(guess.probability for guess in hearing.guesses) > 0.5


def is_surely_a_name(hearing: Hearing) -> bool:
    """Then a transcript may tell which name it is, but cannot bring a need or an emergency to light."""
    return not _is_wordy(hearing) and sum(guess.probability for guess in hearing.guesses) > SURELY_A_NAME


def _is_wordy(hearing: Hearing) -> bool:
    """What a correction takes back may be any sentence, and "no" may deny an urgent phrase or a yes."""
    commands = (Command.CORRECTION, Command.NO, Command.YES, Command.EMERGENCY)
    taken_back, no, yes, urgent = (hearing.commands.get(command, 0.0) for command in commands)
    return max(hearing.sentence, hearing.stray_words, taken_back, min(no, max(yes, urgent))) >= WORDY


def wants_a_second_opinion(hearing: Hearing, tuning: Tuning) -> bool:
    best = max((chance for _, chance in hearing.surnames()), default=0.0)
    return best < tuning.unsure_below and hearing.no_speech + hearing.no_name + hearing.sentence < 0.5


class TranscriptPass:
    """`opinion`: a second transcriber's words, which only bring candidates and weigh them."""

    def __init__(self, phase: SecondPhase, dictation: Dictation, opinion: Transcript | None = None) -> None:
        self._phase, self._finder, self._dictation = phase, phase.finder, dictation
        self._language = phase.finder.vocabulary.model.language
        self._tokens = tokens_of(dictation.transcript, self._language)
        self._opinion = (
            None if opinion is None else WrittenNames(tokens_of(opinion, self._language), self._language)
        )

    def evidence(self, earlier: Evidence) -> Evidence:
        tokens, carriers = self._tokens, carrier_words(self._language)
        telling = [
            at for at, token in enumerate(tokens) if token.word not in carriers and not token.is_letters
        ]
        if len(telling) <= LONGEST_ANSWER:
            whole = self._judged(self._phase, None)
        else:
            whole = replace(earlier, transcript=self._dictation.transcript, words=self._covered(earlier))
        return replace(
            whole,
            mentions=[
                replace(self._judged(self._phase.within(*self._seconds(words)), words), is_mention=True)
                for words in find_mentions(tokens, self._language, self._finder.is_listed)
                if words != whole.words or len(telling) > LONGEST_ANSWER or not set(telling) <= set(words)
            ],
            asked_second_opinion=self._opinion is not None,
            earlier=earlier,
        )

    def _seconds(self, words: range) -> tuple[float, float]:
        said = self._dictation.transcript.words
        return said[words[0]].start, said[words[-1]].end

    def _judged(self, phase: SecondPhase, words: range | None) -> Evidence:
        """`words`: those that `phase` hears, if not all."""
        written = WrittenNames(
            self._tokens[words.start : words.stop] if words else self._tokens, self._language
        )
        opinion = None if words else self._opinion
        for each in filter(None, (written, opinion)):
            self._finder.add_written(phase.hits, *each.symbols())
        evidence = phase.evidence()
        if can_judge := self._can_judge(evidence):
            names = [
                replace(name, edits=written.edits(name), opinion=opinion.edits(name) if opinion else None)
                for name in evidence.names
            ]
            evidence = replace(evidence, names=names)
        evidence = replace(evidence, transcript=self._dictation.transcript)
        evidence = replace(evidence, words=words or self._covered(evidence))
        if words:
            evidence = self._with_surroundings(evidence)
        return self._dictated(evidence) if can_judge else evidence

    def _can_judge(self, evidence: Evidence) -> bool:
        """A transcriber writes "Fanshaw" for Featherstonehaugh, so it is no judge of a respelled name."""
        if not evidence.names:
            return False
        best = evidence.names[n_best_scores(evidence, self._finder.tuning).argmax()]
        tables = self._finder.vocabulary.tables
        found = (
            (own, own.find(text))
            for own, text in ((tables.surnames, best.surname), (tables.givens, best.given))
        )
        return not any(name is not None and own.respelled[name] for own, name in found)

    def _with_surroundings(self, mention: Evidence) -> Evidence:
        """The titles before it and the sentence's places, which its own search did not hear."""
        tokens, words, texts = self._tokens, mention.words, self._finder.vocabulary.tables.places
        titles = {token.word for token in tokens[name_start(tokens, words, self._language) : words.start]}
        places = find_places(tokens, words, self._finder.written_places)
        for name in mention.names:
            name.parse.titles |= titles
            name.parse.places |= places
        return replace(mention, places=mention.places | {place: texts.text(place) for place in places})

    def _covered(self, evidence: Evidence) -> range:
        """The words that lie where the best name does, and those beside them that look like more of it."""
        if not evidence.names:
            return range(0)
        best = evidence.names[n_best_scores(evidence, self._finder.tuning).argmax()]
        start, end = (frame * FRAME_SECONDS for frame in best.parse.span)
        tokens, said = self._tokens, self._dictation.transcript.words
        # A word is written early rather than late, and one of a single piece may seem short.
        first = sum(word.end <= start + (word.end - word.start) / 4 for word in said)
        last = max(sum(word.start < end - LEAST_OVERLAP for word in said), first)
        while first and looks_like_a_name(tokens, first - 1, self._language):
            first -= 1
        while last < len(tokens) and looks_like_a_name(tokens, last, self._language):
            last += 1
        while (
            first < last - 1 and best.parse.titles and tokens[first].word in self._language.phrases["title"]
        ):
            first += 1
        return range(first, last)

    def _dictated(self, evidence: Evidence) -> Evidence:
        """With the transcriber's likelihood of each said name. Unlikely ones count as the worst."""
        order = np.argsort(-n_best_scores(evidence, self._finder.tuning), kind="stable").tolist()
        if not self._dictation.likelihoods or evidence.names[order[0]].parse.mode is not Mode.SPOKEN:
            return evidence
        heard = self._tokens[evidence.words.start : evidence.words.stop]
        texts = [_in_place_of(heard, name) for name in evidence.names]
        weighed = list(dict.fromkeys(texts[index] for index in order))[:WEIGHED]
        found = dict(zip(weighed, self._dictation.likelihoods(weighed, evidence.words).tolist(), strict=True))
        worst = min(found.values())
        names = [
            replace(name, dictated=found.get(text, worst))
            for name, text in zip(evidence.names, texts, strict=True)
        ]
        return replace(evidence, names=names)


def _in_place_of(heard: Sequence[Token], name: Scored) -> str:
    """As a transcriber would write the name. What the listing leaves open is taken as it was heard."""
    surname, given = (
        text.title() if text.islower() or text.isupper() else text for text in (name.surname, name.given)
    )
    if name.other_given and len(heard) > 1:
        given = heard[-1].text if name.parse.surname_first else " ".join(token.text for token in heard[:-1])
    middle = heard[1].text if name.parse.has_middle and len(heard) > 2 else ""
    text = " ".join(filter(None, (surname, given) if name.parse.surname_first else (given, middle, surname)))
    return text + "'s" * bool(heard and heard[-1].possessive)


class WrittenNames:
    """Some words, as the strings in them that could be a name: words, pairs of words and runs of letters."""

    def __init__(self, tokens: Sequence[Token], language: Language) -> None:
        self._language = language
        marked = "".join(token.text if token.is_letters else " " for token in tokens)
        runs = [run for run in map(self._letters, marked.split()) if len(run) > 1]
        # Whisper may go on repeating a spelling until its tokens run out.
        runs += [repeated[1] for run in runs if (repeated := re.match(r"(\w{3,}?)\1", run))]
        carriers = carrier_words(language)
        telling = [token for token in tokens if token.word not in carriers] or tokens
        words = [self._letters(token.text) for token in telling if len(token.text) > 1][: LONGEST_ANSWER + 1]
        self._whole = "".join(words)
        pairs = map("".join, pairwise(words))
        self._strings = [
            text for text in dict.fromkeys([*runs[:LONGEST_ANSWER], *words, *pairs]) if len(text) > 1
        ]

    def symbols(self) -> tuple[list[bytes], bytes]:
        """Of each string, and of all the words together."""
        *each, whole = (
            bytes(map(self._language.symbols.index, one)) for one in (*self._strings, self._whole)
        )
        return each, whole

    def edits(self, name: Scored) -> float:
        """Between the surname, or the whole name, and the nearest string."""
        whole = (name.given + name.surname, name.surname + name.given) if name.given else ()
        own = [self._letters(text) for text in (name.surname or name.given, *whole)]
        return min(
            [MAX_EDITS, *(Levenshtein.distance(mine, heard) for mine in own for heard in self._strings)]
        )

    def _letters(self, text: str) -> str:
        return bare_letters(next(iter(spellings(text.lower(), self._language)), ""), self._language)
