"""Turn prompts into phrases: fixed words, names, spellings and numbers in groups."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise

import phonenumbers

from namedial.db.listings.listing import Listing
from namedial.dialog.language import DialogLanguage

_SLOT = re.compile(r"\{(\w*)\}")


@dataclass(frozen=True)
class Name:
    """A listing's name in a phrase. The listing tells the voice how to say it."""

    listing: Listing
    surname_only: bool = False
    titled: bool = False

    @property
    def title(self) -> str:
        return self.listing.title if self.titled else ""

    def __str__(self) -> str:
        return self.listing.surname if self.surname_only else f"{self.title} {self.listing.name}".lstrip()


@dataclass(frozen=True)
class Place:
    """A department, a location or both, which the voice says as people do."""

    names: tuple[str, ...]

    def __str__(self) -> str:
        return ", ".join(self.names)


class Private(str):
    """Words about a caller, whose sound must not be kept."""


@dataclass(frozen=True)
class Phrase:
    """One prompt with its slots filled. Fixed words and slots alternate, and either end is fixed words."""

    prompt: str
    parts: tuple[str | Name | Place, ...]

    def __str__(self) -> str:
        return "".join(map(str, self.parts))


@dataclass(frozen=True)
class Wording:
    """A language's prompts, with those that the operator has replaced."""

    language: DialogLanguage
    replaced: Mapping[str, str] = field(default_factory=dict)

    def phrase(self, prompt: str, **values: str | Name | Place) -> Phrase:
        pieces = self._pieces(prompt)
        return Phrase(prompt, tuple(values[piece] if i % 2 else piece for i, piece in enumerate(pieces)))

    def fixed_words(self, prompt: str) -> list[str]:
        """The words around a prompt's slots."""
        return self._pieces(prompt)[::2]

    def letters(self, name: str) -> str:
        """ "M, E, Y, E, R"."""
        symbols = self.language.symbols
        return ", ".join(symbols.get(letter, letter.upper()) for letter in name if not letter.isspace())

    def number(self, number: str) -> str:
        """Digit by digit, with a pause after each group. A SIP address is read as its words and digits."""
        groups = []
        for piece in re.findall(r"[0-9]+|[^\W0-9_]+|[+@.]", _with_spaces(number)):
            if re.fullmatch("[0-9]+", piece):
                groups += [
                    " ".join(self.language.digits[int(digit)] for digit in group)
                    for group in _groups(piece, self.language.digit_group)
                ]
            else:
                groups.append(self.language.symbols.get(piece, piece))
        return ", ".join(groups)

    def _pieces(self, prompt: str) -> list[str]:
        return _SLOT.split(self.replaced.get(prompt, self.language.prompts[prompt]))


def slots(template: str) -> set[str]:
    return set(_SLOT.findall(template))


def _with_spaces(number: str) -> str:
    """An international number in its own country's groups."""
    if not number.startswith("+"):
        return re.sub("^sips?:|;.*", "", number)
    try:
        spaced = phonenumbers.format_number(
            phonenumbers.parse(number), phonenumbers.PhoneNumberFormat.INTERNATIONAL
        )
    except phonenumbers.NumberParseException:
        return number
    # The library drops a trunk prefix, but we read out exactly the digits that we would dial.
    return spaced if re.sub("[^+0-9]", "", spaced) == number else number


def _groups(digits: str, size: int) -> list[str]:
    """Groups of `size`, where a digit that would stand alone joins the last group."""
    starts = range(0, max(len(digits) - 1, 1), size)
    return [digits[start:end] for start, end in pairwise([*starts, len(digits)])]
