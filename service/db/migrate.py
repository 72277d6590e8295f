"""Brings a database to this release's schema."""

import time
from pathlib import Path
from typing import TYPE_CHECKING

from sqlalchemy import Connection, exc, func, inspect, select, text

from service.db.engine import OUTAGES, Database
from service.settings import Settings
from vicore.errors import Error

if TYPE_CHECKING:
    from alembic.config import Config

# Any number will do, so long as every release uses the same one.
MIGRATION_LOCK = 0x7669666974
START_WAIT_SECONDS = 15


def open_database(settings: Settings) -> Database:
    """Connect and migrate, allowing a database that is starting alongside a little time."""
    try:
        db = Database(settings)
    except OSError as error:
        raise Error("unavailable", f"VIFIT_DATA_DIR cannot be written to: {error}.") from None
    deadline = time.monotonic() + (0 if db.is_sqlite else START_WAIT_SECONDS)
    try:
        while True:
            try:
                migrate(db)
                return db
            except exc.DatabaseError as error:
                if time.monotonic() > deadline or not isinstance(error, OUTAGES):
                    reason = str(error.orig).partition("\n")[0]
                    detail = f"The database cannot be opened: {reason}. Check VIFIT_DATABASE_URL."
                    raise Error("unavailable", detail) from None
                time.sleep(0.5)
    except Error:
        db.close()
        raise


def migrate(db: Database) -> None:
    with db.read() as connection:
        if is_current(connection):
            return
    # Most starts have nothing to migrate, and are spared the time that Alembic takes to load.
    from alembic import command

    config = alembic_config()
    # Replicas that start together take turns, and all but the first find nothing left to do.
    with db.write(patient=True) as connection:
        if not db.is_sqlite:
            connection.execute(select(func.pg_advisory_xact_lock(MIGRATION_LOCK)))
        if not is_current(connection):
            config.attributes["connection"] = connection
            command.upgrade(config, "head")


def is_current(connection: Connection) -> bool:
    if not inspect(connection).has_table("alembic_version"):
        return False
    revision, known = connection.scalar(text("SELECT version_num FROM alembic_version")), revisions()
    if revision and revision not in known:
        raise Error(
            "unavailable",
            f"The database was written by a newer release of vifit (its schema is {revision!r}; this release "
            f"knows up to {known[-1]!r}). Upgrade vifit, or restore a backup from before.",
        )
    return bool(revision == known[-1])


def revisions() -> list[str]:
    """Oldest first. They are numbered, and each one's file starts with its number."""
    return sorted(
        path.name.partition("_")[0] for path in (migrations_folder() / "versions").glob("[0-9]*.py")
    )


def migrations_folder() -> Path:
    here = Path(__file__).parent
    checkout = here.parents[1]
    # Beside an installed copy, a folder named migrations would be some other package's.
    in_checkout = (checkout / "pyproject.toml").exists() and (checkout / "migrations" / "env.py").exists()
    return (checkout if in_checkout else here) / "migrations"


def alembic_config() -> "Config":
    from alembic.config import Config

    config = Config()
    config.set_main_option("script_location", str(migrations_folder()).replace("%", "%%"))
    return config
