"""A series may name its holiday calendar, and a monitor's outcome may span several periods."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column("series_revisions", sa.Column("calendar", sa.String))
    op.add_column(
        "monitor_outcomes", sa.Column("horizon", sa.Integer, nullable=False, server_default="1")
    )
