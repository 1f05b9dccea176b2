"""Monitors with their published figures, and API keys."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.create_table(
        "monitors",
        sa.Column("name", sa.String, nullable=False),
        sa.Column("series_name", sa.String, nullable=False, index=True),
        sa.Column("spec", sa.JSON, nullable=False),
        sa.Column("version", sa.String, nullable=False),
        sa.Column("seen_revision", sa.Integer, nullable=False),
        sa.Column("failure", sa.JSON),
        sa.Column("latest", sa.Text, nullable=False),
        sa.Column("memory", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("name", name="pk_monitors"),
        sa.ForeignKeyConstraint(["series_name"], ["series.name"], name="fk_monitors_series_name"),
    )
    op.create_table(
        "monitor_figures",
        sa.Column("monitor_name", sa.String, nullable=False),
        sa.Column("day", sa.Integer, nullable=False),
        sa.Column("edition", sa.Integer, nullable=False),
        sa.Column("origin", sa.String, nullable=False),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("published_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("fingerprint", sa.String, nullable=False),
        sa.Column("figure", sa.JSON, nullable=False),
        sa.PrimaryKeyConstraint("monitor_name", "day", "edition", name="pk_monitor_figures"),
        sa.ForeignKeyConstraint(
            ["monitor_name"],
            ["monitors.name"],
            name="fk_monitor_figures_monitor_name",
            ondelete="CASCADE",
        ),
    )
    sweep = op.create_table(
        "monitor_sweep",
        sa.Column("id", sa.Integer, nullable=False),
        sa.Column("requests", sa.Integer, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_monitor_sweep"),
    )
    op.bulk_insert(sweep, [{"id": 1, "requests": 0}])
    op.create_table(
        "api_keys",
        sa.Column("digest", sa.String, nullable=False),
        sa.Column("name", sa.String, nullable=False),
        sa.Column("scope", sa.String, nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("revoked_at", sa.DateTime(timezone=True)),
        sa.PrimaryKeyConstraint("digest", name="pk_api_keys"),
    )
