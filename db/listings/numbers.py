"""Telephone numbers as people write them, and what a label says that one is for."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from enum import IntEnum
from functools import lru_cache
from urllib.parse import unquote

from namedial.db import limits
from namedial.db.errors import DirectoryError
from namedial.db.folding import fold
from namedial.db.listings.number_lengths import NumberLengths, digits_of

MOST_DIGITS = 19  # E.164's fifteen, behind an outside line and an international prefix
EMERGENCY = frozenset({"911", "112", "999", "000", "110", "9911"})  # the last is behind an outside line
# Between numbers. A label with digits behind it begins a new one: "3210 bleep 123".
SEVERAL = re.compile(
    r":::|[;,|\n&\\]|(?<=\d) ?\+ ?(?=\d{3,6}$)"
    r"|\s(?:or|and|to|oder|und|bis|bzw\.?|o\.|u\.)\s|(?<=[^\W\d]\))[\s/]+(?=[+(]?\d)"
    r"|(?<=\d)[\s(/]+(?=(?:bleep|beeper|pager|fax|mob|cell|handy|home|privat|work|office)[a-z]*[\s.:#]*[+(]?\d)",
    re.IGNORECASE,
)

_HAD_MORE = "the cell had more than this number"
_NO_LENGTHS = NumberLengths()
_NO_NUMBER = ("", "n a", "na", "nan", "none", "null", "keine", "k a", "ka", "tbd", "tba", "unknown")
_PLAIN = re.compile(r"(?![09][ -]\d{3}$)\+?(?:[0-9(][0-9 ()-]{0,17})?[0-9]")
_CISCO = re.compile(r"\\?(\+?\d+)(?: in [A-Z].*| in \S+)?")  # an escaped plus, and the route partition
_CONTEXT = re.compile(r";phone-context=(\+[\d().-]+)", re.IGNORECASE)
_SIP = re.compile(r"sips?:[A-Za-z0-9_.!~*'()%&=+$,;/:@\[\]-]+", re.IGNORECASE)
_SCIENTIFIC = re.compile(r"\+?(\d)(?:[.,](\d+))?E\+?(\d{1,2})", re.IGNORECASE)
_DECIMAL = re.compile(r"(\d+|\d{1,3}(?:[.,' ]\d{3})+)[.,]00?")
_GROUPED = re.compile(r"\d{1,2}(?:,\d{3})+|(?!(\d)\d\d(?:,\1\d\d)+$)\d{3}(?:,\d{3}){2,}")  # not 204,205,206
# A footnote's mark, or when the number is answered: "(24 hrs)", "8am-5pm".
_WHEN = (
    r"24/7|\d{1,2}(?:[:.]\d\d)? ?(?:(?:-|to|bis) ?\d{1,2}(?:[:.]\d\d)? ?)?(?:h|hrs?|hours?|[ap]m|uhr|lines)\b"
)
_FOOTNOTE = re.compile(
    rf"(?<=\d\d)(?: ?[*†]+$|[ ,]+\(?(?:{_WHEN})[^,;|\n]*| ?\((?:\w+ )*\d\d?[-:]\d\d?\))", re.IGNORECASE
)
_DATE = re.compile(r"(?:19|20)\d\d-[01]\d-[0-3]\d[ T]\d.*|[0-3]?\d([./])[0-3]?\d\1(?:19|20)\d\d")
_EXTENSION = re.compile(
    r"(.*?)[\s,;(]*(?<![a-z])(?:x|extension|extn?|app|dw|durchwahl|nst)[\s.:=-]*(\d{1,8})\)?", re.IGNORECASE
)
_LABELLED = re.compile(r"([^\W\d][^\d+(]*)?([-+(\d][\d ()./+-]*?)(?:\s+\(?([^\W\d]\D*))?")
_TRUNK_ZERO = re.compile(r"^((?:\+|00)\d{1,3})[ .-]*\(0\)")


class Use(IntEnum):
    """What a number is for, in the order in which they are preferred as the main one."""

    BUSINESS = 0
    UNLABELLED = 1
    WORK_MOBILE = 2
    MOBILE = 3
    OTHER = 4
    HOME = 5
    SWITCHBOARD = 6
    PAGER = 7
    NEVER = 8


_USE_WORDS = {
    Use.NEVER: r"fax|facsimile|telex|tty|textphone|horbehind|assist|sekretar|secretar|manager|vorgesetzt"
    r"|spouse|emergency|notfall|vertret|modem|bbs|recovery|wiederherstell|authenticat|sign ?in|\b(mfa|2fa)\b",
    Use.PAGER: r"pager|beeper|bleep|piepser|pieper",
    Use.SWITCHBOARD: r"company main|firma|switchboard|zentrale",
    Use.HOME: r"home|privat|personal|zuhause|residence|^h \d|\d h$",
    Use.MOBILE: r"mobil|\bmob\b|cell|handy|\biphone|^[cm] \d|\d [cm]$",
    Use.OTHER: r"other|weiter|andere|sonstig|alternat|\bcar\b|auto|radio|funk|isdn"
    r"|voice ?mail|callback|ruck(meld|ruf)",
    Use.BUSINESS: r"business|work|office|desk|dire[ck]t|\bext\b|extension|extn|geschaef|geschaf|dienst"
    r"|arbeit|buro|buero|durchwahl|nebenstelle|\bintern(al)?\b|\b(dw|nst|ddi|did)\b|apparat",
}
_USES = {use: re.compile(words) for use, words in _USE_WORDS.items()}


@lru_cache(maxsize=256)
def use_of(label: str) -> Use:
    """What a header, a label or a vCard type says of a number: "Work Fax", "Telefon privat", "cell"."""
    words = fold(label[: limits.FIELD_CHARACTERS])
    words = words.replace("fax", "") if "voice" in words else words  # one line for both
    uses = [use for use, pattern in _USES.items() if pattern.search(words)]
    if uses == [Use.MOBILE, Use.BUSINESS]:
        return Use.WORK_MOBILE
    return uses[0] if uses else Use.UNLABELLED


def is_emergency(number: str, written: str = "") -> bool:
    """9999 is an extension, but as `written` "9-999" it is an outside line and the emergency number."""
    if number[1:] in EMERGENCY and re.match(r"\s*[09][ -]", written):
        return True
    return number in EMERGENCY or (number[0] == "s" and re.split("[:@;]", number)[1] in EMERGENCY)


def read_number(text: str, lengths: NumberLengths = _NO_LENGTHS) -> tuple[str | None, str]:
    """The number to dial, if any, and what the operator should know about how it was read.

    Raises for a number that a spreadsheet has destroyed, as the rest of that file cannot be trusted.
    """
    written, remark = _written(text)
    if not written or written[0] == "s":
        return written, remark
    number, has_more = lengths.read(written)
    if number is None:
        return None, f"{text.strip()!r} may be one number or several, so none is dialled"
    if len(number.lstrip("+")) > MOST_DIGITS:
        return None, f"{text.strip()!r} is not a telephone number"
    return number, f"{text.strip()!r} was read as {number}" if has_more or remark else ""


def written_first(text: str) -> str | None:
    """The digits of a cell's first number, still in their groups."""
    with suppress(DirectoryError):
        if (written := _written(text)[0]) and written[0] != "s":
            return written
    return None


