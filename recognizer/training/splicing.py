"""Draw training examples: whole utterances, and names and spellings spliced from pieces of them."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from namedial.recognizer.acoustic.states import SILENCE, STATES_PER_PHONE, StateTable
from namedial.recognizer.alignment.forced import AlignedWord
from namedial.recognizer.audio import RATE, Samples
from namedial.recognizer.channel import level
from namedial.recognizer.frontend.spectrum import HOP
from namedial.recognizer.training.context_trees import state_edges
from namedial.recognizer.training.corpus import Utterance

MIN_WORD_FRAMES = 26  # of 10 ms: shorter words are not said like names
MIN_LOOKALIKE_FRAMES = 19
LONGEST_RUN = 3  # words
SPELLING_SOURCE_BOOST = 3.0  # real spelling is scarce
_FADE = np.linspace(0, 1, 40, dtype=np.float32)


class Example(NamedTuple):
    """State `columns[i]` lasts `lengths[i]` samples."""

    samples: Samples
    columns: NDArray[np.int64]
    lengths: NDArray[np.float64]


class Piece(NamedTuple):
    """A stretch of an utterance, with its states' edges in samples."""

    samples: Samples
    columns: Sequence[int]
    edges: NDArray[np.float64]

    def cut(self, gain: float = 1.0) -> Example:
        samples = self.samples[int(self.edges[0]) : int(self.edges[-1])] * np.float32(gain)
        samples[: len(_FADE)] *= _FADE
        samples[-len(_FADE) :] *= _FADE[::-1]
        return Example(samples, np.array(self.columns), np.diff(self.edges))


def silence(seconds: float) -> Example:
    length = int(seconds * RATE)
    return Example(np.zeros(length, np.float32), np.array([SILENCE]), np.array([float(length)]))


def join(parts: Sequence[Example]) -> Example:
    return Example(*(np.concatenate(field) for field in zip(*parts, strict=True)))


