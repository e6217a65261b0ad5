"""Rewrite rules, which turn a canonical pronunciation into its variants. They are data in `rules/`."""

import re
import tomllib
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.lexicon.language import WORD_EDGE, Language, Phones

FOLDER = Path(__file__).parent / "rules"
NAMES = ("names",)
ALL = ("names", "speech")
_RULE = re.compile(r"([^>]+)>([^/]+)/([^_]*)_([^_]*)")


class Rewrite(NamedTuple):
    """`phones` may stand for the phones from `start` to `end`, with the log probability `weight`."""

    start: int
    end: int
    phones: Phones
    weight: float


class Rules:
    """Each phone is one character, so that a rule is a regular expression."""

    def __init__(self, weights: dict[str, float], language: Language) -> None:
        self._codes = {phone: chr(0x100 + index) for index, phone in enumerate((*language.phones, WORD_EDGE))}
        consonants = tuple(phone for phone in language.phones if phone not in language.classes["vowel"])
        self._sets = {
            **{phone: (phone,) for phone in self._codes},
            **language.classes,
            "consonant": consonants,
        }
        self._rules = [(*self._compile(rule), weight) for rule, weight in weights.items()]

    def rewrites(self, way: Phones, before: Phones = (), after: Phones = ()) -> Iterator[Rewrite]:
        """Wherever a rule fits a word that stands between the words `before` and `after`."""
        text = "".join([self._codes[phone] for phone in (*before, WORD_EDGE, *way, WORD_EDGE, *after)])
        offset = len(before) + 1
        for pattern, phones, weight in self._rules:
            for match in pattern.finditer(text):
                start, end = match.start() - offset, match.end() - offset
                if start >= 0 and end <= len(way) and (phones or end - start < len(way)):
                    yield Rewrite(start, end, phones, weight)

    def variants(self, way: Phones) -> Iterator[tuple[Phones, float]]:
        """What one rule makes of a word on its own."""
        for start, end, phones, weight in self.rewrites(way):
            yield way[:start] + phones + way[end:], weight

    def _compile(self, rule: str) -> tuple[re.Pattern[str], Phones]:
        if not (parts := _RULE.fullmatch(rule)):
            raise RecognizerError(f'The rule {rule!r} lacks the form "FROM > TO / BEFORE _ AFTER".')
        old, new, before, after = (
            [symbol for symbol in part.split() if symbol != "0"] for part in parts.groups()
        )
        unknown = {*old, *before, *after} - set(self._sets) | set(new) - (set(self._codes) - {WORD_EDGE})
        if unknown:
            raise RecognizerError(f"The rule {rule!r} has the unknown symbol {min(unknown)!r}.")
        # The changed phones come first, which lets the search skip ahead to them.
        pattern = f"{self._pattern(old)}(?<={self._pattern(before + old)})(?={self._pattern(after)})"
        return re.compile(pattern), tuple(new)

    def _pattern(self, symbols: Sequence[str]) -> str:
        return "".join(
            f"[{''.join(self._codes[phone] for phone in self._sets[symbol])}]" for symbol in symbols
        )


@cache
def load_rules(language: Language, tables: tuple[str, ...] = ALL) -> Rules:
    data = tomllib.loads((FOLDER / f"{language.code}.toml").read_text(encoding="utf-8"))
    return Rules({rule: weight for table in tables for rule, weight in data[table].items()}, language)
