"""The graph of all ways to say a text, and the path through it that was really said."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from namedial.recognizer.acoustic.gaussian import STATES_PER_PHONE
from namedial.recognizer.alignment.forced import WordToAlign, phone_states
from namedial.recognizer.lexicon.language import Language, Phones
from namedial.recognizer.lexicon.variants import Rewrite, Rules
from namedial.recognizer.search.graph import ENTRY, START, Floats, GraphBuilder, Units, UnitsBuilder
from namedial.recognizer.search.viterbi import Search

PAUSE = ""
NO_WORD = -1
PAUSE_WEIGHT = -2.0
MIN_PAUSE_FRAMES = 8  # between words; a shorter silence is a stop's closure
SEARCHES = (
    (80.0, 400),
    (2000.0, 3000),
)  # beam and tokens; the second is tried where the first loses the path


class Segment(NamedTuple):
    """A phone or a pause. `word` counts through the text, and `end` is in frames of 10 ms."""

    phone: str
    word: int
    end: int


class VariantGraph:
    """Each way to say a word is a chain, and each rule that fits adds a detour to it."""

    def __init__(self, words: Sequence[WordToAlign], rules: Rules, language: Language) -> None:
        self._language, self._builder = language, GraphBuilder()
        self._labels: list[tuple[str, int]] = [(PAUSE, NO_WORD)]
        usual = [(), *(word.ways[0] for word in words), ()]
        node = self._pause(START, inner=False)
        for index, word in enumerate(words):
            end = self._builder.nodes()
            for way in word.ways:
                rewrites = list(rules.rewrites(way, usual[index], usual[index + 2]))
                self._add_way(node, end, index, way, rewrites)
            node = self._pause(end, inner=index + 1 < len(words))
        self._end, self._graph = node, self._builder.build()

    def align(self, scores: Floats) -> list[Segment] | None:
        """None where the audio is too short for the text."""
        for beam, limit in SEARCHES:
            search = Search(self._graph, _units(self._language), beam, limit)
            search.advance(scores)
            if path := search.path_to(self._end):
                return [Segment(*self._labels[mark.label], mark.frame) for mark in path.marks]
        return None

    def _pause(self, node: int, inner: bool) -> int:
        after = self._builder.nodes()
        self._builder.arc(node, after)
        self._builder.arc(node, after, len(self._language.phones) + inner, PAUSE_WEIGHT * inner, 0)
        return after

    def _add_way(self, start: int, end: int, word: int, way: Phones, rewrites: Sequence[Rewrite]) -> None:
        # Each gap between phones has two nodes, so that an insertion is no loop.
        first = self._builder.nodes(2 * len(way) + 2)
        arrivals, departures = range(first, self._builder.size, 2), range(first + 1, self._builder.size, 2)
        self._builder.arc(start, arrivals[0])
        self._builder.arcs(arrivals, departures)
        self._builder.arc(departures[-1], end)
        canonical = [Rewrite(index, index + 1, (phone,), 0.0) for index, phone in enumerate(way)]
        for rewrite in canonical + list(rewrites):
            if rewrite.start == rewrite.end:
                self._add_detour(arrivals[rewrite.start], departures[rewrite.end], word, rewrite)
            else:
                self._add_detour(departures[rewrite.start], arrivals[rewrite.end], word, rewrite)

    def _add_detour(self, node: int, target: int, word: int, rewrite: Rewrite) -> None:
        if not rewrite.phones:
            self._builder.arc(node, target, weight=rewrite.weight)
        for position, phone in enumerate(rewrite.phones, 1):
            following = target if position == len(rewrite.phones) else self._builder.nodes()
            weight = rewrite.weight if position == 1 else 0.0
            self._builder.arc(node, following, self._language.phones.index(phone), weight, len(self._labels))
            self._labels.append((phone, word))
            node = following


@cache
def _units(language: Language) -> Units:
    """The phones, then a pause at the edge of the text, then one between words."""
    builder, silence = UnitsBuilder(), STATES_PER_PHONE * len(language.phones)
    for states in (
        *(phone_states((p,), language) for p in language.phones),
        [silence],
        [silence] * MIN_PAUSE_FRAMES,
    ):
        builder.finish(builder.extend(ENTRY, [states]))
    return builder.build()