class Splicer:
    """Spliced examples keep the network from learning the training text in place of the sounds.

    A lookalike is a syllable of an ordinary word that has a letter's sounds, as "see" or the "ess" of
    "lesson". Lookalikes bring hundreds of voices to the letters.
    """

    def __init__(self, corpus: Sequence[Utterance], states: StateTable, chance: Generator) -> None:
        self.states, self._chance = states, chance
        self._words: dict[str, list[Piece]] = defaultdict(list)
        self._letters: dict[str, list[Piece]] = defaultdict(list)
        self._lookalikes: dict[str, list[Piece]] = defaultdict(list)
        self._sentences: list[
            tuple[str, list[Piece]]
        ] = []  # a speaker, and the runs of words of one sentence
        self._letter_sounds = {way: letter for letter, way in states.letter_columns if len(way) <= 3}
        spoken = [utterance for utterance in corpus if utterance.words]
        examples = [self._take_apart(utterance) for utterance in spoken]
        self.utterances = [example for example, source in zip(examples, spoken, strict=True) if source.whole]
        self._utterance_odds = np.cumsum(_source_weights([source for source in spoken if source.whole]))
        # A speaker with a hundred times the speech is drawn only 25 times as often.
        self._sentences = [row for row in self._sentences if row[1]]
        turns = Counter(speaker for speaker, _ in self._sentences)
        self._sentence_odds = np.cumsum([turns[speaker] ** -0.3 for speaker, _ in self._sentences])
        self._word_lists = list(self._words.values())
        # A word that is a hundred times as common is drawn only ten times as often.
        self._word_odds = np.cumsum([len(pieces) ** 0.5 for pieces in self._word_lists])
        self._speakers = list(self._letters.values())
        self._speaker_odds = np.cumsum([min(len(pieces), 40) for pieces in self._speakers])
        self._lookalike_lists = list(self._lookalikes.values())
        self._lookalike_odds = np.cumsum([min(len(pieces), 300) for pieces in self._lookalike_lists])

    def draw(self) -> Example:
        kinds: list[tuple[float, bool, Callable[[], list[Example]]]] = [
            (0.18, True, lambda: [self.utterances[self._pick(self._utterance_odds)]]),
            (0.23, bool(self._words), self._name),
            (0.3, bool(self._sentences), self._run),
            (0.23, bool(self._letters), self._spelling),
            (
                0.06,
                bool(self._words and self._letters),
                lambda: [*self._name(), self._gap(), *self._spelling()],
            ),
        ]
        parts = kinds[self._pick(np.cumsum([share * possible for share, possible, _ in kinds]))][2]()
        return join([self._margin(), *parts, self._margin()])

    def _name(self) -> list[Example]:
        parts = []
        for _ in range(self._chance.choice([1, 1, 2, 3])):
            parts += [self._any(self._word_lists[self._pick(self._word_odds)]), self._gap()]
        return parts[:-1]

    def _run(self) -> list[Example]:
        """Words that flow into each other, as a given name and a surname do."""
        return [self._any(self._sentences[self._pick(self._sentence_odds)][1])]

    def _spelling(self) -> list[Example]:
        speaker = self._speakers[self._pick(self._speaker_odds)]
        share = self._chance.choice([0.0, 0.5, 1.0, 1.0]) * bool(self._lookalikes)
        parts = []
        for _ in range(self._chance.integers(2, 9)):
            borrowed = self._chance.random() < share
            pieces = self._lookalike_lists[self._pick(self._lookalike_odds)] if borrowed else speaker
            parts += [self._any(pieces), self._gap()]
        return parts[:-1]

    def _any(self, pieces: list[Piece]) -> Example:
        example = pieces[self._chance.integers(len(pieces))].cut()
        gain = np.float32(0.05 * self._chance.lognormal(0, 0.3) / level(example.samples))
        return example._replace(samples=example.samples * gain)

    def _gap(self) -> Example:
        return silence(self._chance.exponential(0.13) if self._chance.random() < 0.75 else 0)

    def _margin(self) -> Example:
        return silence(self._chance.exponential(0.13))

    def _pick(self, running_odds: NDArray[np.float64]) -> int:
        return int(np.searchsorted(running_odds, self._chance.random() * running_odds[-1], side="right"))

    def _take_apart(self, utterance: Utterance) -> Example:
        """Files the utterance's pieces, and returns it whole."""
        columns, edges = [SILENCE], [0.0]
        firsts, runs = [], []
        for word in utterance.words:
            piece = Piece(utterance.samples, self._columns(word), state_edges(word) * HOP)
            firsts.append(len(columns))
            columns += [*piece.columns, SILENCE]
            edges += piece.edges.tolist()
            if word.is_letter:
                self._letters[utterance.recording.speaker].append(piece)
                continue
            if word.edges[-1] - word.edges[0] >= MIN_WORD_FRAMES and word.phones not in self._letter_sounds:
                self._words[word.text].append(piece)
                for first in firsts[-LONGEST_RUN:-1] if utterance.whole else ():
                    runs.append(Piece(utterance.samples, columns[first:-1], np.array(edges[first:])))
            self._find_lookalikes(word, piece)
        self._sentences.append((utterance.recording.speaker, runs))
        return Example(utterance.samples, np.array(columns), np.diff([*edges, len(utterance.samples)]))

    def _columns(self, word: AlignedWord) -> Sequence[int]:
        if word.is_letter:
            return self.states.letter_columns[word.text, word.phones]
        return self.states.word_columns(word.phones)

    def _find_lookalikes(self, word: AlignedWord, piece: Piece) -> None:
        """Only the end of a word will do: elsewhere the next sound colours it."""
        for length in range(min(3, len(word.phones)), 0, -1):
            sounds = word.phones[-length:]
            if sounds in self._letter_sounds and (length > 1 or len(word.phones) == 1):
                letter = self._letter_sounds[sounds]
                edges = piece.edges[-STATES_PER_PHONE * length - 1 :]
                if edges[-1] - edges[0] >= MIN_LOOKALIKE_FRAMES * HOP:
                    columns = self.states.letter_columns[letter, sounds]
                    self._lookalikes[letter].append(Piece(piece.samples, columns, edges))
                return


def _source_weights(corpus: Sequence[Utterance]) -> list[float]:
    """More for utterances with letters, and less for a voice that would outweigh all others."""
    by_speaker: dict[str, int] = defaultdict(int)
    for utterance in corpus:
        by_speaker[utterance.recording.speaker] += 1
    return [
        min(1.0, 300 / by_speaker[utterance.recording.speaker])
        * (SPELLING_SOURCE_BOOST if any(word.is_letter for word in utterance.words) else 1.0)
        for utterance in corpus
    ]
