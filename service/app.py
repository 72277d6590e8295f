"""The web application: its routes, its middleware and what runs beside them."""

import asyncio
import gc
import multiprocessing
import signal
import threading
from collections.abc import AsyncIterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from functools import cache, partial
from importlib.metadata import version
from types import FrameType

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline
from starlette.middleware import Middleware

from service.datasets.routes import router as datasets
from service.datasets.uploads import Uploads
from service.db.migrate import open_database
from service.fits.routes import router as fits
from service.fits.runner import Runner
from service.keys.keyring import Keyring
from service.models.alias_routes import router as aliases
from service.models.group_routes import router as groups
from service.models.inference_routes import router as inference
from service.models.routes import router as models
from service.models.shortcut import Shortcut
from service.models.upkeep import Upkeep
from service.models.version_routes import router as versions
from service.observations.routes import router as observations
from service.predictions.routes import router as predictions
from service.reports.routes import router as reports
from service.settings import load_settings
from service.web import openapi
from service.web.access import Access
from service.web.context import Context
from service.web.exchange import Exchange
from service.web.logs import configure_logs
from service.web.prefix import Prefix
from service.web.probes import router as probes
from service.web.problems import HANDLERS
from vicore.numerics.threads import own_threads

THREADS = 32
DESCRIPTION = """\
Fits generalized linear and additive models under any link, keeps them learning from a stream of
rows, and serves predictions with intervals. Errors are `application/problem+json`, with a stable `code`.
"""
ROUTERS = [
    datasets,
    fits,
    models,
    predictions,
    observations,
    versions,
    inference,
    groups,
    aliases,
    reports,
    probes,
]


def create_api() -> FastAPI:
    """The routes alone, which is all that the OpenAPI document needs."""
    app = FastAPIOffline(
        title="vifit",
        version=version("vifit"),
        description=DESCRIPTION,
        redoc_url=None,
        static_url="/docs/static",
        redirect_slashes=False,
        lifespan=lifespan,
        exception_handlers=HANDLERS,
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
        # Spans would carry query strings, and so users' rows, to any exporter in the environment.
        telemetry={"tracing": False, "metrics": False, "logs": False, "auto_configure": False},
        swagger_ui_parameters={"validatorUrl": None},
    )
    for router in ROUTERS:
        app.include_router(router)
    app.openapi = cache(partial(openapi.document, app))  # type: ignore[method-assign]
    return app


def create_app() -> FastAPI:
    """One serving process's application, set up by the environment."""
    settings = load_settings()
    configure_logs(settings.log_level)
    app = create_api()
    context = app.state.context = Context(settings, open_database(settings))
    # Outermost first.
    app.user_middleware = [
        Middleware(Exchange, context.metrics),
        Middleware(Access, Keyring(context.db, settings), settings),
        Middleware(Shortcut, [predictions, observations]),
        Middleware(Prefix, settings.root_path or ""),
    ]
    return app


@asynccontextmanager
async def lifespan(app: FastAPI) -> AsyncIterator[None]:
    context: Context = app.state.context
    # The default pool has so few threads that a handful of slow requests would hold up every commit.
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(THREADS))
    stop_with_supervisor()
    pruning = asyncio.create_task(context.part(Upkeep).keep_on())
    runner = context.part(Runner)
    runner.start(context.settings.run_fits)
    context.part(Uploads).on_large = runner.warm_up
    drain_on_signal(runner)
    # What was imported stays for good, so full collections need not stall requests to look through it.
    gc.freeze()
    try:
        # Requests are this process's parallelism. BLAS's threads, which spin while they wait for each
        # other, would make a small update a hundred times slower whenever the cores are busy.
        with own_threads():
            yield
    finally:
        pruning.cancel()
        await asyncio.to_thread(runner.stop)
        context.close()


def drain_on_signal(runner: Runner) -> None:
    """The lifespan ends only after the last request, and requests that wait for fits must hear sooner."""
    if threading.current_thread() is not threading.main_thread():
        return
    uvicorns = signal.getsignal(signal.SIGTERM)

    def handle(number: int, frame: FrameType | None) -> None:
        runner.begin_drain()
        if callable(uvicorns):
            uvicorns(number, frame)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, handle)


def stop_with_supervisor() -> None:
    """Workers that outlived a killed supervisor would hold its port against the next start."""
    if supervisor := multiprocessing.parent_process():
        loop = asyncio.get_running_loop()

        def stop() -> None:
            loop.remove_reader(supervisor.sentinel)
            signal.raise_signal(signal.SIGTERM)

        loop.add_reader(supervisor.sentinel, stop)
