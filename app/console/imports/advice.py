"""Words the importer's advice, which names a command's flags, for the fields of the import's page."""

import re

from namedial.app.console.listings.differences import label

_COLUMN_LABELS = {
    "name": "Whole name",
    "reversed_name": "Whole name, surname first",
    "key": "The source’s own id",
    **{kind: f"{kind.capitalize()} number" for kind in ("desk", "mobile", "pager", "home", "other")},
}
_FIELDS = {
    "--source": "Source",
    "--column": "Columns",
    "--encoding": "Encoding",
    "--sheet": "Sheet",
    "--afresh": "“Start afresh”",
}
_FLAG = re.compile(
    r"""(?<!\S)--(?:
        column\ (?P<field>[a-z_]+)=(?P<header>\w*)
        | source(?:\ (?P<source>'[^']*'|"[^"]*"))?
        | column | encoding | sheet | afresh
    )""",
    re.VERBOSE,
)


def column_label(field: str) -> str:
    return _COLUMN_LABELS.get(field) or label(field)


def for_the_page(advice: str) -> str:
    return re.sub(r"(?<=\. )the field", "The field", _FLAG.sub(_field, advice))


def _field(flag: re.Match[str]) -> str:
    if flag["field"]:
        name = f"“{column_label(flag['field'])}” under Columns"
        return f"the field {name}" if flag["header"] else f"“Leave out” for {name}"
    if flag["source"]:
        return f"{flag['source']} in the field Source"
    return f"the field {_FIELDS[flag[0]]}"
