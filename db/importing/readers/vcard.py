"""vCard 2.1, 3.0 and 4.0.

vobject unfolds the lines, and reads their parameters and values. Its `readComponents` is not used: one bad
byte in a field that we do not need, or one of Android's own labels, loses the whole file, as the tests show.
"""

import io
import quopri
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from vobject.base import getLogicalLines, parseParams
from vobject.icalendar import stringToTextValues

from namedial.db import limits
from namedial.db.importing.readers.exported import VCARD_PROPERTY, check_version, load_json
from namedial.db.importing.readers.names import is_title
from namedial.db.importing.readers.reading import SourceReading, split_list
from namedial.db.importing.readers.services import is_service
from namedial.db.importing.readers.text import TOO_LONG, Text, guess_encoding
from namedial.db.listings.fields import FIELDS
from namedial.db.listings.numbers import Use, use_of

_NAME = re.compile(r"\s*(?:[\w-]+\.)?([\w-]+) *(?=[;:])")
_LINE = re.compile(r'(?:([\w-]+)\.)?([\w-]+)((?:[^:"]++|"[^"]*+")*+):(.*)', re.DOTALL)
_WANTED = {
    *("BEGIN", "END", "N", "FN", "TEL", "IMPP", "X-SIP", "ORG", "ADR", "UID", "NICKNAME", "KIND", "CLASS"),
    *("TITLE", "ROLE"),
    *("X-ABLABEL", "X-ABSHOWAS", "X-ADDRESSBOOKSERVER-KIND", "X-MAIDENNAME", VCARD_PROPERTY),
    *("X-PHONETIC-LAST-NAME", "X-PHONETIC-FIRST-NAME"),
}
_LONGEST_LINE = 1 << 16  # of those that are wanted
_UNRANKED = 101  # PREF runs from 1 to 100


class _Property(NamedTuple):
    group: str
    parameters: dict[str, str]
    value: str  # still escaped

    def text(self) -> str:
        return stringToTextValues(self.value, listSeparator=None)[0].strip()

    def component(self, index: int, comma: str = ",") -> str:
        components = stringToTextValues(self.value, listSeparator=";", charList=";")
        return comma.join(stringToTextValues(components[index])) if index < len(components) else ""


_Card = defaultdict[str, list[_Property]]
_MISSING = _Property("", {}, "")


def read_vcard(text: Text, reading: SourceReading) -> None:
    reading.unit = "line"
    for place, card in _cards(text, reading):
        _read_card(place, card, reading)


def _read_card(place: int, card: _Card, reading: SourceReading) -> None:
    def first(*names: str) -> _Property:
        """Of a value in several scripts (ALTID), the one in Latin letters, which the line can say."""
        found = [each for name in names for each in card[name]]
        return min(found, key=lambda each: not re.search("[A-Za-z]", each.value), default=_MISSING)

    surname, given, title = (first("N").component(at, comma=" ").strip() for at in (0, 1, 3))
    whole, company, department = first("FN").text(), first("ORG").component(0), first("ORG").component(1)
    city = next(filter(None, (each.component(3) for _, each in _best_first(card, "ADR"))), "")
    numbers = [(use, each.text(), True) for use, each in _best_first(card, "TEL")]
    addresses = (each.text() for each in card["IMPP"] + card["X-SIP"])
    numbers += [(Use.OTHER, each, True) for each in addresses if each.lower().startswith("sip")]
    key = first("UID").text()[: limits.FIELD_CHARACTERS]
    if card[VCARD_PROPERTY]:
        fields = _own_fields(place, first(VCARD_PROPERTY), reading)
        seen = {"surname": surname, "given": given, "department": department, "city": city}
        reading.add_exact(place, {"number": numbers[0][1] if numbers else None} | fields | seen, key)
        return
    kind = first("KIND", "X-ADDRESSBOOKSERVER-KIND", "X-ABSHOWAS").text().lower()
    details: dict[str, Any] = {
        "title": title if is_title(title) else "",
        "job_title": first("TITLE", "ROLE").text(),
        "nicknames": [name for each in card["NICKNAME"] for name in split_list(each.text())],
        "aliases": split_list(first("X-MAIDENNAME").text()),
        "surname_pronunciation": first("X-PHONETIC-LAST-NAME").text(),
        "given_pronunciation": first("X-PHONETIC-FIRST-NAME").text(),
    }
    rest = (numbers, department, city, first("CLASS").text().upper() in ("PRIVATE", "CONFIDENTIAL"), key)
    if kind == "group":
        reading.skip(place, whole, "it is a group, not a person")
    elif surname and kind not in ("org", "company"):
        reading.add(place, surname, given, *rest, details)
    elif kind in ("org", "company", "location") or (company and whole in ("", company) and not given):
        reading.add(place, whole or company, "", *rest, details | {"service": True})
    elif given and " " not in (whole or given) and not is_service(given):
        reading.skip(place, given, "it has no surname")
    else:
        reading.add_named(place, whole or given, *rest, details)


