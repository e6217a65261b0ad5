"""The import's options and columns, as its page calls them."""

from namedial.db.importing.advice import ImportOption
from namedial.db.importing.questions import CONTACTS, EMERGENCY_NUMBERS
from namedial.db.listings.field_labels import label

_COLUMN_LABELS = {
    "name": "Whole name",
    "reversed_name": "Whole name, surname first",
    "key": "The source’s own id",
    **{kind: f"{kind.capitalize()} number" for kind in ("desk", "mobile", "pager", "home", "other")},
}
_FIELDS = {"column": "Columns", "source": "Source", "encoding": "Encoding", "sheet": "Sheet"}
# Those who are left out unless they are offered.
OFFERS = {EMERGENCY_NUMBERS: "Numbers such as 112", CONTACTS: "External contacts"}


def column_label(field: str) -> str:
    return _COLUMN_LABELS.get(field) or label(field)


def on_page(option: ImportOption) -> str:
    match option:
        case ImportOption("column", field, leave_out) if field:
            name = f"“{column_label(field)}” under Columns"
            return f"“Leave out” for {name}" if leave_out else f"the field {name}"
        case ImportOption("source", source) if source:
            return f"{source!r} in the field Source"
        case ImportOption("offer", who):
            return f"“Offer to callers” for “{OFFERS[who]}”, under Source and columns"
        case ImportOption("afresh"):
            return "the box “Start afresh”"
    return f"the field {_FIELDS[option.name]}"
