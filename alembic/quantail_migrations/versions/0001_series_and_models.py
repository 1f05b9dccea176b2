"""Series with revisions, stored models, idempotency keys."""

import sqlalchemy as sa
from alembic import op

from quantail_migrations.columns import record_columns, series_columns

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "series",
        sa.Column("name", sa.String, nullable=False),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("snapshot", sa.Integer, nullable=False),
        sa.PrimaryKeyConstraint("name", name="pk_series"),
    )
    op.create_table(
        "series_revisions",
        sa.Column("series_name", sa.String, nullable=False),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("snapshot", sa.Integer, nullable=False),
        sa.Column("kind", sa.String, nullable=False),
        sa.Column("change", sa.String),
        sa.Column("unit", sa.String),
        sa.Column("label", sa.String),
        sa.Column("periods_per_year", sa.Double),
        sa.Column("count", sa.Integer, nullable=False),
        sa.Column("first_date", sa.Date),
        sa.Column("last_date", sa.Date),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("packed_dates", sa.LargeBinary),
        sa.Column("packed_values", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("series_name", "revision", name="pk_series_revisions"),
        sa.ForeignKeyConstraint(
            ["series_name"],
            ["series.name"],
            name="fk_series_revisions_series_name",
            ondelete="CASCADE",
        ),
    )
    op.create_table(
        "models",
        *record_columns("models"),
        *series_columns("models"),
        sa.Column("summary", sa.JSON, nullable=False),
        sa.Column("fitted", sa.Text, nullable=False),
    )
    op.create_table(
        "idempotency_keys",
        sa.Column("key", sa.String, nullable=False),
        sa.Column("fingerprint", sa.String, nullable=False),
        sa.Column("result", sa.String, nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("key", name="pk_idempotency_keys"),
    )
