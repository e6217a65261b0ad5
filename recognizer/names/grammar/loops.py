"""The letter loop and the phone loop: what was said, with trigrams but no list to guide it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from namedial.recognizer.lexicon.trigrams import Trigrams
from namedial.recognizer.names.grammar.carriers import add_hub
from namedial.recognizer.names.grammar.labels import Kind, label, unpack
from namedial.recognizer.names.grammar.prices import Prices
from namedial.recognizer.search.graph import EMPTY, GraphBuilder
from namedial.recognizer.search.inventory import Inventory
from namedial.recognizer.search.trees import DOUBLE
from namedial.recognizer.search.viterbi import Path, Search

# Log probabilities.
WORD = -1.0
SIGN = -6.0
RAREST_PHONE = -6.0  # rarer phone trigrams have no arc
# Letters in a row are also initials, two names and mistakes, so the trigram does not have the last word.
RAREST_LETTER = -6.0
# Nats a frame. A spelling costs the loops about 0.3, and a sentence that is forced into code words 1 or more.
WORST_SPELLING = 0.75
_SYMBOL, _TWICE, _WORDED = 0xFF, 0x100, 0x200  # the bits of a label's number


class Sound(NamedTuple):
    """A letter or a phone on the loops' path. `frame` is its end, with the pause after it."""

    is_letter: bool
    symbol: int
    frame: int


@dataclass(frozen=True)
class FreeReading:
    """The loops' best path, which stands for every name that is not in the list."""

    score: float
    sounds: list[Sound]
    worded: bool = False  # a letter came with words, as in "M as in Mike"
    # What the trigrams cost the path, in nats, as if its letters were one name and its phones another.
    letter_cost: float = 0.0
    phone_cost: float = 0.0
    is_forced: bool = False  # it has letters, and fits too badly to be a spelling

    @property
    def letters(self) -> bytes:
        return bytes(sound.symbol for sound in self.sounds if sound.is_letter)

    @property
    def phones(self) -> bytes:
        return bytes(sound.symbol for sound in self.sounds if not sound.is_letter)

    @property
    def may_be_spelled(self) -> bool:
        return len(self.letters) >= 2

    @property
    def may_be_spoken(self) -> bool:
        """Rather than spelled. A syllable or two of a spoken name may be taken for letters."""
        return len(self.letters) < 3 or len(self.phones) > 2 * len(self.letters)


class Loops:
    def __init__(self, inventory: Inventory, trigrams: Trigrams, prices: Prices) -> None:
        self._inventory = inventory
        self._letters, self._phones = np.maximum(trigrams.letters, RAREST_LETTER), trigrams.phones
        builder = GraphBuilder()
        hub = add_hub(builder, inventory, prices.plain)
        self._end = builder.nodes()
        builder.arc(self._end, hub)
        builder.arc(self._end, self._end, inventory.closing, *prices.plain("closing"))
        self._add_letters(builder, self._letters, hub)
        self._add_phones(builder, self._phones, hub)
        self.graph = builder.build()

    def read(self, search: Search, times: Sequence[int]) -> FreeReading:
        """Where no path with speech has survived, the reading is a beam behind the best path."""
        path = search.path_to(self._end)
        if path is None:
            best = search.best_path()
            path = Path(best.score - search.beam / 2, best.marks)
        sounds, worded = [], False
        for mark in path.marks:
            kind, number = unpack(mark.label)
            if kind in (Kind.LETTER, Kind.PHONE):
                sound = Sound(kind == Kind.LETTER, number & _SYMBOL, times[mark.frame - 1] + 1)
                sounds += [sound, sound] if number & _TWICE else [sound]
                worded |= bool(number & _WORDED)
        reading = FreeReading(path.score, sounds, worded)
        letter_cost, phone_cost = _cost(self._letters, reading.letters), _cost(self._phones, reading.phones)
        is_forced = bool(reading.letters) and path.score < -WORST_SPELLING * len(times)
        return replace(reading, letter_cost=letter_cost, phone_cost=phone_cost, is_forced=is_forced)

    def _add_letters(self, builder: GraphBuilder, weights: NDArray[np.float32], hub: int) -> None:
        """A node is the last two letters."""
        inventory, edge = self._inventory, len(weights) - 1
        nodes = builder.nodes((edge + 1) ** 2) + np.arange((edge + 1) ** 2).reshape(edge + 1, edge + 1)
        builder.arc(hub, nodes[edge, edge], weight=WORD)
        a, b, c = np.indices((edge + 1, edge + 1, edge))
        for units, flag in ((inventory.plain_symbols, 0), (inventory.worded_letters, _WORDED)):
            builder.arcs(nodes[a, b], nodes[b, c], units[c], weights[a, b, c], label(Kind.LETTER, c | flag))
        doubled = weights[a, b, c] + weights[b, c, c] + DOUBLE
        builder.arcs(nodes[a, b], nodes[c, c], inventory.doubles[c], doubled, label(Kind.LETTER, c | _TWICE))
        builder.arcs(nodes[:, :edge], nodes[:, :edge], inventory.any_sign, SIGN)
        builder.arcs(nodes[:, :edge], self._end, EMPTY, weights[:, :edge, edge])

    def _add_phones(self, builder: GraphBuilder, weights: NDArray[np.float32], hub: int) -> None:
        """A node is the last phone and the one to come, whose unit depends on the one after it."""
        inventory, edge = self._inventory, len(weights) - 1
        nodes = builder.nodes((edge + 1) ** 2) + np.arange((edge + 1) ** 2).reshape(edge + 1, edge + 1)
        word_end = nodes[0, edge]
        nodes[:, edge] = word_end
        builder.arcs(hub, nodes[edge, :edge], EMPTY, weights[edge, edge, :edge] + WORD)
        a, b, c = np.nonzero(weights[:, :edge] > RAREST_PHONE)
        builder.arcs(
            nodes[a, b], nodes[b, c], inventory.phones[a, b, c], weights[a, b, c], label(Kind.PHONE, b)
        )
        builder.arc(word_end, self._end)
        builder.arc(word_end, self._end, inventory.pause)


def _cost(weights: NDArray[np.float32], symbols: bytes) -> float:
    if not symbols:
        return 0.0
    edge = len(weights) - 1
    padded = [edge, edge, *symbols, edge]
    return -float(np.maximum(weights[padded[:-2], padded[1:-1], padded[2:]], RAREST_PHONE).sum())
