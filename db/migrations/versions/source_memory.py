"""Sources remember how their file is read, and a login that their server refused."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("sources", sa.Column("read_options", sa.Text, nullable=False, server_default=""))
    op.add_column("sources", sa.Column("refused_login", sa.Text, nullable=False, server_default=""))
    op.add_column("sources", sa.Column("refused_at", sa.Double))
