"""How names sound to the recognizer, as strings of one character a phone, which are quick to compare."""

from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from itertools import islice, product

from namedial.db.listings.listing import Listing
from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.lexicon.language import Language, Phones
from namedial.recognizer.lexicon.pronunciation import MAX_WAYS, phones_of_ipa, pronounce
from namedial.recognizer.lexicon.respelling import to_ipa
from namedial.recognizer.lexicon.sayings import is_letter, sayings

_FIRST_CODE = 0x30


class Sounds:
    def __init__(self, language: Language) -> None:
        self.language = language
        self._codes = {phone: chr(_FIRST_CODE + index) for index, phone in enumerate(language.phones)}
        self.of_words = cache(self._of_words)

    def coded(self, phones: Phones) -> str:
        return "".join(self._codes[phone] for phone in phones)

    def decoded(self, sound: str) -> Phones:
        return tuple(self.language.phones[ord(code) - _FIRST_CODE] for code in sound)

    def of_surname(self, listing: Listing) -> tuple[str, ...]:
        """The most usual way first."""
        entered = (listing.surname_pronunciation, *listing.other_surname_pronunciations)
        written = self.of_phrase(listing.surname) if listing.service else self.of_words(listing.surname)
        return self._with_entered(entered, written)

    def of_given(self, listing: Listing) -> tuple[str, ...]:
        entered = (listing.given_pronunciation, *listing.other_given_pronunciations)
        return self._with_entered(entered, self.of_words(listing.given)) or ("",)

    def of_phrase(self, text: str) -> tuple[str, ...]:
        """Of a department's name, with its letters, numerals and abbreviations."""
        ways: list[str] = []
        for saying in sayings(text, self.language):
            words = (
                map(self.coded, self.language.letters[word.lower()])
                if is_letter(word)
                else self.of_words(word)
                for word in saying
            )
            ways += map("".join, islice(product(*words), MAX_WAYS))
        return tuple(dict.fromkeys(filter(None, ways)))

    def _of_words(self, text: str) -> tuple[str, ...]:
        return tuple(map(self.coded, pronounce(text, self.language)))

    def _with_entered(self, entered: Iterable[str], written: tuple[str, ...]) -> tuple[str, ...]:
        """The first that an operator entered takes the place of the written ones."""
        own, *others = entered
        ways = [] if own else list(written)
        for text in filter(None, (own, *others)):
            with suppress(RecognizerError):  # entered for another attendant's language
                ways.append(self.coded(phones_of_ipa(to_ipa(text, self.language.code), self.language)))
        return tuple(ways) or written
