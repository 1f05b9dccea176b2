"""Stored copulas, the series that they came from, and what evolutions stored."""

import sqlalchemy as sa
from alembic import op

from quantail_migrations.columns import record_columns, series_columns

revision = "0004"
down_revision = "0003"


def _refers(table: str, column: str, target: str, ondelete: str | None = None) -> sa.Constraint:
    name = f"fk_{table}_{column}"
    return sa.ForeignKeyConstraint([column], [f"{target}.id"], name=name, ondelete=ondelete)


def upgrade() -> None:
    op.create_table(
        "copulas",
        *record_columns("copulas"),
        sa.Column("sources", sa.JSON, nullable=False),
        sa.Column("comparison", sa.JSON, nullable=False),
    )
    op.create_table(
        "sources",
        sa.Column("id", sa.Integer, nullable=False),
        *series_columns("sources"),
        sa.Column("copula_id", sa.String),
        sa.Column("job_id", sa.String),
        sa.PrimaryKeyConstraint("id", name="pk_sources"),
        _refers("sources", "copula_id", "copulas", "CASCADE"),
        _refers("sources", "job_id", "jobs", "CASCADE"),
    )
    op.create_table(
        "offspring",
        sa.Column("job_id", sa.String, nullable=False),
        sa.Column("model_id", sa.String),
        sa.Column("copula_id", sa.String),
        sa.PrimaryKeyConstraint("job_id", name="pk_offspring"),
        _refers("offspring", "job_id", "jobs", "CASCADE"),
        _refers("offspring", "model_id", "models"),
        _refers("offspring", "copula_id", "copulas"),
    )
