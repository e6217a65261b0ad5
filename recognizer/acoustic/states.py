"""Which of the network's outputs scores each state of a phone in context, and of a letter."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from namedial.recognizer.lexicon.language import Language, Phones

SILENCE = 0  # the column of silence and of every noise
STATES_PER_PHONE = 2


@dataclass(frozen=True, eq=False)
class StateTable:
    """Columns are silence, then the leaves of the context trees, then the letters' own states.

    `leaves[left, phone, right, state]` is a column. Context ends at the edge of a word, whose index is one
    past the last phone's, so a word has the same states wherever it stands.
    """

    language: Language
    leaves: NDArray[np.int16]

    @property
    def edge(self) -> int:
        return len(self.language.phones)

    @cached_property
    def first_letter_column(self) -> int:
        return int(self.leaves.max()) + 1

    @cached_property
    def letter_columns(self) -> dict[tuple[str, Phones], range]:
        """For each letter and each way to say it."""
        columns, start = {}, self.first_letter_column
        for letter, ways in self.language.letters.items():
            for way in ways:
                columns[letter, way] = range(start, start + STATES_PER_PHONE * len(way))
                start += STATES_PER_PHONE * len(way)
        return columns

    @cached_property
    def size(self) -> int:
        return max(columns.stop for columns in self.letter_columns.values())

    @cached_property
    def phone_index(self) -> dict[str, int]:
        return {phone: index for index, phone in enumerate(self.language.phones)}

    def word_columns(self, phones: Phones) -> list[int]:
        indices = [self.edge, *(self.phone_index[phone] for phone in phones), self.edge]
        return self.leaves[indices[:-2], indices[1:-1], indices[2:]].ravel().tolist()
