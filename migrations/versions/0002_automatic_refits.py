"""Automatic refits, refits under another spec, and the milestones of a stream."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def model_id() -> sa.Column[str]:
    return sa.Column("model_id", sa.String, sa.ForeignKey("models.id", ondelete="CASCADE"), primary_key=True)


def upgrade() -> None:
    for name in ("automatic", "new_spec"):
        op.add_column("fits", sa.Column(name, sa.Boolean, nullable=False, server_default=sa.false()))
    op.create_table(
        "refits",
        model_id(),
        sa.Column("fit_id", sa.String),
        sa.Column("not_before", sa.BigInteger, nullable=False),
        sa.Column("base", sa.BigInteger),
        sa.Column("state", sa.LargeBinary),
    )
    op.create_table(
        "milestones",
        model_id(),
        sa.Column("number", sa.BigInteger, primary_key=True),
        sa.Column("n_obs", sa.BigInteger, nullable=False),
        sa.Column("refitted", sa.Boolean, nullable=False),
        sa.Column("drift", sa.Boolean, nullable=False),
        sa.Column("staleness", sa.Double),
        sa.Column("half_life", sa.Double),
    )
    rollbacks = sa.text("restores IS NOT NULL")
    op.create_index(
        "ix_versions_rollbacks",
        "versions",
        ["model_id", "number", "restores"],
        sqlite_where=rollbacks,
        postgresql_where=rollbacks,
    )
