"""A whole copy of a recent revision of each series, so that reading stays quick as it grows."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("series", sa.Column("read_from", sa.Integer, nullable=False, server_default="0"))
    op.execute("UPDATE series SET read_from = snapshot")
    op.create_table(
        "series_copies",
        sa.Column("series_name", sa.String, nullable=False),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("packed_dates", sa.LargeBinary),
        sa.Column("packed_values", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("series_name", name="pk_series_copies"),
        sa.ForeignKeyConstraint(
            ["series_name"],
            ["series.name"],
            name="fk_series_copies_series_name",
            ondelete="CASCADE",
        ),
    )
