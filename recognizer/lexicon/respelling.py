"""An operator's pronunciation, written as a respelling ("shiv-AWN") or in IPA."""

import re
import unicodedata

from namedial.recognizer.errors import RecognizerError
from namedial.recognizer.lexicon.language import Language, load_language
from namedial.recognizer.lexicon.pronunciation import phones_of_ipa

MAX_LENGTH = 200
_IPA_MARKS = "ˈˌː.ˑ ʰʲʷ‿"


def to_ipa(text: str, language: str = "en") -> str:
    """Text between slashes or brackets, or with any sign that only IPA has, is IPA already."""
    data = load_language(language)
    text = unicodedata.normalize("NFC", text.strip())
    if len(text) > MAX_LENGTH:
        raise RecognizerError(f"A pronunciation may have at most {MAX_LENGTH} characters.")
    respelled = {*"".join(data.respelling), " ", "-"} - {"$"}
    if set(text.lower()) <= respelled:
        ipa = " ".join(_word_to_ipa(word, data) for word in text.split())
    else:
        ipa = text.strip("/[]").replace("'", "ˈ").replace(":", "ː").replace("\u0361", "")
        known = {*"".join(data.ipa), *_IPA_MARKS}
        if unknown := [c for c in ipa if c not in known and not unicodedata.combining(c)]:
            raise _unreadable(text, f"{unknown[0]!r} is not a known sound")
    if not phones_of_ipa(ipa, data):
        raise _unreadable(text, "it has no sounds")
    return ipa


def _word_to_ipa(word: str, language: Language) -> str:
    rules = sorted(language.respelling, key=len, reverse=True)
    pattern = re.compile("|".join(map(re.escape, rules)))
    vowels = set(language.classes["vowel"])
    syllables = word.split("-")
    sounds: list[str] = []
    for syllable in syllables:
        stressed = syllable.isupper() or len(syllables) == 1
        for letters in pattern.findall(syllable.lower() + "$"):
            sound = language.respelling[letters]
            if stressed and vowels & set(phones_of_ipa(sound, language)):
                sound, stressed = "ˈ" + sound, False
            if [sound] != sounds[-1:]:
                sounds.append(sound)
    return "".join(sounds)


def _unreadable(text: str, reason: str) -> RecognizerError:
    return RecognizerError(
        f"Cannot read the pronunciation {text!r}: {reason}. "
        'Write a respelling such as "shiv-AWN", or IPA such as "/ʃɪˈvɔːn/".'
    )
