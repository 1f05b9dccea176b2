"""Stored portfolios, which jobs and monitors may be of."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"

HISTORY = ("monitor_figures", "monitor_outcomes", "monitor_changes")


def upgrade() -> None:
    op.create_table(
        "portfolios",
        sa.Column("name", sa.String),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("changes", sa.Integer, nullable=False),
        sa.Column("changed_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("name", name="pk_portfolios"),
    )
    op.create_table(
        "portfolio_revisions",
        _owner("portfolio_revisions"),
        sa.Column("revision", sa.Integer),
        sa.Column("effective_date", sa.Date),
        sa.Column("currency", sa.String),
        sa.Column("label", sa.String),
        sa.Column("count", sa.Integer, nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("positions", sa.JSON, nullable=False),
        sa.PrimaryKeyConstraint("portfolio_name", "revision", name="pk_portfolio_revisions"),
    )
    series = sa.ForeignKey("series.name", name="fk_portfolio_series_series_name")
    op.create_table(
        "portfolio_series",
        _owner("portfolio_series"),
        sa.Column("series_name", sa.String, series, index=True),
        sa.PrimaryKeyConstraint("portfolio_name", "series_name", name="pk_portfolio_series"),
    )
    _let_a_monitor_have_no_series()
    for table in ("jobs", "monitors"):
        op.execute(
            f"ALTER TABLE {table} ADD COLUMN portfolio_name VARCHAR "
            f"CONSTRAINT fk_{table}_portfolio_name REFERENCES portfolios (name)"
        )
    op.create_index("ix_monitors_portfolio_name", "monitors", ["portfolio_name"])
    for table in HISTORY[:2]:
        op.add_column(table, sa.Column("positions_revision", sa.Integer))


def _owner(table: str) -> sa.Column[str]:
    key = sa.ForeignKey("portfolios.name", name=f"fk_{table}_portfolio_name", ondelete="CASCADE")
    return sa.Column("portfolio_name", sa.String, key)


def _let_a_monitor_have_no_series() -> None:
    """SQLite makes the table anew, and dropping the old one would take the history with it."""
    at_risk = HISTORY if op.get_bind().dialect.name == "sqlite" else ()
    for table in at_risk:
        op.execute(f"CREATE TABLE kept_{table} AS SELECT * FROM {table}")
        op.execute(f"DELETE FROM {table}")
    with op.batch_alter_table("monitors") as monitors:
        monitors.alter_column("series_name", existing_type=sa.String, nullable=True)
    for table in at_risk:
        op.execute(f"INSERT INTO {table} SELECT * FROM kept_{table}")
        op.drop_table(f"kept_{table}")
