"""A series may have a currency pair and other names, or be a vector of scenarios."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    for column in (
        sa.Column("pair", sa.String),
        sa.Column("aliases", sa.JSON, nullable=False, server_default="[]"),
        sa.Column("scenarios", sa.Boolean, nullable=False, server_default=sa.false()),
    ):
        op.add_column("series_revisions", column)
