"""Roles, and the shifts of their rotas."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.create_table(
        "roles",
        sa.Column("identity", sa.Text, primary_key=True),
        sa.Column("settings", sa.Text, nullable=False),
        sa.Column("meanings", sa.Text, nullable=False),
        sa.Column("upload", sa.LargeBinary),
        sa.Column("refreshed", sa.Double),
        sa.Column("failure", sa.Text, nullable=False),
        sa.Column("revision", sa.Text, nullable=False),
    )
    op.create_table(
        "shifts",
        sa.Column("role", sa.Text, primary_key=True),
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("starts", sa.Double, nullable=False),
        sa.Column("ends", sa.Double, nullable=False),
        sa.Column("written", sa.Text, nullable=False),
        sa.Column("person", sa.Text, nullable=False),
        sa.Column("entered", sa.Double, nullable=False),
        sa.Column("author", sa.Text, nullable=False),
    )
