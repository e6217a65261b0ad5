"""Telephone numbers as people write them, and which of a person's numbers to call."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from decimal import Decimal
from enum import IntEnum
from functools import lru_cache
from itertools import islice
from urllib.parse import unquote

from namedial.db import limits
from namedial.db.errors import DirectoryError
from namedial.db.folding import fold
from namedial.db.listings.listing import DESK, HOME, MOBILE, OTHER, PAGER

MOST_DIGITS = 19  # E.164's fifteen, behind an outside line and an international prefix

_NO_NUMBER = ("", "n a", "na", "nan", "none", "null", "keine", "k a", "ka", "tbd", "tba", "unknown")
_PLAIN = re.compile(r"\+?(?:[0-9(][0-9 ()-]{0,17})?[0-9]")
_CISCO = re.compile(r"\\?(\+?\d+)(?: in [A-Z].*| in \S+)?")  # an escaped plus, and the route partition
_CONTEXT = re.compile(r";phone-context=(\+[\d().-]+)", re.IGNORECASE)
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


Written = tuple[Use, str, bool]  # a number as its source has it, and whether it may be the main one

_USE_WORDS = {
    Use.NEVER: r"fax|facsimile|telex|tty|textphone|horbehind|assist|sekretar|secretar|manager|vorgesetzt"
    r"|spouse|emergency|notfall|vertret|modem|bbs|recovery|wiederherstell|authenticat|sign ?in|\b(mfa|2fa)\b",
    Use.PAGER: r"pager|beeper|bleep|piepser|pieper",
    Use.SWITCHBOARD: r"company main|firma|switchboard|zentrale",
    Use.HOME: r"home|privat|personal|zuhause",
    Use.MOBILE: r"mobil|cell|handy|\biphone",
    Use.OTHER: r"other|weiter|andere|sonstig|alternat|\bcar\b|auto|radio|funk|isdn|callback|ruck(meld|ruf)",
    Use.BUSINESS: r"business|work|office|desk|dire[ck]t|\bext\b|extension|extn|geschaef|geschaf|dienst"
    r"|arbeit|buro|buero|durchwahl|nebenstelle|\bintern(al)?\b|\b(dw|nst|ddi|did)\b|apparat",
}
_USES = {use: re.compile(words) for use, words in _USE_WORDS.items()}
_MAY_BE_MAIN = frozenset(use for use in Use if use < Use.PAGER)
_NOT_ONES_OWN = (Use.SWITCHBOARD, Use.NEVER)
_LABELS = {Use.BUSINESS: DESK, Use.WORK_MOBILE: MOBILE, Use.MOBILE: MOBILE, Use.HOME: HOME, Use.PAGER: PAGER}


@lru_cache(maxsize=256)
def use_of(label: str) -> Use:
    """What a header, a label or a vCard type says of a number: "Work Fax", "Telefon privat", "cell"."""
    words = fold(label[: limits.FIELD_CHARACTERS])
    words = words.replace("fax", "") if "voice" in words else words  # one line for both
    uses = [use for use, pattern in _USES.items() if pattern.search(words)]
    if uses == [Use.MOBILE, Use.BUSINESS]:
        return Use.WORK_MOBILE
    return uses[0] if uses else Use.UNLABELLED


def read_numbers(written: Sequence[Written]) -> tuple[str | None, tuple[tuple[str, str], ...], list[str]]:
    """From someone's numbers, best first: the main one, the others by label, and doubts to report."""
    main = None
    others: dict[str, Use] = {}
    doubts = []
    for use, cell, eligible in written:
        for text in cell.split(":::") if cell else ():  # as Google joins them
            is_main = main is None and eligible and use in _MAY_BE_MAIN
            try:
                number, doubt = read_number(text)
            except DirectoryError as error:
                if is_main:
                    raise
                number, doubt = None, f"a further number was left out: {error}"
            if doubt:
                doubts.append(doubt)
            if number and is_main:
                main = number
                if use is Use.HOME:
                    doubts.append("its home number is used, for want of another")
            elif number and number != main and use not in _NOT_ONES_OWN:
                others.setdefault(number, use)
    if len(others) > limits.NUMBERS:
        doubts.append(f"numbers past the limit of {limits.NUMBERS} were left out")
    return main, _labelled(others) if others else (), doubts


def _labelled(numbers: Mapping[str, Use]) -> tuple[tuple[str, str], ...]:
    labelled: dict[str, str] = {}
    for number, use in islice(numbers.items(), limits.NUMBERS):
        if (label := _LABELS.get(use, OTHER)) in labelled:
            label = f"{label} {1 + sum(each.startswith(label) for each in labelled)}"
        labelled[label] = number
    return tuple(sorted(labelled.items()))


def read_number(text: str) -> tuple[str | None, str]:
    """The number to dial, if any, and what the operator should know about how it was read.

    Raises for a number that a spreadsheet has destroyed, as the rest of that file cannot be trusted.
    """
    if _PLAIN.fullmatch(text) and "(0)" not in text:
        return _unspaced(text), ""
    if len(text) > limits.FIELD_CHARACTERS and len(text := text.strip()) > limits.FIELD_CHARACTERS:
        raise DirectoryError(
            f"a number is too long: it may have {limits.FIELD_CHARACTERS} characters at most."
        )
    text = "".join(map(_plain_character, unicodedata.normalize("NFKC", text))).replace('"', "")
    text = text.strip(" \n'=<>")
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
    return _from_spreadsheet(text) or _first_of(text)


def read_plain_numbers(texts: Sequence[str]) -> list[str] | None:
    """As `read_number` for many at once, if each is nothing but digits, spaces, hyphens and brackets."""
    joined = "\n".join(texts)
    return (
        _unspaced(joined).split("\n") if "(0)" not in joined and all(map(_PLAIN.fullmatch, texts)) else None
    )


def _unspaced(text: str) -> str:
    return text.replace(" ", "").replace("-", "").replace("(", "").replace(")", "")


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
        if use_of(match[1]) >= Use.PAGER:
            return None, ""
        return match[2], f"{text!r} was read as the extension {match[2]}" if re.search(
            r"\d", match[1]
        ) else ""
    parts = [part.strip() for piece in _SEVERAL.split(text) for part in _split_at_slash(piece)]
    parts = [part for part in parts if re.search(r"\d", part) and use_of(part) < Use.PAGER]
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