def read_plain_numbers(texts: Sequence[str], lengths: NumberLengths) -> list[str] | None:
    """As `read_number` for many at once, if none of them needs a remark."""
    joined = "\n".join(texts)
    if "(0)" in joined or not all(map(_PLAIN.fullmatch, texts)) or not lengths.takes_as_written(joined):
        return None
    numbers = digits_of(joined).split("\n")
    return numbers if EMERGENCY.isdisjoint(numbers) else None


def _written(text: str) -> tuple[str | None, str]:
    """A sip: URI, or the first number's digits in their groups. A remark says what else the cell had."""
    if _PLAIN.fullmatch(text) and "(0)" not in text:
        return text, ""
    if len(text) > limits.FIELD_CHARACTERS and len(text := text.strip()) > limits.FIELD_CHARACTERS:
        raise DirectoryError(
            f"a number is too long: it may have {limits.FIELD_CHARACTERS} characters at most."
        )
    if not (text.isascii() and text.isprintable()):
        text = "".join(map(_plain_character, unicodedata.normalize("NFKC", text)))
    text = text.replace('"', "").strip(" \n'=<>")
    if text.startswith("[") and text.endswith("]"):  # a list, as Microsoft Graph writes businessPhones
        text = text[1:-1]
    if cisco := _CISCO.fullmatch(text):
        text = cisco[1]
    if text.lower().startswith(("sip:", "sips:")):
        if _SIP.fullmatch(text):
            scheme, _, address = text.partition(":")
            return f"{scheme.lower()}:{address}", ""
        return None, f"{text!r} is not a plain SIP address"
    if not any(map(str.isdigit, text)):
        return None, "" if fold(text) in _NO_NUMBER else f"{text!r} is not a telephone number"
    if text.lower().startswith("tel:"):
        context = _CONTEXT.search(text := unquote(text[4:]).strip())
        prefix = context[1] if context and not text.startswith("+") else ""
        text = prefix + re.sub(r";(?!ext=)[a-z-]+=[^;]*", "", text, flags=re.IGNORECASE).strip()
    if (bare := _FOOTNOTE.sub("", text)) != text:
        written, remark = _first_of(bare)
        return written, remark or _HAD_MORE
    return _from_spreadsheet(text) or _first_of(text)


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
    if (match := _EXTENSION.fullmatch(text)) and not SEVERAL.search(match[1]):
        if use_of(match[1]) >= Use.PAGER:
            return None, ""
        if _EXTENSION.fullmatch(earlier := re.sub(r"\D+$", "", match[1])):  # "x202/x203"
            return _first_of(earlier)[0], _HAD_MORE
        return match[2], _HAD_MORE if re.search(r"\d", match[1]) else ""
    parts = [part.strip() for piece in SEVERAL.split(text) for part in _split_at_slash(piece)]
    parts = [part for part in parts if re.search(r"\d", part) and use_of(part) < Use.PAGER]
    if not parts:
        return None, ""
    if parts[0] != text and _EXTENSION.fullmatch(parts[0]):
        return _first_of(parts[0])[0], _HAD_MORE
    match = _LABELLED.fullmatch(parts[0])
    written = _TRUNK_ZERO.sub(r"\1", match[2]) if match else ""
    if not match or not re.fullmatch(r"\+?[0-9]+", digits_of(written)):
        return None, f"{text!r} is not a telephone number"
    labelled = re.fullmatch(r"(tel|telefon|phone|t|)[ .:]*", match[1] or "", re.IGNORECASE)
    doubtful = not labelled or match[3] or written.startswith("-") or (len(parts) > 1 and ":::" not in text)
    return written, _HAD_MORE if doubtful else ""


def _split_at_slash(text: str) -> list[str]:
    """A slash follows an area code ("030 / 23125") or stands between numbers ("201/202", "555-0101/02")."""
    first, slash, rest = text.partition("/")
    before, after = (len(re.findall(r"\d", part)) for part in (first, rest.partition("/")[0]))
    if first.lstrip(" (").startswith(("+", "0")):
        whole = before >= (10 if first.lstrip(" (").startswith(("+", "00")) else 7)
    else:
        whole = before >= 7 or (before == after and "/" not in rest)
    return [first, rest] if slash and whole else [text]
