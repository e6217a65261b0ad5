"""Telephone numbers as people write them, and which of a person's numbers to call."""

import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from enum import IntEnum
from functools import lru_cache
from urllib.parse import unquote

from namedial.db import limits
from namedial.db.errors import DirectoryError
from namedial.db.folding import fold

MOST_DIGITS = 19  # E.164's fifteen, behind an outside line and an international prefix

_NO_NUMBER = ("", "n a", "na", "nan", "none", "null", "keine", "k a", "ka", "tbd", "tba", "unknown")
_PLAIN = re.compile(r"\+?(?:[0-9(][0-9 ()-]{0,17})?[0-9]")
_SPACING = str.maketrans("", "", " ()-")
_SIP = re.compile(r"sips?:[A-Za-z0-9_.!~*'()%&=+$,;/:@\[\]-]+", re.IGNORECASE)
_SCIENTIFIC = re.compile(r"\+?(\d)(?:[.,](\d+))?E\+?(\d{1,2})", re.IGNORECASE)
_DECIMAL = re.compile(r"(\d+|\d{1,3}(?:[.,' ]\d{3})+)[.,]00?")
_GROUPED = re.compile(r"\d{1,2}(?:,\d{3})+|\d{3}(?:,\d{3}){2,}")
_DATE = re.compile(r"(?:19|20)\d\d-[01]\d-[0-3]\d[ T]\d.*|[0-3]?\d([./])[0-3]?\d\1(?:19|20)\d\d")
_SEVERAL = re.compile(r":::|[;,|\n&]|\s(?:or|and|oder|und|bzw\.?|o\.|u\.)\s", re.IGNORECASE)
_EXTENSION = re.compile(
    r"(.*?)[\s,;(]*(?<![a-z])(?:x|extension|extn?|app|dw|durchwahl|nst)[\s.:=-]*(\d{1,8})\)?", re.IGNORECASE
)
_LABELLED = re.compile(r"([^\W\d][^\d+(]*)?([-+(\d][\d ()./+-]*?)(?:\s+\(?([^\W\d]\D*))?")
_TRUNK_ZERO = re.compile(r"^((?:\+|00)\d{1,3})[ .-]*\(0\)")


class Kind(IntEnum):
    """Kinds of number, in the order in which they are preferred."""

    BUSINESS = 0
    UNLABELLED = 1
    MOBILE = 2
    OTHER = 3
    HOME = 4
    SWITCHBOARD = 5
    NEVER = 6


_KIND_WORDS = {
    Kind.NEVER: r"fax|facsimile|pager|beeper|piepser|telex|tty|textphone|horbehind|assist|sekretar|secretar"
    r"|manager|vorgesetzt|spouse|emergency|notfall|vertret|modem|bbs",
    Kind.SWITCHBOARD: r"company main|firma|switchboard|zentrale",
    Kind.MOBILE: r"mobil|cell|handy|\biphone",
    Kind.HOME: r"home|privat|personal|zuhause",
    Kind.OTHER: r"other|weitere|andere|sonstig|\bcar\b|auto|radio|funk|isdn|callback|ruckmeld|ruckruf",
    Kind.BUSINESS: r"business|work|office|desk|dire[ck]t|\bext\b|extension|extn|geschaef|geschaf|dienst"
    r"|arbeit|buro|buero|durchwahl|nebenstelle|\bintern(al)?\b|\b(dw|nst|ddi|did)\b|apparat",
}
_KINDS = {kind: re.compile(words) for kind, words in _KIND_WORDS.items()}


@lru_cache(maxsize=256)
def kind_of(label: str) -> Kind:
    """What a header, a label or a vCard type says of a number: "Work Fax", "Telefon privat", "cell"."""
    words = fold(label[: limits.FIELD_CHARACTERS])
    kinds = [kind for kind, pattern in _KINDS.items() if pattern.search(words)]
    if kinds == [Kind.MOBILE, Kind.BUSINESS]:
        return Kind.UNLABELLED  # after the desk, before a private mobile
    return kinds[0] if kinds else Kind.UNLABELLED


