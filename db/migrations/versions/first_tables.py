"""Listings, their sources, and calls."""

import uuid
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_KEY = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def _primary(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, primary_key=True, autoincrement=False) for name in names]


def _required(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def upgrade() -> None:
    _create_sources()
    _create_listings()
    _create_calls()


def _create_sources() -> None:
    state = op.create_table(
        "state",
        *_primary(sa.Integer, "id"),
        *_required(sa.Text, "revision"),
        *_required(sa.Integer, "listing_count", "last_listing_id"),
    )
    op.bulk_insert(state, [{"id": 1, "revision": uuid.uuid4().hex, "listing_count": 0, "last_listing_id": 0}])
    op.create_table(
        "sources",
        *_primary(sa.Integer, "id"),
        sa.Column("name", sa.Text, nullable=False, unique=True),
        *_required(sa.Integer, "listing_count"),
        sa.Column("refreshed", sa.Double),
        *_required(sa.Text, "failure"),
    )
    op.create_table(
        "notes",
        *_required(sa.Integer, "source_id"),
        *_required(sa.Text, "place", "name", "reason"),
        *_required(sa.Boolean, "skipped"),
    )


def _create_listings() -> None:
    op.create_table(
        "listings",
        *_primary(sa.Integer, "id"),
        *_required(sa.Integer, "source_id"),
        *_required(sa.Text, "source_key", "surname", "given", "department", "city", "details"),
        *_required(_KEY, "by_surname", "by_given", "number"),
        *_required(sa.SmallInteger, "hidden"),
        sa.Column("overridden", sa.Text, nullable=False, server_default=""),
        sa.Column("retired", sa.Boolean, nullable=False, server_default=sa.false()),
    )
    op.create_index("listings_by_surname", "listings", ["by_surname"])
    op.create_index("listings_by_given", "listings", ["by_given"])
    op.create_index("listings_by_number", "listings", ["number"])
    op.create_table(
        "other_names",
        *_primary(_KEY, "key"),
        *_primary(sa.Integer, "listing_id"),
        *_required(sa.Text, "surname"),
    )
    op.create_index("other_names_by_listing", "other_names", ["listing_id"])
    op.create_table(
        "recordings",
        *_primary(sa.Integer, "listing_id"),
        sa.Column("digest", sa.Text, nullable=False, unique=True),
        *_required(sa.LargeBinary, "wav"),
    )


def _create_calls() -> None:
    op.create_table(
        "calls",
        sa.Column("id", sa.Integer, primary_key=True),
        *_required(sa.Text, "call_id", "caller", "outcome", "listing_name", "wanted_name"),
        *_required(sa.Double, "started", "seconds"),
        *_required(sa.Boolean, "failed", "marked"),
        sa.Column("listing_id", sa.Integer),
        sa.Column("number", sa.Text),
        sa.Column("wanted_id", sa.Integer),
        *_required(sa.JSON, "turns"),
        sqlite_autoincrement=True,
    )
    op.create_index("calls_by_start", "calls", ["started", "id"])
    for column in ("call_id", "caller", "outcome", "listing_id", "failed", "marked"):
        op.create_index(f"calls_by_{column}", "calls", [column, "started", "id"])
    op.create_table(
        "call_audio",
        *_primary(sa.Integer, "call", "turn"),
        *_required(sa.Double, "started"),
        *_required(sa.LargeBinary, "wav"),
    )
    op.create_index("call_audio_by_start", "call_audio", ["started"])
    op.create_table(
        "call_hours",
        *_primary(sa.Integer, "hour"),
        *_primary(sa.Text, "outcome"),
        *_required(sa.Integer, "calls", "turns", "replies"),
        *_required(sa.Double, "reply_seconds"),
    )
