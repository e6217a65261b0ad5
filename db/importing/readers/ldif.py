"""LDIF (RFC 2849), as ldifde, slapcat, ldapsearch and Thunderbird write it.

The `ldif` package is not used. It either refuses every file that ldapsearch or Thunderbird wrote, or, when
not strict, passes over the `result:` line that is the only sign of an answer cut short. The tests show both.
"""

import base64
import re
from collections.abc import Iterator

from namedial.db import limits
from namedial.db.importing.readers.ldap_entry import ATTRIBUTES, add_entry, remark_on_references
from namedial.db.importing.readers.reading import SourceReading
from namedial.db.importing.readers.text import TOO_LONG, Text

_LINE = re.compile(r"([\w.-]+)(;[^:]*)? *:([:<]?)(.*)", re.DOTALL)
_WANTED = {name.lower() for names in ATTRIBUTES.values() for name in names} | {
    "dn",
    "changetype",
    "result",
    "ref",
}


def read_ldif(text: Text, reading: SourceReading) -> None:
    reading.unit = "line"
    references: list[str] = []
    # An export has the attributes that were asked for, so only one that some entries have can be missing.
    has_expiry = re.search(r"^accountExpires *:", text.head, re.IGNORECASE | re.MULTILINE)
    required = ("userAccountControl", "accountExpires") if has_expiry else ("userAccountControl",)
    for place, record in _records(text, reading):
        if "useraccountcontrol" in record and not has_expiry:
            reading.remark("The export lacks accountExpires, so accounts that have expired are listed.")
        if "dn" in record:
            if record.get("changetype", [b"add"])[0].lower() not in (b"add", b"ntdsschemaadd"):
                raise reading.error(place, "this is a list of changes, not of entries. Export the entries.")
            add_entry(reading, place, record["dn"][0].decode(errors="replace"), record, required=required)
        elif "ref" in record:
            references += (url.decode(errors="replace") for url in record["ref"])
        elif "result" in record:
            # ldapsearch closes with its outcome, which is the only sign that a server cut the answer short.
            if not (outcome := record["result"][0].decode(errors="replace")).startswith("0"):
                raise reading.error(place, f"the search ended with {outcome[:60]!r}, so entries are missing.")
        elif record:
            raise reading.error(place, "this entry has no dn. Is there an empty line in the middle of one?")
    remark_on_references(reading, references)


def _records(text: Text, reading: SourceReading) -> Iterator[tuple[int, dict[str, list[bytes]]]]:
    start = 0
    record: dict[str, list[bytes]] = {}
    tagged: dict[str, list[bytes]] = {}  # sn;lang-de counts only where there is no plain sn
    for place, line in _unfolded(text, reading):
        if line.startswith("#") or line.strip() == "-":
            continue
        match = _LINE.fullmatch(line)
        if line and not match:
            raise reading.error(place, f"{line[:40]!r} is not of the form attribute: value.")
        name = match[1].lower() if match else ""
        if not match or name == "dn":
            yield start, tagged | record
            start, record, tagged = place, {}, {}
        if match and name in _WANTED and match[3] != "<":  # a value by URL is never fetched
            try:
                value = match[4].strip()
                decoded = (
                    base64.b64decode("".join(value.split()), validate=True) if match[3] else value.encode()
                )
            except ValueError:
                raise reading.error(place, f"the base64 value of {match[1]} is damaged or cut off.") from None
            values = (tagged if match[2] else record).setdefault(name, [])
            values.append(decoded)
            if len(values) > limits.COLUMNS:
                raise reading.error(place, f"an entry may have {match[1]} {limits.COLUMNS:,} times at most.")
    yield start, tagged | record


def _unfolded(text: Text, reading: SourceReading) -> Iterator[tuple[int, str]]:
    start, size, pieces = 0, 0, [""]
    for place, line in enumerate(text.lines(), 1):
        if line[:1] in (" ", "\t") and pieces[0] and not line.isspace():
            pieces.append(line[1:].rstrip("\n"))
            if (size := size + len(line)) > limits.VALUE_CHARACTERS:
                raise reading.error(start, TOO_LONG)
        else:
            yield start, "".join(pieces)
            start, size, pieces = place, len(line), [line.lstrip().rstrip("\n")]
    yield start, "".join(pieces)