def read_number(text: str) -> tuple[str | None, str]:
    """The number to dial, if any, and what the operator should know about how it was read.

    Raises for a number that a spreadsheet has destroyed, as the rest of that file cannot be trusted.
    """
    if _PLAIN.fullmatch(text) and "(0)" not in text:
        return text.translate(_SPACING), ""
    if len(text) > limits.FIELD_CHARACTERS and len(text := text.strip()) > limits.FIELD_CHARACTERS:
        raise DirectoryError(
            f"a number is too long: it may have {limits.FIELD_CHARACTERS} characters at most."
        )
    text = "".join(map(_plain_character, unicodedata.normalize("NFKC", text))).strip(" \n'=\"<>")
    if text.lower().startswith(("sip:", "sips:")):
        if _SIP.fullmatch(text):
            scheme, _, address = text.partition(":")
            return f"{scheme.lower()}:{address}", ""
        return None, f"{text!r} is not a plain SIP address"
    if not any(map(str.isdigit, text)):
        return None, "" if fold(text) in _NO_NUMBER else f"{text!r} is not a telephone number"
    if text.lower().startswith("tel:"):
        text = re.sub(r";(?!ext=)[a-z-]+=[^;]*", "", unquote(text[4:]), flags=re.IGNORECASE).strip()
    return _from_spreadsheet(text) or _first_of(text)


def read_plain_numbers(texts: Sequence[str]) -> list[str] | None:
    """As `read_number` for many at once, if each is nothing but digits, spaces, hyphens and brackets."""
    joined = "\n".join(texts)
    if "(0)" in joined or not all(map(_PLAIN.fullmatch, texts)):
        return None
    return joined.translate(_SPACING).split("\n")


def _plain_character(character: str) -> str:
    category = unicodedata.category(character)
    if category == "Nd":
        return str(unicodedata.digit(character))
    if category == "Pd" or character == "\u2212":
        return "-"
    if character.isspace():
        return "\n" if character == "\n" else " "
    return "" if category[0] == "C" else character


def _from_spreadsheet(text: str) -> tuple[str | None, str] | None:
    """Numbers that a spreadsheet took for quantities or dates."""
    if match := _SCIENTIFIC.fullmatch(text):
        fraction, exponent = match[2] or "", int(match[3])
        if len(fraction) < exponent:
            raise DirectoryError(
                f"the number {text} is in scientific notation, and its last digits are lost. Export the "
                "file again, and do not save it from a spreadsheet unless the column is formatted as text."
            )
        return _first_of(f"{Decimal(f'{match[1]}.{fraction}E{exponent}').normalize():f}")
    if match := _DECIMAL.fullmatch(text):
        return _first_of(re.sub(r"\D", "", match[1]))
    if _GROUPED.fullmatch(text):
        return _first_of(text.replace(",", ""))
    if _DATE.fullmatch(text):
        return None, f"{text!r} is a date, not a number"
    return None


def _first_of(text: str) -> tuple[str | None, str]:
    if (match := _EXTENSION.fullmatch(text)) and not _SEVERAL.search(match[1]):
        if kind_of(match[1]) is Kind.NEVER:
            return None, ""
        return match[2], f"{text!r} was read as the extension {match[2]}" if re.search(
            r"\d", match[1]
        ) else ""
    parts = [part.strip() for piece in _SEVERAL.split(text) for part in _split_at_slash(piece)]
    parts = [part for part in parts if re.search(r"\d", part) and kind_of(part) is not Kind.NEVER]
    if not parts:
        return None, ""
    if parts[0] != text and _EXTENSION.fullmatch(parts[0]):
        return _first_of(parts[0])
    match = _LABELLED.fullmatch(parts[0])
    written = _TRUNK_ZERO.sub(r"\1", match[2]) if match else ""
    number = re.sub(r"[ ()./-]", "", written)
    if not match or not re.fullmatch(rf"\+?\d{{1,{MOST_DIGITS}}}", number):
        return None, f"{text!r} is not a telephone number"
    labelled = re.fullmatch(r"(tel|telefon|phone|t|)[ .:]*", match[1] or "", re.IGNORECASE)
    doubtful = not labelled or match[3] or written.startswith("-") or (len(parts) > 1 and ":::" not in text)
    return number, f"{text!r} was read as {number}" if doubtful else ""


def _split_at_slash(text: str) -> list[str]:
    """A slash follows an area code ("030 / 23125") or stands between numbers ("201/202", "555-0101/02")."""
    first, slash, rest = text.partition("/")
    before, after = (len(re.findall(r"\d", part)) for part in (first, rest.partition("/")[0]))
    if first.lstrip(" (").startswith(("+", "0")):
        whole = before >= (10 if first.lstrip(" (").startswith(("+", "00")) else 7)
    else:
        whole = before >= 7 or (before == after and "/" not in rest)
    return [first, rest] if slash and whole else [text]
