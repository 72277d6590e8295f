"""`vifit keys`. The commands import what they need, so that the rest of `vifit` starts quickly."""

import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from vicore.errors import Error

if TYPE_CHECKING:
    from sqlalchemy import Connection

app = typer.Typer(
    help="Create, list and revoke API keys. Run it with the server's VIFIT_* settings.", no_args_is_help=True
)


class Scope(StrEnum):
    predict = "predict"
    read = "read"
    write = "write"


@app.command()
def create(
    name: Annotated[str, typer.Option(help="Whose key it is, for the list.")] = "unnamed",
    scope: Annotated[
        Scope, typer.Option(help="predict may only predict; read may also look; write may do anything.")
    ] = Scope.write,
) -> None:
    """Make a key and print it, this once. From then on the service needs a key from every caller."""
    from service.keys.store import create_key

    if not (name.isprintable() and 0 < len(name) <= 100):
        raise typer.BadParameter("Use 1 to 100 printable characters.", param_hint="--name")
    with transaction() as connection:
        key_id, key = create_key(connection, name, scope.value)
        database = connection.engine.url.database
    let_servers_notice()
    typer.echo(f"Created {key_id} with {scope.value} scope in {database}. It is shown only now.", err=True)
    typer.echo(key)


@app.command("list")
def list_keys() -> None:
    """Show each key's id, scope, dates and name."""
    from service.keys.store import all_keys

    def day(seconds: float | None) -> str:
        return "-" if seconds is None else f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%d}"

    with transaction() as connection:
        keys = all_keys(connection)
    rows = [(key.id, key.scope, day(key.created_at), day(key.revoked_at), key.name) for key in keys]
    for row in [("ID", "SCOPE", "CREATED", "REVOKED", "NAME"), *rows]:
        typer.echo("{:26}  {:7}  {:10}  {:10}  {}".format(*row))


@app.command()
def revoke(key_id: Annotated[str, typer.Argument(metavar="ID", help="From `vifit keys list`.")]) -> None:
    """Stop a key from working. Once this returns, no server accepts it."""
    from service.keys.store import revoke_key

    with transaction() as connection:
        revoke_key(connection, key_id)
    let_servers_notice()
    typer.echo(f"Revoked {key_id}.", err=True)


@contextmanager
def transaction() -> Iterator["Connection"]:
    from service.db.engine import OUTAGES
    from service.db.migrate import open_database
    from service.settings import load_settings

    try:
        with closing(open_database(load_settings())) as db, db.write() as connection:
            yield connection
    except OUTAGES:
        raise Error("unavailable", "The database is unreachable or the disk is full.") from None


def let_servers_notice() -> None:
    from service.keys.keyring import FRESH_SECONDS

    time.sleep(FRESH_SECONDS)
