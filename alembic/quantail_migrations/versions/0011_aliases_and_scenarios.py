"""A series may have a currency pair and other names, or be a vector of scenarios."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    for column in (
        sa.Column("pair", sa.String),
        sa.Column("aliases", sa.JSON, nullable=False, server_default="[]"),
        sa.Column("scenarios", sa.Boolean, nullable=False, server_default=sa.false()),
    ):
        op.add_column("series_revisions", column)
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
