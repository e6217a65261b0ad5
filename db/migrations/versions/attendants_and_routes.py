"""A call's attendant, route and cause, calls from the console, sums for reports, and proposals."""

from collections import Counter, defaultdict
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

_calls = sa.table(
    "calls",
    *map(sa.column, ("id", "call_id", "caller", "started", "outcome", "listing_id", "wanted_id", "route")),
    sa.column("turns", sa.JSON),
    sa.column("marked", sa.Boolean),
    sa.column("trial", sa.Boolean),
)


def upgrade() -> None:
    for name in ("attendant", "route", "cause"):
        op.add_column("calls", sa.Column(name, sa.Text, nullable=False, server_default=""))
    op.add_column("calls", sa.Column("trial", sa.Boolean, nullable=False, server_default=sa.false()))
    op.create_index("calls_by_wanted_id", "calls", ["wanted_id", "started", "id"])
    op.drop_index("calls_by_start", "calls")
    op.create_index("calls_by_start", "calls", ["started", "id", "caller", "number"])
    trial = (_calls.c.caller == "console") & _calls.c.call_id.like("console-%")
    op.execute(_calls.update().where(trial).values(trial=True))
    _fill_in_routes()
    _sum_again()
    op.create_table("lessons", *_primary(sa.Double, "finished"), *_required(sa.Integer, "calls", "usable"))
    op.create_table(
        "proposals",
        *_primary(sa.Integer, "listing_id"),
        *_primary(sa.Text, "ipa"),
        *_required(sa.Text, "surname"),
        *_required(sa.Integer, "support", "recordings", "calls", "sample_call", "sample_turn"),
        *_required(sa.Boolean, "dismissed"),
    )


def _fill_in_routes() -> None:
    """The route after hours was not told from the operator's, and no cause was kept."""
    connection = op.get_bind()
    handed_over = _calls.c.outcome == "operator"
    urgent = [
        call
        for call, turns in connection.execute(sa.select(_calls.c.id, _calls.c.turns).where(handed_over))
        if turns and turns[-1]["decision"] == "dial_emergency"
    ]
    connection.execute(_calls.update().where(handed_over).values(route="operator"))
    for call in urgent:
        connection.execute(_calls.update().where(_calls.c.id == call).values(route="emergency"))


def _sum_again() -> None:
    """The old sums expired with their calls, so the calls hold all that they did."""
    outcomes: dict[tuple[int, str], Counter[str]] = defaultdict(Counter)
    listings: Counter[tuple[int, int]] = Counter()
    for call in op.get_bind().execute(sa.select(_calls).where(~_calls.c.trial)):
        hour = int(call.started // 3600)
        delays = [turn["reply_delay"] for turn in call.turns if turn["reply_delay"] is not None]
        outcomes[hour, call.outcome].update(
            calls=1, turns=len(call.turns), replies=len(delays), reply_seconds=sum(delays)
        )
        if (listing := call.wanted_id if call.marked else call.listing_id) is not None:
            listings[hour, listing] += 1

    op.drop_table("call_hours")
    call_hours = op.create_table(
        "call_hours",
        *_primary(sa.Integer, "hour"),
        *_primary(sa.Text, "attendant", "outcome", "cause"),
        *_required(sa.Integer, "calls", "turns", "replies"),
        *_required(sa.Double, "reply_seconds"),
    )
    listing_hours = op.create_table(
        "listing_hours",
        *_primary(sa.Integer, "hour"),
        *_primary(sa.Text, "attendant"),
        *_primary(sa.Integer, "listing_id"),
        *_required(sa.Integer, "calls"),
        sqlite_with_rowid=False,
    )
    op.bulk_insert(
        call_hours,
        [
            {"hour": hour, "attendant": "", "outcome": outcome, "cause": "", **sums}
            for (hour, outcome), sums in outcomes.items()
        ],
    )
    op.bulk_insert(
        listing_hours,
        [
            {"hour": hour, "attendant": "", "listing_id": listing, "calls": calls}
            for (hour, listing), calls in listings.items()
        ],
    )


def _primary(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, primary_key=True, autoincrement=False) for name in names]


def _required(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names]
