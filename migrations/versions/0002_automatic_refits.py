"""Automatic refits, the milestones of a stream, stamps on versions, and long values in pieces."""

from contextlib import closing

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

PIECE_BYTES = 8 * 2**20


def model_id() -> sa.Column[str]:
    return sa.Column("model_id", sa.String, sa.ForeignKey("models.id", ondelete="CASCADE"), primary_key=True)


def upgrade() -> None:
    add_refits()
    add_fit_totals()
    extend_models()
    add_pieces("batch_pieces", "versions", "batch", "model_id", "number")
    add_pieces("snapshot_pieces", "snapshots", "state", "model_id", "number")
    add_pieces("refit_pieces", "refits", "state", "model_id")


def add_fit_totals() -> None:
    totals = op.create_table(
        "fit_totals",
        sa.Column("status", sa.String, primary_key=True),
        sa.Column("n", sa.BigInteger, nullable=False),
        sa.Column("seconds", sa.Double, nullable=False),
    )
    op.bulk_insert(
        totals, [{"status": s, "n": 0, "seconds": 0} for s in ("succeeded", "failed", "cancelled")]
    )


def extend_models() -> None:
    for table in ("models", "versions"):
        op.add_column(table, sa.Column("stamp", sa.BigInteger, nullable=False, server_default="0"))
    op.add_column("versions", sa.Column("replay_seconds", sa.Double))
    op.add_column("models", sa.Column("replay_seconds", sa.Double, nullable=False, server_default="0"))
    for name in ("batch_bytes", "fold_line", "trimmed", "replay_from"):
        op.add_column("models", sa.Column(name, sa.BigInteger, nullable=False, server_default="0"))
    op.add_column("models", sa.Column("deleted", sa.Boolean, nullable=False, server_default=sa.false()))
    # The state may now be null, and stays last. Copying the table instead would cascade on SQLite.
    op.execute("ALTER TABLE models RENAME COLUMN state TO old_state")
    op.add_column("models", sa.Column("state", sa.LargeBinary))
    stored = "SELECT coalesce(sum(length(batch)), 0) FROM versions WHERE model_id = models.id"
    op.execute(f"UPDATE models SET state = old_state, batch_bytes = ({stored})")
    op.execute("ALTER TABLE models DROP COLUMN old_state")


def add_pieces(name: str, owner: str, column: str, *keys: str) -> None:
    op.create_table(
        name,
        *(sa.Column(key, sa.BigInteger if key == "number" else sa.String, primary_key=True) for key in keys),
        sa.Column("position", sa.Integer, primary_key=True),
        sa.Column("data", sa.LargeBinary, nullable=False),
        sa.ForeignKeyConstraint(keys, [f"{owner}.{key}" for key in keys], ondelete="CASCADE"),
    )
    connection = op.get_bind()
    if connection.dialect.name == "postgresql":
        # Its compression is slower than the disk.
        op.execute(f"ALTER TABLE {name} ALTER COLUMN data SET STORAGE EXTERNAL")
    listed, same = ", ".join(keys), " AND ".join(f"{key} = :{key}" for key in keys)
    long = sa.text(f"SELECT {listed} FROM {owner} WHERE length({column}) > {PIECE_BYTES}")
    for key in connection.execute(long).mappings().all():
        # As text, which is the driver's default, PostgreSQL could not send the longest values.
        if connection.dialect.name == "postgresql":
            where = " AND ".join(f"{key} = %({key})s" for key in keys)
            with closing(connection.connection.cursor(binary=True)) as cursor:
                (value,) = cursor.execute(f"SELECT {column} FROM {owner} WHERE {where}", dict(key)).fetchone()
        else:
            value = connection.scalar(sa.text(f"SELECT {column} FROM {owner} WHERE {same}"), dict(key))
        first = sa.text(f"UPDATE {owner} SET {column} = :data WHERE {same}")
        connection.execute(first, {**key, "data": value[:PIECE_BYTES]})
        rest = sa.table(name, *map(sa.column, (*keys, "position", "data"))).insert()
        for position, start in enumerate(range(PIECE_BYTES, len(value), PIECE_BYTES), 1):
            connection.execute(
                rest, {**key, "position": position, "data": value[start : start + PIECE_BYTES]}
            )


def add_refits() -> None:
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
