"""The history of the directory's changes, and temporary announcements."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "changes",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("time", sa.Double, nullable=False),
        *(
            sa.Column(name, sa.Text, nullable=False)
            for name in ("author", "channel", "action", "source", "former_source")
        ),
        *(sa.Column(name, sa.Integer, nullable=False) for name in ("added", "changed", "removed")),
        *(sa.Column(name, sa.Integer) for name in ("first_new_id", "last_new_id", "undoes", "undone_by")),
    )
    op.create_index("changes_by_new_id", "changes", ["last_new_id"])
    op.create_index("changes_by_source", "changes", ["source", "id"])
    op.create_table(
        "former_listings",
        sa.Column("change_id", sa.Integer, primary_key=True),
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("source_id", sa.Integer),
        *(
            sa.Column(name, sa.Text)
            for name in ("source_key", "surname", "given", "number", "department", "city")
        ),
        sa.Column("hidden", sa.SmallInteger),
        sa.Column("details", sa.Text),
        sa.Column("overridden", sa.Text),
        sa.Column("retired", sa.Boolean),
    )
    op.create_index("former_listings_by_id", "former_listings", ["id", "change_id"])
    op.create_table(
        "former_recordings",
        sa.Column("digest", sa.Text, primary_key=True),
        sa.Column("wav", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "announcements",
        sa.Column("attendant", sa.Text, primary_key=True),
        sa.Column("text", sa.Text, nullable=False),
        sa.Column("ends", sa.Double, nullable=False),
        sa.Column("author", sa.Text, nullable=False),
    )
