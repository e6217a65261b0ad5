"""Calls get the number dialled, their transfers, words and labels, and name people by their identities.

Nothing goes that a server of the release before writes to, so it can store calls until it is stopped.
"""

from collections import Counter
from typing import Any

import sqlalchemy as sa
from alembic import op

from namedial.db.calls import people
from namedial.db.folding import fold

revision = "0006"
down_revision = "0005"

_TEXTS = {
    "calls": ("dialled", "request", "fault", "listing_identity", "wanted_identity"),
    "call_audio": ("words",),
    "proposals": ("identity",),
    "changes": ("announcement",),
}
_COUNTS = {
    "call_hours": ("transfers_answered", "transfers_failed", "transfers_unknown"),
    "proposals": ("last_call",),
}


def upgrade() -> None:
    for kind, default, tables in ((sa.Text, "", _TEXTS), (sa.Integer, "0", _COUNTS)):
        for table, names in tables.items():
            for name in names:
                op.add_column(table, sa.Column(name, kind, nullable=False, server_default=default))
    op.add_column("calls", sa.Column("transfers", sa.JSON))
    op.add_column("calls", sa.Column("labels", sa.JSON))
    op.add_column("calls", sa.Column("labels_checked", sa.Boolean, nullable=False, server_default=sa.false()))
    op.execute("UPDATE call_hours SET transfers_unknown = calls WHERE outcome IN ('transfer', 'operator')")
    op.execute("UPDATE proposals SET last_call = (SELECT coalesce(max(id), 0) FROM calls) WHERE dismissed")
    connection = op.get_bind()
    identities = _identify_calls(connection)
    _move_sums(connection, identities)
    _identify_proposals(connection)
    op.drop_index("calls_by_start", "calls")
    op.create_index("calls_by_start", "calls", ["started", "id", "caller", "number", "dialled"])
    for side in ("listing", "wanted"):
        op.drop_index(f"calls_by_{side}_id", "calls")
        op.create_index(f"calls_by_{side}_identity", "calls", [f"{side}_identity", "started", "id"])


def _identify_calls(connection: sa.Connection) -> dict[people.Mention, str]:
    identities: dict[people.Mention, str] = {}
    for side in ("listing", "wanted"):
        query = f"SELECT DISTINCT {side}_id, {side}_name FROM calls WHERE {side}_id IS NOT NULL"
        found = people.identify(connection, [(row[0], row[1]) for row in connection.exec_driver_sql(query)])
        _each(
            connection,
            f"UPDATE calls SET {side}_identity = :identity WHERE {side}_id = :id AND {side}_name = :name",
            [{"id": each, "name": name, "identity": identity} for (each, name), identity in found.items()],
        )
        identities |= found
    query = "SELECT id, wanted_name FROM calls WHERE marked AND wanted_id IS NULL"
    _each(
        connection,
        "UPDATE calls SET wanted_identity = :identity WHERE id = :id",
        [{"id": call, "identity": people.unlisted(name)} for call, name in connection.exec_driver_sql(query)],
    )
    return identities


def _move_sums(connection: sa.Connection, identities: dict[people.Mention, str]) -> None:
    """The sums have no names. Their ids are this database's unless those of its calls mostly are not."""
    table = op.create_table(
        "asked_hours",
        sa.Column("hour", sa.Integer, primary_key=True),
        sa.Column("attendant", sa.Text, primary_key=True),
        sa.Column("identity", sa.Text, primary_key=True),
        sa.Column("calls", sa.Integer, nullable=False),
        sqlite_with_rowid=False,
    )
    old = connection.exec_driver_sql("SELECT hour, attendant, listing_id, calls FROM listing_hours").all()
    foreign = sum(identity.startswith(people.BY_NAME) for identity in identities.values())
    if 2 * foreign <= len(identities):
        identities = people.identify(connection, [(row.listing_id, "") for row in old]) | identities
    by_id = {each: identity for (each, _), identity in identities.items() if identity != people.BY_NAME}
    sums: Counter[tuple[int, str, str]] = Counter()
    for hour, attendant, listing, calls in old:
        sums[hour, attendant, by_id.get(listing, f"gone:{listing}")] += calls
    op.bulk_insert(
        table, [dict(zip(table.c.keys(), (*key, calls), strict=True)) for key, calls in sums.items()]
    )
    op.execute("DELETE FROM listing_hours")


def _identify_proposals(connection: sa.Connection) -> None:
    joined = "proposals p JOIN listings l ON l.id = p.listing_id"
    found = connection.exec_driver_sql(f"SELECT l.id, l.identity, l.surname, p.surname FROM {joined}").all()
    _each(
        connection,
        "UPDATE proposals SET identity = :identity WHERE listing_id = :id AND surname = :surname",
        [
            {"id": row[0], "identity": row[1], "surname": row[3]}
            for row in found
            if fold(row[2]) == fold(row[3])
        ],
    )


def _each(connection: sa.Connection, statement: str, values: list[dict[str, Any]]) -> None:
    if values:
        connection.execute(sa.text(statement), values)
