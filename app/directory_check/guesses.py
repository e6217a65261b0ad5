"""Names whose pronunciation is a guess, the most asked for first."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise

from namedial.app.directory_check.finding import Finding, Severity, ids, named
from namedial.app.directory_check.sounds import Sounds
from namedial.db.listings.listing import Listing
from namedial.recognizer.lexicon.language import Language
from namedial.recognizer.lexicon.pronunciation import espeak_voice, in_dictionary, phones_of_ipa, words_of

_REMEDY = (
    "Listen to it. If it is wrong, fill in “Surname sounds like” or “Given name sounds like”, "
    "or add a “Recorded name”. If it is right, dismiss this."
)


def pronunciations(listings: Sequence[Listing], sounds: Sounds) -> Iterator[Finding]:
    bearers = defaultdict(list)
    for listing in listings:
        parts = (
            (listing.surname, listing.surname_pronunciation),
            (listing.given, listing.given_pronunciation),
        )
        for name, entered in () if listing.service or listing.recording else parts:
            for word in () if entered else words_of(name):
                bearers[word].append(listing)
    doubts = {word: _doubt(word, sounds) for word in bearers if len(word) > 1}
    for word in sorted(doubts, key=lambda word: -sum(each.weight for each in bearers[word])):
        if doubt := doubts[word]:
            severity, reason = doubt
            said = f"{word.title()} is said {_respelled(_spoken(word, sounds.language), sounds.language)}"
            text = f"{said}, {reason}: {named(bearers[word])}."
            yield Finding(severity, "pronunciation", text, _REMEDY, ids(bearers[word]))


def _doubt(word: str, sounds: Sounds) -> tuple[Severity, str] | None:
    language = sounds.language
    if not language.dictionary:  # its spelling is regular, but not that of other languages' names
        is_foreign = not set(word) - {"'"} <= language.letters.keys()
        return (Severity.HINT, "which is a guess") if is_foreign else None
    if not in_dictionary(word, language):
        return Severity.HINT, "which is a guess from its letters"
    return None  # the voice says it as the dictionary has it


def _spoken(word: str, language: Language) -> str:
    """The IPA that the voice is given for a word that the dictionary lacks."""
    with espeak_voice(language) as espeak:
        return re.sub(r"\([^)]*\)", "", "".join(clause[0] for clause in espeak.get_phonemes(word)))


def _respelled(ipa: str, language: Language) -> str:
    """Roughly as an operator would write it: "shiv-AWN"."""
    phones, vowels = phones_of_ipa(ipa, language), language.classes["vowel"]
    nuclei = [at for at, phone in enumerate(phones) if phone in vowels]
    stressed = sum(phone in vowels for phone in phones_of_ipa(ipa.partition("ˈ")[0], language))
    cuts = [0, *(max(before + 1, at - 1) for before, at in pairwise(nuclei)), len(phones)]
    letters = _letters(language)
    syllables = (
        "".join(letters.get(phone, phone.lower()) for phone in phones[a:b]) for a, b in pairwise(cuts)
    )
    return "-".join(each.upper() if at == stressed else each for at, each in enumerate(syllables))


@cache
def _letters(language: Language) -> dict[str, str]:
    """For each phone, the respelling that is most like its own name."""
    spellings = defaultdict(list)
    for text, ipa in language.respelling.items():
        if "$" not in text and len(phones := phones_of_ipa(ipa, language)) == 1:
            spellings[phones[0]].append(text)
    return {
        phone: min(reversed(texts), key=lambda text: (text != phone.lower(), len(text)))
        for phone, texts in spellings.items()
    }
