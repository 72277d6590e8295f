"""The `vifit` command. Each command imports what it needs, so that the others start quickly."""

import math
import os
import signal
import sys
from contextlib import closing, nullcontext
from typing import Annotated

import typer

from service.keys.commands import app as keys
from service.offline.commands import evaluate, fit, predict
from service.worker import worker
from vicore.errors import Error

commands = typer.Typer(
    help="Fit, stream and serve generalized linear and additive models.",
    no_args_is_help=True,
    add_completion=False,
    # Tracebacks would show local variables, and with them keys and users' rows.
    pretty_exceptions_enable=False,
)


@commands.command()
def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on.")] = 8000,
    workers: Annotated[int, typer.Option(min=1, help="How many processes answer requests.")] = 1,
    no_auth: Annotated[
        bool, typer.Option("--no-auth", help="Serve without keys on any address and under any host name.")
    ] = False,
    root_path: Annotated[
        str | None, typer.Option(help="The path prefix that a proxy strips, such as /vifit.")
    ] = None,
) -> None:
    """Migrate the database and serve the API."""
    import uvicorn

    from service.db.migrate import open_database
    from service.settings import load_settings
    from service.web.access import check_exposure
    from service.web.logs import configure_logs
    from service.web.metrics import shared_folder

    if no_auth:
        os.environ["VIFIT_NO_AUTH"] = "true"
    if root_path is not None:
        os.environ["VIFIT_ROOT_PATH"] = root_path
    settings = load_settings()
    configure_logs(settings.log_level)
    with closing(open_database(settings)) as db:
        check_exposure(host, db, settings)
    # Once it has drained, uvicorn raises the signal again, which would otherwise count as a failure.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with shared_folder() if workers > 1 else nullcontext():
        uvicorn.run(
            "service.app:create_app",
            factory=True,
            host=host,
            port=port,
            workers=workers,
            lifespan="on",
            ws="none",
            log_config=None,
            access_log=False,
            server_header=False,
            # Longer than clients and proxies keep a connection, so that they never reuse one as it closes.
            timeout_keep_alive=75,
            timeout_graceful_shutdown=math.ceil(settings.drain_seconds),
            timeout_worker_healthcheck=60,
        )


commands.command()(worker)
commands.add_typer(keys, name="keys")
commands.command()(fit)
commands.command()(predict)
commands.command()(evaluate)


@commands.command()
def openapi() -> None:
    """Print the API's OpenAPI document."""
    from service.app import create_api
    from service.web.openapi import as_yaml

    sys.stdout.buffer.write(as_yaml(create_api().openapi()).encode())


def app() -> None:
    try:
        commands()
    except Error as error:
        typer.echo(f"vifit: {error.detail}", err=True)
        sys.exit(1)