def _own_fields(place: int, ours: _Property, reading: SourceReading) -> dict[str, Any]:
    fields = load_json(ours.text(), place, reading)
    if not isinstance(fields, dict):
        raise reading.error(place, f"{VCARD_PROPERTY} is damaged.")
    check_version(fields, place, reading)
    return {name: value for name, value in fields.items() if name in FIELDS}


def _best_first(card: _Card, name: str) -> list[tuple[Use, _Property]]:
    labels = {each.group: each.text() for each in card["X-ABLABEL"] if each.group}

    def rank(each: _Property) -> tuple[Use, int]:
        types, preference = each.parameters.get("TYPE", "").lower(), each.parameters.get("PREF", "")
        use = use_of(f"{types} {labels.get(each.group, '')}"[: limits.FIELD_CHARACTERS])
        if preference.isdecimal() and len(preference) < 4:
            return use, int(preference)
        return use, 1 if "pref" in types else _UNRANKED

    return [(use, each) for each in sorted(card[name], key=rank) if (use := rank(each)[0]) is not Use.NEVER]


def _cards(text: Text, reading: SourceReading) -> Iterator[tuple[int, _Card]]:
    open_cards: list[tuple[int, _Card]] = []  # vCard 2.1 nests a card for an AGENT
    agent_follows = False
    for line, place in getLogicalLines(io.StringIO("".join(_lines(text))), allowQP=True):
        if len(line) > limits.VALUE_CHARACTERS:
            raise reading.error(place, TOO_LONG)
        if not (named := _NAME.match(line)):
            continue  # base64 without an indent
        name, is_agents, agent_follows = named[1].upper(), agent_follows, named[1].upper() == "AGENT"
        if name not in _WANTED:
            continue
        if name == "BEGIN":
            if (open_cards and not is_agents) or len(open_cards) >= limits.NESTING:
                raise reading.error(
                    open_cards[-1][0], "this card has no END:VCARD, or cards are nested in it."
                )
            open_cards.append((place, defaultdict(list)))
        elif not open_cards:
            raise reading.error(place, f"{name} stands outside any card: BEGIN:VCARD is missing.")
        elif name == "END":
            card = open_cards.pop()
            if not open_cards:
                yield card
        else:
            open_cards[-1][1][name].append(_parse(line.lstrip(), text.encoding, place, reading))
            if len(open_cards[-1][1][name]) > limits.COLUMNS:
                raise reading.error(place, f"a card may have {name} {limits.COLUMNS:,} times at most.")
    if open_cards:
        raise reading.error(open_cards[0][0], "this card has no END:VCARD: the file is cut off.")


def _lines(text: Text) -> Iterator[str]:
    """vCard 2.1 folds at white space that belongs to the value, and vobject would drop it."""
    is_old, before = False, ""
    for line in text.lines():
        is_old = line.strip().endswith("2.1") if line[:8].upper() == "VERSION:" else is_old
        line = line.rstrip() + "\n" if line.rstrip().endswith("=") else line  # a soft break, and stray spaces
        yield f" {line}" if is_old and line[0] in " \t" and not before.endswith("=\n") else line
        before = line


def _parse(line: str, encoding: str, place: int, reading: SourceReading) -> _Property:
    if len(line) > _LONGEST_LINE:
        raise reading.error(place, f"this line is too long: the limit is {_LONGEST_LINE:,} characters.")
    if not (parts := _LINE.fullmatch(line)):
        raise reading.error(place, "this line is not of the form NAME;PARAMETERS:value.")
    group, name, head, value = parts.groups()
    listed = parseParams(head.replace("; ", ";"))
    parameters: dict[str, str] = defaultdict(str)
    for key, *values in listed:
        parameters[key.upper() if values else "TYPE"] += " ".join(values or [key]) + " "
    parameters = {key: text.strip() for key, text in parameters.items()}
    charset, quoted = parameters.get("CHARSET", ""), "QUOTED-PRINTABLE" in head.upper()
    if quoted or (charset and not encoding.startswith("utf")):
        try:
            raw = value.encode(charset or "utf-8" if encoding.startswith("utf") else encoding)
            raw = quopri.decodestring(raw) if quoted else raw
            errors = "strict" if name.upper() in ("N", "FN", "TEL") else "replace"
            value = raw.decode(charset or guess_encoding(raw), errors)
        except (LookupError, ValueError):
            form = "quoted-printable text" if quoted else "text"
            raise reading.error(place, f"the {form} is not valid {charset[:20]}.") from None
    return _Property((group or "").lower(), parameters, value)
