"""Hear a turn again with its transcript, which brings candidates, weighs them, and points to names.

The whole turn is scored again where it is short enough to be a name. In a sentence, each mention is searched
as if it were a turn of its own.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from namedial.recognizer.acoustic.tdnn import FRAME_SECONDS
from namedial.recognizer.hearing import Command, Hearing, Meaning, Mode, Transcript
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
from namedial.recognizer.names.scoring.terms import best_name, n_best_scores
from namedial.recognizer.names.scoring.written import LONGEST_ANSWER, WrittenNames, WrittenSounds
from namedial.recognizer.names.tuning import Tuning
from namedial.recognizer.transcript.dictation import Dictation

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

    def __init__(
        self,
        phase: SecondPhase,
        dictation: Dictation,
        interpret: Callable[[str], Meaning] | None = None,
        opinion: Transcript | None = None,
    ) -> None:
        transcript = dictation.transcript
        self._meaning = interpret(transcript.text) if interpret and transcript.words else None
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
                self._mention(words)
                for words in find_mentions(tokens, self._language, self._finder.is_listed)
                if words != whole.words or len(telling) > LONGEST_ANSWER or not set(telling) <= set(words)
            ],
            meaning=self._meaning,
            asked_second_opinion=self._opinion is not None,
            earlier=earlier,
        )

    def _mention(self, words: range) -> Evidence:
        said = self._dictation.transcript.words
        phase = self._phase.within(said[words[0]].start, said[words[-1]].end)
        return replace(self._judged(phase, words), is_mention=True, meaning=self._meaning)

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
        return self._dictated(evidence) if can_judge and self._is_said(evidence) else evidence

    def _is_said(self, evidence: Evidence) -> bool:
        """Rather than spelled. A few letters may fit a name best that nobody else hears as letters."""
        best = best_name(evidence, self._finder.tuning)
        heard = self._tokens[evidence.words.start : evidence.words.stop]
        is_written_out = bool(heard) and not any(token.is_letters for token in heard)
        return best.parse.mode is Mode.SPOKEN or (is_written_out and evidence.free.may_be_spoken)

    def _can_judge(self, evidence: Evidence) -> bool:
        """A transcriber writes "Fanshaw" for Featherstonehaugh, so it is no judge of a respelled name."""
        if not evidence.names:
            return False
        best = best_name(evidence, self._finder.tuning)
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
        best = best_name(evidence, self._finder.tuning)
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
        """With each name's distance from the words by sound, and the transcriber's likelihood of it.

        Only the likeliest are weighed, and the others count as the worst of those.
        """
        heard = self._tokens[evidence.words.start : evidence.words.stop]
        sounds = WrittenSounds(heard, self._finder.vocabulary)
        names = [replace(name, sound_edits=sounds.edits(name) if heard else None) for name in evidence.names]
        evidence = replace(evidence, names=names)
        if not self._dictation.likelihoods:
            return evidence
        order = np.argsort(-n_best_scores(evidence, self._finder.tuning), kind="stable").tolist()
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
