"""A portfolio's revision keeps its exchange rates, the day of its values, and its settings."""

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    for column in (
        sa.Column("valued_on", sa.Date),
        sa.Column("rate_names", sa.JSON, nullable=False, server_default="[]"),
        sa.Column("doubts", sa.JSON, nullable=False, server_default="[]"),
        sa.Column("unpriced", sa.String, nullable=False, server_default="refuse"),
        sa.Column("coverage", sa.Double),
        sa.Column("kept", sa.JSON, nullable=False, server_default="{}"),
    ):
        op.add_column("portfolio_revisions", column)
    op.execute("UPDATE portfolio_revisions SET coverage = 1")
