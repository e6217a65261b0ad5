"""Listings get a lasting identity, and the numbers that earlier imports should not have trusted are marked.

Those imports made a mobile or a home number the main one where there was no other, and kept no label of it.
"""

import json
from typing import Any

import sqlalchemy as sa
from alembic import op

from namedial.db.folding import fold
from namedial.db.listings.identity import first_identity

revision = "0005"
down_revision = "0004"

_BATCH_IDS = 5_000
_LONGEST_EXTENSION = 6
_HOME_NOTE = "its home number is used, for want of another"
_EMERGENCY = ("911", "112", "999", "000", "110", "9911")
_COLUMNS = "id, source_id, source_key, surname, given, number, department, city, details, overridden"


def upgrade() -> None:
    op.add_column("listings", sa.Column("identity", sa.Text, nullable=False, server_default=""))
    op.add_column("former_listings", sa.Column("identity", sa.Text))
    for name in ("served_file", "served_stamp"):
        op.add_column("sources", sa.Column(name, sa.Text, nullable=False, server_default=""))
    op.add_column("sources", sa.Column("served_only", sa.Boolean, nullable=False, server_default=sa.false()))
    op.create_table(
        "dismissed_findings",
        sa.Column("key", sa.Text, primary_key=True),
        sa.Column("time", sa.Double, nullable=False),
        sa.Column("author", sa.Text, nullable=False),
    )
    connection = op.get_bind()
    noted = sa.text("SELECT source_id, name FROM notes WHERE reason = :reason")
    at_home = set(map(tuple, connection.execute(noted, {"reason": _HOME_NOTE})))
    last_id = connection.exec_driver_sql("SELECT last_listing_id FROM state").scalar_one()
    for first in range(1, last_id + 1, _BATCH_IDS):
        _upgrade_rows(connection, f"id >= {first} AND id < {first + _BATCH_IDS}", at_home)
    op.create_index("listings_by_identity", "listings", ["identity"])


def _upgrade_rows(connection: sa.Connection, chosen: str, at_home: set[Any]) -> None:
    """The rows of the history change as the present ones do, so that an undo brings no such number back."""
    identities: dict[int, str] = {}
    homes: set[tuple[int, str]] = set()
    for table, version in (("listings", "0"), ("former_listings", "change_id")):
        query = f"SELECT {_COLUMNS}, {version} AS version FROM {table} WHERE {chosen} AND source_id >= 0"
        written = []
        for row in connection.exec_driver_sql(query).all():
            shown = {"number": row.number or None, **json.loads(row.details or "{}")}
            overridden = json.loads(row.overridden or "{}")
            source = {"surname": row.surname, "given": row.given, **shown, **overridden}
            name = f"{fold(source['surname'])} {fold(source['given'])}"
            place = (source.get("department", row.department), source.get("city", row.city))
            key = row.source_key if row.source_id else f"#{row.id}"
            identity = identities.setdefault(
                row.id, first_identity(name, key, source["number"] or "", *place)
            )
            if (row.source_id, f"{source['given']} {source['surname']}".strip()) in at_home:
                homes.add((row.id, source["number"]))
            if row.source_id and source["number"]:
                _correct(shown, overridden, _corrections(source, (row.id, source["number"]) in homes))
            number = shown.pop("number") or ""
            texts = {"details": _text(shown), "overridden": _text(overridden)}
            written.append(
                {"id": row.id, "version": row.version, "identity": identity, "number": number} | texts
            )
        if written:
            values = "identity = :identity, number = :number, details = :details, overridden = :overridden"
            statement = f"UPDATE {table} SET {values} WHERE id = :id AND {version} = :version"
            connection.execute(sa.text(statement), written)


def _corrections(source: dict[str, Any], is_home: bool) -> dict[str, Any]:
    number = source["number"]
    if number in _EMERGENCY:
        return {"number": None, "doubtful_number": number}
    if number.startswith("sip") or len(number) <= _LONGEST_EXTENSION:
        return {}
    if is_home:
        return {"number": None, "numbers": _with_home(source.get("numbers", []), number)}
    return {} if source.get("service") else {"number_label": "unknown"}


def _correct(shown: dict[str, Any], overridden: dict[str, Any], corrections: dict[str, Any]) -> None:
    """These are the source's values, so they go under an edit and not over it."""
    is_edited = "number" in overridden
    for field, value in corrections.items():
        if field == "numbers":
            shown[field] = _with_home(shown.get(field, []), dict(value)["home"])
            if field in overridden:
                overridden[field] = value
        else:
            (overridden if is_edited else shown)[field] = value


def _with_home(numbers: list[Any], number: str) -> list[Any]:
    return sorted(({"home": number} | dict(numbers)).items())


def _text(values: dict[str, Any]) -> str:
    return json.dumps(values) if values else ""
