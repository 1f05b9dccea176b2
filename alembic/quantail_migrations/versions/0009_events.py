"""The table of events, and who asked for each job. What was stored before has neither."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.create_table(
        "events",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer, "sqlite")),
        sa.Column("type", sa.String, nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("actor_kind", sa.String, nullable=False),
        sa.Column("actor", sa.String),
        sa.Column("job_id", sa.String),
        sa.Column("resource_kind", sa.String, nullable=False),
        sa.Column("resource_name", sa.String, nullable=False),
        sa.Column("revision", sa.Integer),
        sa.Column("data", sa.JSON, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_events"),
        sqlite_autoincrement=True,
    )
    op.add_column("jobs", sa.Column("asked_by", sa.JSON))
