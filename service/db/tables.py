"""Every table. Times are seconds since 1970. A change here needs a migration."""

import secrets
import time

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    ForeignKeyConstraint,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    String,
    Table,
    false,
    text,
)

from service.db.pieces import Pieces

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "ix": "ix_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_name)s",
    }
)


def new_id(prefix: str) -> str:
    """Ids sort by age, so that a list's cursor is just the last id that it showed."""
    return f"{prefix}_{time.time_ns() // 1000:014x}{secrets.token_hex(5)}"


def id_pattern(prefix: str) -> str:
    return f"{prefix}_[0-9a-f]{{24}}"


datasets = Table(
    "datasets",
    metadata,
    Column("id", String, primary_key=True),
    Column("created_at", Double, nullable=False),
    Column("n_rows", BigInteger, nullable=False),
    Column("n_bytes", BigInteger, nullable=False),
    Column("columns", JSON, nullable=False),
    Column("notices", JSON, nullable=False),
    # Rows that came with a fit: they are not listed, and go when their model does.
    Column("inline", Boolean, nullable=False),
)

# A fit's row is also its queue entry. Its dataset and model may be deleted while it stays as a record.
fits = Table(
    "fits",
    metadata,
    Column("id", String, primary_key=True),
    Column("created_at", Double, nullable=False),
    Column("started_at", Double),
    Column("finished_at", Double),
    Column("status", String, nullable=False, index=True),
    Column("progress", Double, nullable=False),
    Column("stage", String),
    Column("spec", JSON, nullable=False),
    Column("alias", String),
    Column("dataset_id", String, index=True),
    Column("notices", JSON, nullable=False),
    Column("refit", Boolean, nullable=False),
    Column("model_id", String),
    Column("version", BigInteger),
    Column("large", Boolean, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("lease", String),
    Column("lease_until", Double),
    Column("error", JSON(none_as_null=True)),
    Column("automatic", Boolean, nullable=False, server_default=false()),
    # For a refit: whether `spec` takes the place of the model's own.
    Column("new_spec", Boolean, nullable=False, server_default=false()),
)

# For each status, the fits whose records have been deleted.
fit_totals = Table(
    "fit_totals",
    metadata,
    Column("status", String, primary_key=True),
    Column("n", BigInteger, nullable=False),
    Column("seconds", Double, nullable=False),
)

# Blobs come last in each table, where SQLite need not read past them to reach the other columns.
models = Table(
    "models",
    metadata,
    Column("id", String, primary_key=True),
    Column("version", BigInteger, nullable=False),
    # The kind of version 1: fit, empty or import.
    Column("origin", String, nullable=False),
    Column("dataset_id", ForeignKey("datasets.id", ondelete="RESTRICT"), index=True),
    Column("created_at", Double, nullable=False),
    Column("updated_at", Double, nullable=False),
    # What it would take to rebuild the current version from the latest snapshot.
    Column("replay_versions", Integer, nullable=False),
    Column("replay_bytes", BigInteger, nullable=False),
    Column("replay_seconds", Double, nullable=False, server_default="0"),
    Column("stamp", BigInteger, nullable=False, server_default="0"),
    # The stored rows of all its observes.
    Column("batch_bytes", BigInteger, nullable=False, server_default="0"),
    # Under keep_rows, three version numbers: rows up to the first are still to be deleted, those up to the
    # second are gone, and before the third only a version with a snapshot can be loaded.
    Column("fold_line", BigInteger, nullable=False, server_default="0"),
    Column("trimmed", BigInteger, nullable=False, server_default="0"),
    Column("replay_from", BigInteger, nullable=False, server_default="0"),
    # It is gone, but some of what it stored is still to be cleared.
    Column("deleted", Boolean, nullable=False, server_default=false()),
    # Null for a large model, whose current version is rebuilt like any other.
    Column("state", LargeBinary),
)

# The log of what happened to a model. It holds the observed rows, so only keep_rows prunes it.
versions = Table(
    "versions",
    metadata,
    Column("model_id", ForeignKey("models.id", ondelete="CASCADE"), primary_key=True),
    Column("number", BigInteger, primary_key=True),
    Column("kind", String, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("n_obs", BigInteger, nullable=False),
    Column("n_accepted", BigInteger),
    Column("n_dropped", BigInteger),
    Column("loss", Double),
    Column("restores", BigInteger),
    Column("estimates", LargeBinary),
    Column("batch", LargeBinary),
    Column("stamp", BigInteger, nullable=False, server_default="0"),
    # The time that replaying its rows on the version before takes; null if that would not give it.
    Column("replay_seconds", Double),
    Index(
        "ix_versions_rollbacks",
        *("model_id", "number", "restores"),
        sqlite_where=text("restores IS NOT NULL"),
        postgresql_where=text("restores IS NOT NULL"),
    ),
)

# How the stream stood at some of the versions: wherever something happened, and at ever wider intervals.
milestones = Table(
    "milestones",
    metadata,
    Column("model_id", ForeignKey("models.id", ondelete="CASCADE"), primary_key=True),
    Column("number", BigInteger, primary_key=True),
    Column("n_obs", BigInteger, nullable=False),
    Column("refitted", Boolean, nullable=False),
    Column("drift", Boolean, nullable=False),
    Column("staleness", Double),
    Column("half_life", Double),
)

# A model's automatic refit in the background: under way, waiting for an observe to land with, or failed.
refits = Table(
    "refits",
    metadata,
    Column("model_id", ForeignKey("models.id", ondelete="CASCADE"), primary_key=True),
    Column("fit_id", String),
    # After a failure, the rows that the model must have before the next try.
    Column("not_before", BigInteger, nullable=False),
    # The result, and the version whose rows it has learnt.
    Column("base", BigInteger),
    Column("state", LargeBinary),
)

snapshots = Table(
    "snapshots",
    metadata,
    Column("model_id", ForeignKey("models.id", ondelete="CASCADE"), primary_key=True),
    Column("number", BigInteger, primary_key=True),
    # Null is for ever. Once past, a snapshot stays only while recent versions are rebuilt from it.
    Column("kept_until", Double),
    # Empty where the version is kept, but rebuilt from an earlier snapshot.
    Column("state", LargeBinary, nullable=False),
)


def pieces_of(column: Column[bytes], name: str) -> Pieces:
    keys = column.table.primary_key.columns
    table = Table(
        name,
        metadata,
        *(Column(key.name, key.type, primary_key=True) for key in keys),
        Column("position", Integer, primary_key=True),
        Column("data", LargeBinary, nullable=False),
        ForeignKeyConstraint(keys.keys(), list(keys), ondelete="CASCADE"),
    )
    return Pieces(column, table)


BATCHES = pieces_of(versions.c.batch, "batch_pieces")
SNAPSHOTS = pieces_of(snapshots.c.state, "snapshot_pieces")
REFITS = pieces_of(refits.c.state, "refit_pieces")

aliases = Table(
    "aliases",
    metadata,
    Column("name", String, primary_key=True),
    Column("model_id", ForeignKey("models.id", ondelete="CASCADE"), nullable=False, index=True),
    Column("updated_at", Double, nullable=False),
)

idempotency_keys = Table(
    "idempotency_keys",
    metadata,
    # A hash of the caller, the path and the key.
    Column("digest", String, primary_key=True),
    Column("fingerprint", String, nullable=False),
    Column("created_at", Double, nullable=False, index=True),
    Column("outcome", LargeBinary, nullable=False),
)

# One row, which /readyz overwrites to learn whether the database takes writes.
probes = Table(
    "probes",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    Column("filler", LargeBinary, nullable=False),
)

api_keys = Table(
    "api_keys",
    metadata,
    Column("id", String, primary_key=True),
    Column("name", String, nullable=False),
    Column("scope", String, nullable=False),
    Column("digest", String(64), nullable=False, unique=True),
    Column("created_at", Double, nullable=False),
    Column("revoked_at", Double),
)
