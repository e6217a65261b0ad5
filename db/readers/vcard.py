"""vCard 2.1, 3.0 and 4.0."""

import quopri
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from namedial.db import limits
from namedial.db.fields import FIELDS
from namedial.db.numbers import Kind, kind_of
from namedial.db.readers.exported import VCARD_PROPERTY, check_version, load_json
from namedial.db.readers.reading import Reading, split_list
from namedial.db.readers.text import Text, unfolded

_NAME = re.compile(r"(?:([\w-]+)\.)?([\w-]+) *(?=[;:])")
_PARAMETERS_AND_VALUE = re.compile(r'((?:[^:"]++|"[^"]*+")*+):(.*)', re.DOTALL)
_PARAMETER = re.compile(r'(?:[^;"]++|"[^"]*+")++')
_COMPONENT = re.compile(r"((?:[^;\\]++|\\.?)*+)(?:;|$)", re.DOTALL)
_WANTED = {
    *("BEGIN", "END", "VERSION", "N", "FN", "TEL", "IMPP", "X-SIP", "ORG", "ADR", "UID", "NICKNAME", "KIND"),
    *("X-ABLABEL", "X-ABSHOWAS", "X-ADDRESSBOOKSERVER-KIND", "X-MAIDENNAME", VCARD_PROPERTY),
    *("X-PHONETIC-LAST-NAME", "X-PHONETIC-FIRST-NAME"),
}
_UNRANKED = 101  # PREF runs from 1 to 100


class _Property(NamedTuple):
    group: str
    parameters: dict[str, str]
    value: str  # still escaped

    def text(self) -> str:
        return _unescaped(self.value).strip()

    def component(self, index: int) -> str:
        components = [match[1] for match, _ in zip(_COMPONENT.finditer(self.value), range(8), strict=False)]
        return components[index] if index < len(components) else ""


_Card = defaultdict[str, list[_Property]]
_MISSING = _Property("", {}, "")


def read_vcard(text: Text, reading: Reading) -> None:
    reading.unit = "line"
    for place, card in _cards(text, reading):
        _read_card(place, card, reading)


def _read_card(place: int, card: _Card, reading: Reading) -> None:
    def first(name: str) -> _Property:
        return card[name][0] if card[name] else _MISSING

    # Commas part several given names, unless they are escaped.
    surname, given = (_unescaped(re.sub(r"(?<!\\),", " ", first("N").component(at))) for at in (0, 1))
    whole, company = first("FN").text(), _unescaped(first("ORG").component(0))
    department = _unescaped(first("ORG").component(1))
    city = next(filter(None, (_unescaped(each.component(3)) for each in _best_first(card, "ADR"))), "")
    numbers = [each.text() for each in _best_first(card, "TEL")]
    numbers += [each.text() for each in card["IMPP"] + card["X-SIP"] if each.text().lower().startswith("sip")]
    key = first("UID").text()[: limits.FIELD_CHARACTERS]
    if card[VCARD_PROPERTY]:
        fields = _own_fields(place, first(VCARD_PROPERTY), reading)
        surname, given = (_unescaped(first("N").component(at)) for at in (0, 1))
        seen = {"surname": surname, "given": given, "department": department, "city": city}
        reading.add_exact(place, fields | seen | {"number": next(iter(numbers), None)}, key)
        return
    kind = (
        first("KIND").text() or first("X-ADDRESSBOOKSERVER-KIND").text() or first("X-ABSHOWAS").text()
    ).lower()
    details: dict[str, Any] = {
        "nicknames": split_list(first("NICKNAME").text()),
        "aliases": split_list(first("X-MAIDENNAME").text()),
        "surname_pronunciation": first("X-PHONETIC-LAST-NAME").text(),
        "given_pronunciation": first("X-PHONETIC-FIRST-NAME").text(),
    }
    rest = (numbers, department, city, False, key)
    if kind == "group":
        reading.skip(place, whole, "it is a group, not a person")
    elif surname.strip() and kind not in ("org", "company"):
        reading.add(place, surname, given, *rest, details)
    elif kind in ("org", "company", "location") or (company and whole in ("", company) and not given):
        reading.add(place, whole or company, "", *rest, details | {"service": True})
    elif given and len((whole or given).split()) == 1:
        reading.skip(place, given, "it has no surname")
    else:
        reading.add_named(place, whole or given, *rest, details)


