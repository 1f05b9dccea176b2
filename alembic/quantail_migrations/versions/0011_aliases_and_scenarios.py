"""A series may have a currency pair and other names, or be a vector of scenarios.

A monitor may also keep the P&L that the desk reports.
"""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    _add_descriptions()
    _add_vectors()
    _add_actuals()


def _add_descriptions() -> None:
    for column in (
        sa.Column("pair", sa.String),
        sa.Column("aliases", sa.JSON, nullable=False, server_default="[]"),
        sa.Column("scenarios", sa.Boolean, nullable=False, server_default=sa.false()),
    ):
        op.add_column("series_revisions", column)


def _add_vectors() -> None:
    owner = sa.ForeignKey("series.name", name="fk_series_vectors_series_name", ondelete="CASCADE")
    op.create_table(
        "series_vectors",
        sa.Column("series_name", sa.String, owner),
        sa.Column("last_date", sa.Date),
        sa.Column("revision", sa.Integer),
        sa.Column("ended_by", sa.Integer),
        sa.Column("packed_dates", sa.LargeBinary, nullable=False),
        sa.Column("packed_values", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("series_name", "last_date", "revision", name="pk_series_vectors"),
    )


def _add_actuals() -> None:
    key = "fk_monitor_actuals_monitor_name"
    op.create_table(
        "monitor_actuals",
        sa.Column(
            "monitor_name", sa.String, sa.ForeignKey("monitors.name", name=key, ondelete="CASCADE")
        ),
        sa.Column("day", sa.Integer),
        sa.Column("edition", sa.Integer),
        sa.Column("series_name", sa.String, nullable=False),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("recorded_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("loss_date", sa.Date, nullable=False),
        sa.Column("loss", sa.Double),
        sa.PrimaryKeyConstraint("monitor_name", "day", "edition", name="pk_monitor_actuals"),
    )
