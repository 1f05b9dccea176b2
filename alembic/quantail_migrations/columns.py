"""Columns that several migrations create. Like the migrations, these are never edited."""

import sqlalchemy as sa
from sqlalchemy.schema import SchemaItem


def record_columns(table: str) -> list[SchemaItem]:
    return [
        sa.Column("id", sa.String, nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False, index=True),
        sa.Column("package_version", sa.String, nullable=False),
        sa.PrimaryKeyConstraint("id", name=f"pk_{table}"),
    ]


def series_columns(table: str) -> list[SchemaItem]:
    return [
        sa.Column("series_name", sa.String, index=True),
        sa.Column("series_revision", sa.Integer),
        sa.ForeignKeyConstraint(
            ["series_name", "series_revision"],
            ["series_revisions.series_name", "series_revisions.revision"],
            name=f"fk_{table}_series_name",
        ),
    ]