def _own_fields(place: int, ours: _Property, reading: Reading) -> dict[str, Any]:
    fields = load_json(ours.text(), place, reading)
    if not isinstance(fields, dict):
        raise reading.error(place, f"{VCARD_PROPERTY} is damaged.")
    check_version(fields, place, reading)
    return {name: value for name, value in fields.items() if name in FIELDS}


def _best_first(card: _Card, name: str) -> list[_Property]:
    labels = {each.group: each.text() for each in card["X-ABLABEL"] if each.group}

    def rank(each: _Property) -> tuple[Kind, int]:
        types, preference = each.parameters.get("TYPE", "").lower(), each.parameters.get("PREF", "")
        label = f"{types} {labels.get(each.group, '')}"[: limits.FIELD_CHARACTERS]
        if preference.isdecimal() and len(preference) < 4:
            return kind_of(label), int(preference)
        return kind_of(label), 1 if "pref" in types else _UNRANKED

    return [each for each in sorted(card[name], key=rank) if rank(each)[0] is not Kind.NEVER]


def _cards(text: Text, reading: Reading) -> Iterator[tuple[int, _Card]]:
    open_cards: list[tuple[int, _Card]] = []  # vCard 2.1 nests a card for an AGENT
    agent_follows = old_folding = False
    for place, pieces in unfolded(text, reading):
        named = _NAME.match(pieces[0]) or _NAME.match(_joined(pieces, old_folding))
        if not named:
            continue  # an empty line, or base64 without an indent
        name, is_agents, agent_follows = named[2].upper(), agent_follows, named[2].upper() == "AGENT"
        if name not in _WANTED:
            continue
        found = _parse(named[1] or "", _joined(pieces, old_folding)[named.end() :], place, reading)
        if name == "BEGIN":
            if (open_cards and not is_agents) or len(open_cards) >= limits.NESTING:
                raise reading.error(
                    open_cards[-1][0], "this card has no END:VCARD, or cards are nested in it."
                )
            open_cards.append((place, defaultdict(list)))
            old_folding = False
        elif not open_cards:
            raise reading.error(place, f"{name} stands outside any card: BEGIN:VCARD is missing.")
        elif name == "END":
            card = open_cards.pop()
            if not open_cards:
                yield card
        else:
            open_cards[-1][1][name].append(found)
            if len(open_cards[-1][1][name]) > limits.COLUMNS:
                raise reading.error(place, f"a card may have {name} {limits.COLUMNS:,} times at most.")
            old_folding |= name == "VERSION" and found.text() == "2.1"
    if open_cards:
        raise reading.error(open_cards[0][0], "this card has no END:VCARD: the file is cut off.")


def _joined(pieces: list[str], old_folding: bool) -> str:
    """vCard 2.1 folds at white space, which stays. Later versions add the indent, which goes."""
    return pieces[0] + "".join(
        piece if old_folding and piece[0] != "\0" else piece[1:] for piece in pieces[1:]
    )


def _parse(group: str, rest: str, place: int, reading: Reading) -> _Property:
    match = _PARAMETERS_AND_VALUE.fullmatch(rest)
    if not match or len(match[1]) > limits.FIELD_CHARACTERS * 16:
        raise reading.error(place, "this line is not of the form NAME;PARAMETERS:value.")
    parameters: dict[str, str] = {}
    for parameter in _PARAMETER.findall(match[1]):
        key, _, value = parameter.partition("=") if "=" in parameter else ("TYPE", "", parameter)
        key = key.strip().upper()
        parameters[key] = f"{parameters.get(key, '')} {value.strip(chr(34))}".strip()
    value = match[2]
    if "QUOTED-PRINTABLE" in match[1].upper():
        value = _from_quoted_printable(value, parameters.get("CHARSET", ""), place, reading)
    return _Property(group.lower(), parameters, value)


def _from_quoted_printable(value: str, charset: str, place: int, reading: Reading) -> str:
    for attempt in [charset] if charset else ["utf-8", "cp1252"]:
        try:
            return quopri.decodestring(value.encode(attempt)).decode(attempt)
        except (LookupError, ValueError):
            continue
    raise reading.error(place, f"the quoted-printable text is not valid {charset[:20] or 'text'}.")


def _unescaped(value: str) -> str:
    return re.sub(r"\\([\\,;:nN])", lambda match: "\n" if match[1] in "nN" else match[1], value)
