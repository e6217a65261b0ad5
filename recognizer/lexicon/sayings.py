"""How people say the written name of a department: ICU, Dept. of Peds., Ward 7B, Room 214.

The voice says the first way, and the recognizer listens for all of them.
"""

import re
import unicodedata
from itertools import islice, product

from namedial.recognizer.lexicon.language import Language
from namedial.recognizer.lexicon.pronunciation import in_dictionary

MAX_SAYINGS = 6
MAX_TOKENS = 16
LONGEST_INITIALS = 3  # capitals up to here are letters first, even if they make a word: IT, ENT
LONGEST_ACRONYM = 5

Saying = tuple[str, ...]  # words in lower case, numerals, and letters as single capitals

_TOKEN = re.compile(r"[0-9]+(?:st|nd|rd|th)?|[^\W\d_]+(?:'[^\W\d_]+)*|[&+/]")


def sayings(text: str, language: Language) -> list[Saying]:
    """The most usual first."""
    tokens = _TOKEN.findall(unicodedata.normalize("NFC", text).replace("’", "'"))[:MAX_TOKENS]
    ways = product(*(_ways(token, language) for token in tokens))
    # A speaker seldom takes a rarer way for several words at once.
    ranked = sorted(islice(ways, 16 * MAX_SAYINGS), key=lambda way: sum(rank for rank, _ in way))
    joined = (tuple(word for _, words in way for word in words) for way in ranked)
    return [saying for saying in dict.fromkeys(joined) if saying][:MAX_SAYINGS]


def number_words(digits: str, language: Language) -> list[str]:
    """The ways to say a number as a whole. Where the language's data has none, the digits stand for them."""
    named = language.abbreviations
    if digits not in named and len(digits) == 2 and f"{digits[0]}0" in named:
        return [f"{named[f'{digits[0]}0'][0]} {named[digits[1]][0]}"]
    return named.get(digits, [digits])


def is_letter(word: str) -> bool:
    return word.isupper() or word == "ß"


def letter_ipa(letter: str, language: Language) -> str:
    """For the voice, which would read a lone A as the article."""
    symbols = {phones: ipa for ipa, phones in reversed(language.ipa.items())}
    phones = language.letters[letter.lower()][0]
    stressed = next(index for index, phone in enumerate(phones) if phone in language.classes["vowel"])
    return "".join("ˈ" * (index == stressed) + symbols[phone,] for index, phone in enumerate(phones))


def _ways(token: str, language: Language) -> list[tuple[int, Saying]]:
    if token.isdecimal() and token.isascii():
        ways = _numeral(token, language)
    elif listed := language.abbreviations.get(token) or language.abbreviations.get(token.lower()):
        ways = [tuple(way.split()) for way in listed]
    else:
        ways = _word(token, language)
    return list(enumerate(ways))


def _word(token: str, language: Language) -> list[Saying]:
    word, letters = (token.lower(),), tuple(letter if letter == "ß" else letter.upper() for letter in token)
    if not set(token.lower()) <= language.letters.keys():
        return [word]
    if len(token) == 1:
        return [word] if token in language.one_letter_words else [letters]
    if not token.isupper() or len(token) > LONGEST_ACRONYM:
        return [word]
    # Some programs export every name in capitals.
    is_word = len(token) > LONGEST_INITIALS and (not language.dictionary or in_dictionary(token, language))
    return [word, letters] if is_word else [letters, word] if len(token) > 2 else [letters]


def _numeral(digits: str, language: Language) -> list[Saying]:
    """In pairs from the end, as a whole, and digit by digit."""
    odd = len(digits) % 2
    pairs = [digits[:odd], *re.findall("..", digits[odd:])]
    groupings = [
        [part for pair in pairs for part in (pair if pair[:1] == "0" else [pair]) if part],
        [*digits],
    ]
    if digits[0] != "0" and len(digits) <= 4:
        groupings.insert(1 if language.says_pairs and not digits.endswith("00") else 0, [digits])
    return [
        tuple(word for group in grouping for word in number_words(group, language)[choice].split())
        for choice in (0, -1)
        for grouping in groupings
    ]
