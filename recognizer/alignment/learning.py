"""Learn from recordings how callers really say a name."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from rapidfuzz.distance import Levenshtein

from namedial.recognizer.acoustic.states import SILENCE
from namedial.recognizer.audio import RATE, Samples
from namedial.recognizer.lexicon.language import Language, Phones
from namedial.recognizer.lexicon.pronunciation import phones_of_ipa, pronounce
from namedial.recognizer.lexicon.respelling import to_ipa
from namedial.recognizer.lexicon.variants import load_rules
from namedial.recognizer.names.carriers import CLOSING, GARBAGE, add_hub
from namedial.recognizer.names.frames import SearchFrames
from namedial.recognizer.names.labels import Kind, label, unpack
from namedial.recognizer.names.model import Model, load_model
from namedial.recognizer.search.graph import EMPTY, Floats, GraphBuilder
from namedial.recognizer.search.viterbi import Search

MIN_RECORDINGS = 3
MAX_RECORDINGS = 20
MAX_SECONDS = 10
MAX_PHONES = 20
MIN_SPEECH_FRAMES = 8
ROUNDS = 12  # of changing one phone
# In nats.
EDIT_COST = 4.0  # for each phone that differs from a known pronunciation
MIN_GAIN = 3.0  # for a recording to count as support
MAX_LOSS = 25.0  # behind a recording's best way, so that an odd one cannot outvote the rest
BEAM = 60.0
TOKENS = 6000


class Proposal(NamedTuple):
    """`support` of the `recordings` fit `ipa` clearly better than any known pronunciation."""

    ipa: str
    support: int
    recordings: int


def propose(
    surname: str,
    recordings: Sequence[Samples],
    language: str = "en",
    known: str = "",
    model: Path | None = None,
    given: str = "",
) -> Proposal | None:
    """None if the known pronunciations will do, or the callers do not agree on another.

    Each recording says the surname, perhaps with the `given` name, a carrier phrase or the spelling.
    `known` is the listing's respelling or IPA.
    """
    loaded = load_model(language, model)
    usual = pronounce(surname, loaded.language)
    usual += [phones_of_ipa(to_ipa(known, language), loaded.language)] if known else []
    frames = [_frames(samples, loaded) for samples in recordings[:MAX_RECORDINGS]]
    frames = [heard for heard in frames if heard.times and _has_speech(heard.whole())]
    if len(frames) < MIN_RECORDINGS or not usual or len(usual[0]) > MAX_PHONES:
        return None
    contest = _Contest(loaded, [heard.whole() for heard in frames], usual, surname, given)
    ways = [variant for way in usual for variant, _ in load_rules(loaded.language).variants(way)]
    best, gains = contest.winner(ways + [_free_reading(heard, loaded) for heard in frames])
    for _ in range(ROUNDS):
        before = best
        best, gains = contest.winner([best, *_neighbours(best, loaded.language)])
        if best == before:
            break
    support = int((gains >= MIN_GAIN).sum())
    if support < MIN_RECORDINGS or support <= len(frames) / 2:
        return None
    return Proposal(_ipa(best, loaded.language), support, len(frames))


class _Contest:
    """Ways to say one name, against those that are known."""

    def __init__(
        self, model: Model, scores: Sequence[Floats], usual: list[Phones], surname: str, given: str
    ) -> None:
        self._model, self._scores, self._usual = model, scores, list(dict.fromkeys(usual))
        self._givens = pronounce(given, model.language)
        alphabet = list(model.language.letters)
        self._letters = [alphabet.index(letter) for letter in surname.lower() if letter in alphabet]

    def winner(self, ways: Sequence[Phones]) -> tuple[Phones, NDArray[np.float64]]:
        """The best way, and what each recording gains by it."""
        ways = list(dict.fromkeys([*self._usual, *(way for way in ways if 0 < len(way) <= MAX_PHONES)]))
        scores = self._score(ways)
        losses = np.minimum(scores.max(axis=0) - scores, MAX_LOSS).sum(axis=1)
        edits = np.array([min(Levenshtein.distance(way, usual) for usual in self._usual) for way in ways])
        best = int((losses + EDIT_COST * edits).argmin())
        return ways[best], scores[best] - scores[: len(self._usual)].max(axis=0)

    def _score(self, ways: Sequence[Phones]) -> NDArray[np.float64]:
        """(ways, recordings)."""
        inventory, builder = self._model.inventory, GraphBuilder()
        hub, end = add_hub(builder, inventory), builder.nodes()
        for way in self._givens:
            said = self._chain(builder, hub, self._units(way))
            builder.arcs(said, hub, [EMPTY, inventory.pause])
        for number, way in enumerate(ways):
            said, rest = self._chain(builder, hub, self._units(way)), builder.nodes()
            builder.arcs(said, rest, [EMPTY, inventory.gap])
            builder.arcs(rest, rest, [inventory.closing, inventory.garbage], [CLOSING, GARBAGE])
            spelled = self._chain(builder, rest, inventory.symbols[self._letters].tolist())
            builder.arcs([rest, spelled], end, labels=label(Kind.CANDIDATE, number))
        graph, table = builder.build(), np.zeros((len(ways), len(self._scores)))
        for recording, scores in enumerate(self._scores):
            search = Search(graph, inventory.units, BEAM, TOKENS)
            search.advance(scores)
            table[:, recording] = search.best_path().score - BEAM
            for path in search.n_best(len(ways), lambda labels: unpack(labels)[0] == Kind.CANDIDATE):
                table[unpack(path.marks[-1].label)[1], recording] = path.score
        return table

    def _units(self, way: Phones) -> list[int]:
        states = self._model.acoustic.states
        phones = [states.edge, *(states.phone_index[phone] for phone in way), states.edge]
        return self._model.inventory.phones[phones[:-2], phones[1:-1], phones[2:]].tolist()

    @staticmethod
    def _chain(builder: GraphBuilder, node: int, units: Sequence[int]) -> int:
        for unit in units:
            builder.arc(node, builder.size, unit)
            node = builder.nodes()
        return node


def _frames(samples: Samples, model: Model) -> SearchFrames:
    frames = SearchFrames(model.acoustic.states, model.tuning)
    frames.add(model.acoustic.scores(samples[: MAX_SECONDS * RATE]))
    return frames


def _has_speech(scores: Floats) -> bool:
    return bool((scores[:, SILENCE] < -MIN_GAIN).sum() >= MIN_SPEECH_FRAMES)


def _free_reading(frames: SearchFrames, model: Model) -> Phones:
    search = Search(model.loops.graph, model.inventory.units, model.tuning.tree_beam, TOKENS)
    search.advance(frames.whole())
    return tuple(model.language.phones[phone] for phone in model.loops.read(search, frames.times).phones)


def _neighbours(way: Phones, language: Language) -> Iterator[Phones]:
    for place in range(len(way) + 1):
        yield way[:place] + way[place + 1 :]
        for phone in language.phones:
            if phone not in way[max(place - 1, 0) : place + 1]:
                yield (*way[:place], phone, *way[place:])
                yield (*way[:place], phone, *way[place + 1 :])


def _ipa(way: Phones, language: Language) -> str:
    """The models do not hear stress, so the first full vowel gets it."""
    sounds = {phones: sound for sound, phones in reversed(language.ipa.items())}
    full = set(language.classes["vowel"]) - set(language.ipa["ə"])
    stressed = next((place for place, phone in enumerate(way) if phone in full), None)
    return "/" + "".join("ˈ" * (place == stressed) + sounds[phone,] for place, phone in enumerate(way)) + "/"
