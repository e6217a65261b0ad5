"""Checks that a table's columns hold what their headers promise, and says which were used and which not."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from namedial.db.folding import fold
from namedial.db.importing.advice import ImportOption
from namedial.db.importing.readers.columns import LABELLED, MAPPABLE, Column, Layout
from namedial.db.importing.readers.hiding import role_of_unknown
from namedial.db.importing.readers.names import is_title
from namedial.db.importing.readers.reading import SourceReading
from namedial.db.importing.readers.services import is_room, marks_service
from namedial.db.listings.field_labels import mention
from namedial.db.listings.fields import is_flag
from namedial.db.listings.numbers import Use, use_of

Sample = Sequence[Sequence[str]]

SAMPLE_ROWS = 1_000  # by which a column's values are judged
_SALUTATION = 2  # the rank of such a header among those of titles
_LABEL = re.compile(r"((tele)?phone|tel|number|line|nummern?)? ?\d? ?(type|kind|label|typ|art)")
_DIGITS = re.compile(r"\d|sips?:", re.IGNORECASE)
# An inventory's column "Phone" holds a model, a hardware address or a private network address.
_HANDSET = re.compile(
    r"(yealink|poly|cisco|snom|grandstream|avaya|mitel|fanvil|gigaset|unify|alcatel|iphone|samsung|sep).*"
    r"|([0-9a-f]{2}:){5}[0-9a-f]{2}|(10\.\d{1,3}|192\.168|172\.(1[6-9]|2\d|3[01]))(\.\d{1,3}){2}",
    re.IGNORECASE,
)


def _are_numbers(values: Sequence[str]) -> bool:
    if len(values) > 1 and all(map(is_flag, values)):
        return False
    numbers = [each for each in values if _DIGITS.search(each) and not _HANDSET.fullmatch(each)]
    return len(numbers) * 3 >= sum(len(each) > 3 for each in values)


# Headers that mean something else above yes and no: Outlook's "Private" is no home number.
_AS_FLAG = {"private": "hidden", "privat": "hidden"} | dict.fromkeys(
    ("service", "department", "dept", "abteilung"), "service"
)
_HOLDS: dict[str, Callable[[Sequence[str]], bool]] = {
    "number": _are_numbers,
    "labelled": _are_numbers,
    "bare_number": lambda values: _are_numbers(values) and values[:2] != ["1", "2"],  # those count the rows
    "office": lambda values: sum(map(is_room, values)) * 2 < len(values),
    "job_title": lambda values: not all(each.isdigit() or is_flag(each) for each in values),
    "kind": lambda values: any(map(marks_service, values)),
    "hours": lambda values: any(":" in each for each in values),
}


def vetted(layout: Layout, sample: Sample) -> Layout:
    """Without the columns whose values belie their headers."""
    by_hand = {each.index for columns in layout.roles.values() for each in columns if each.by_hand}
    flags = {
        at: role
        for at, title in enumerate(layout.header)
        if (role := _AS_FLAG.get(fold(title[:80]))) and at not in by_hand and role not in layout.left_out
        if (values := _values(sample, at)) and all(map(is_flag, values))
    }
    roles: dict[str, list[Column]] = {}
    for role, columns in layout.roles.items():
        for column in columns:
            values = _values(sample, column.index) if role in _HOLDS and not column.by_hand else []
            if column.index not in flags and (not values or _HOLDS[role](values)):
                roles.setdefault(role, []).append(column)
    for at, role in flags.items():
        roles.setdefault(role, []).append(Column(at))
    if (offices := roles.pop("office", None)) and "site" not in roles:
        roles["site"] = offices
    for column in roles.get("title", [])[:]:
        if (
            (values := _values(sample, column.index))
            and not column.by_hand
            and not any(map(is_title, values))
        ):
            roles["title"].remove(column)
            if column.rank < _SALUTATION and "job_title" not in layout.left_out:
                roles.setdefault("job_title", []).append(column)
    roles = {role: columns for role, columns in roles.items() if columns}
    used = {each.index for columns in roles.values() for each in columns}
    for at, title in enumerate(layout.header):
        is_left_out = {"hidden", "enabled"} & set(layout.left_out)
        if (
            at not in used
            and not is_left_out
            and (role := role_of_unknown(title, partial(_values, sample, at)))
        ):
            roles.setdefault(role, []).append(Column(at))
    numbers = roles.get("number", [])
    has_desk = any(each.rank <= Use.UNLABELLED for each in numbers)
    if (bare := roles.pop("bare_number", None)) and ("pbx" in roles or not has_desk):
        roles["number"] = [bare[0], *numbers]
    if "number" in roles:
        roles["number"] = _with_labels(_own_first(roles["number"], sample), layout.header, sample)
    return replace(layout, roles=roles)


def _own_first(columns: list[Column], sample: Sample) -> list[Column]:
    """Beside each person's extension, a column in which most have the same number is the switchboard's."""

    def is_shared(column: Column) -> bool:
        counts = Counter(_values(sample, column.index))
        return any(count > max(2, counts.total() / 2) for count in counts.values())

    desks = [each for each in columns if each.rank <= Use.UNLABELLED and _values(sample, each.index)]
    shared = [each for each in desks if len(desks) > 1 and is_shared(each)]
    if len(shared) == len(desks):
        return columns
    ranked = (each._replace(rank=Use.SWITCHBOARD) if each in shared else each for each in columns)
    return sorted(ranked, key=lambda each: each.rank == Use.SWITCHBOARD)


def _with_labels(columns: list[Column], header: Sequence[str], sample: Sample) -> list[Column]:
    """A column such as "Phone type" says, row by row, what the nearest number is for."""
    for at, title in enumerate(header):
        if _LABEL.fullmatch(fold(title[:80])) and (values := _values(sample, at)):
            is_label = sum(use_of(each) != Use.UNLABELLED for each in values) * 2 > len(values)
            near = min(columns, key=lambda each: abs(each.index - at))
            if is_label and near.label is None and near.rank <= Use.UNLABELLED:
                columns = [each._replace(label=at) if each == near else each for each in columns]
    return columns


def remark_on_columns(layout: Layout, sample: Sample, reading: SourceReading) -> None:
    roles = {role: columns for role, columns in layout.roles.items() if role not in ("pbx", "remarks")}
    taken = {role: columns[0].index for role, columns in roles.items() if role in MAPPABLE}
    for label, use in LABELLED.items():
        for each in (*roles.get("number", ())[1:], *roles.get("labelled", ())):
            if each.rank == use and _values(sample, each.index):
                taken.setdefault(label, each.index)
    columns = {role: layout.title(taken[role]) for role in MAPPABLE if role in taken}
    reading.columns = columns | reading.columns
    described = (f"{mention(role)} from {title!r}" for role, title in columns.items())
    reading.remark(f"Took the {', '.join(described)}.")
    if "number" not in roles:
        reading.remark("No column holds telephone numbers. Name one with", ImportOption("column", "number"))
    used = {at for columns in roles.values() for each in columns for at in (each.index, each.label)}
    unused = [at for at in range(len(layout.header)) if at not in used]
    ignored = [layout.title(at) for at in unused if len(sample) == SAMPLE_ROWS or _values(sample, at)]
    if ignored:
        reading.remark(f"Ignored the columns {', '.join(repr(title[:60]) for title in ignored)}.")


def _values(sample: Sample, index: int) -> list[str]:
    return [text for row in sample if index < len(row) and (text := row[index].strip())]
