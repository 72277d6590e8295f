"""Routes for machines that watch the service."""

import asyncio
import os
import tempfile
import time
from collections.abc import Iterator, Sequence
from types import SimpleNamespace
from typing import Any, Literal

from fastapi import APIRouter, Request, Response
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric, SummaryMetricFamily
from sqlalchemy import Connection, func, select, union_all

from service.db.engine import OUTAGES, Database, upsert
from service.db.tables import datasets, fit_totals, fits, models, probes
from service.settings import Settings
from service.spool import spooled_bytes
from service.web.context import Context, context_of
from service.web.replies import json_reply
from vicore.errors import Error
from vicore.spec.records import Record, about

router = APIRouter(tags=["Operations"])

# More than an ordinary write needs, so that the probe fails no later than those do.
PROBE_BYTES = 64 * 1024
PROBE_PAUSE = 0.1
PROBE_PATIENCE = 4
LARGEST_MODELS = 20
NO_KEY: dict[str, object] = {"security": [{}]}


class Health(Record):
    """A probe's good news. Bad news is a problem reply."""

    status: Literal["ok"] = about("Always ok.", "ok")


def check_storage(db: Database, settings: Settings) -> None:
    """Really write, since a disk that is full and a database that is read-only can both still be read."""
    filler = os.urandom(PROBE_BYTES)
    try:
        settings.spool_dir.mkdir(exist_ok=True)
        with tempfile.TemporaryFile(dir=settings.spool_dir) as file:
            file.write(filler)
    except OSError as error:
        raise Error("unavailable", f"The data folder cannot be written to: {error.strerror}.") from None
    try:
        with db.write() as connection:
            upsert(connection, probes, id=1, filler=filler)
    except OUTAGES:
        raise Error("unavailable", "The database is unreachable, read-only or out of space.") from None


class Readiness:
    """Probes need no key, so however many arrive, they share a few checks a second."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._check: asyncio.Task[Error | None] | None = None
        self._ended = 0.0

    async def trouble(self) -> Error | None:
        if self._check is None or self._check.done():
            self._check = asyncio.create_task(self._run())
        try:
            return await asyncio.wait_for(asyncio.shield(self._check), PROBE_PATIENCE)
        except TimeoutError:
            return Error("unavailable", f"The database or the disk took over {PROBE_PATIENCE} s to answer.")

    async def _run(self) -> Error | None:
        await asyncio.sleep(max(0, self._ended + PROBE_PAUSE - time.monotonic()))
        try:
            await asyncio.to_thread(check_storage, self._context.db, self._context.settings)
        except Error as error:
            return error
        finally:
            self._ended = time.monotonic()
        return None


@router.get(
    "/healthz",
    summary="Is the process alive?",
    response_model=Health,
    response_description="It is.",
    openapi_extra=NO_KEY,
)
async def check_health() -> Response:
    """Answers whatever state the database is in. Restart the process if this fails."""
    return json_reply({"status": "ok"})


@router.get(
    "/readyz",
    summary="Can it take writes?",
    response_model=Health,
    response_description="The database and the data folder both took a write.",
    openapi_extra=NO_KEY,
)
async def check_readiness(request: Request) -> Response:
    """A 503 names the part that failed. The service recovers by itself once that part is back."""
    if error := await context_of(request).part(Readiness).trouble():
        raise Error(error.code, error.detail)
    return json_reply({"status": "ok"})


@router.get(
    "/metrics",
    summary="Prometheus metrics",
    response_class=Response,
    response_description="Prometheus's text format.",
    responses={
        200: {"content": {"text/plain": {"schema": {"type": "string"}, "example": "vifit_fits_queued 0.0\n"}}}
    },
)
async def get_metrics(request: Request) -> Response:
    """Requests and observed rows are those of this server's workers; fits and storage are the database's."""
    context = context_of(request)
    families = await context.metrics.collect()
    up = True
    try:
        families += await asyncio.to_thread(stored_metrics, context)
    except OUTAGES:
        up = False
    families.append(GaugeMetricFamily("vifit_database_up", "Whether the database answered.", up))
    text = generate_latest(SimpleNamespace(collect=lambda: families))
    return Response(text, media_type=CONTENT_TYPE_PLAIN_0_0_4)


def stored_metrics(context: Context) -> list[Metric]:
    size = context.db.size()
    with context.db.read() as connection:
        return [*fit_metrics(connection), *storage_metrics(connection, context.settings, size)]


def storage_metrics(connection: Connection, settings: Settings, database: int) -> Iterator[Metric]:
    storage = GaugeMetricFamily("vifit_storage_bytes", "Space taken.", labels=["kind"])
    storage.add_metric(["database"], database)
    storage.add_metric(["datasets"], int(connection.scalar(select(func.sum(datasets.c.n_bytes))) or 0))
    storage.add_metric(["uploads"], spooled_bytes(settings.spool_dir))
    yield storage
    about_rows = f"Stored observed rows, for the {LARGEST_MODELS} models that have most."
    rows = GaugeMetricFamily("vifit_model_rows_bytes", about_rows, labels=["model_id"])
    sizes = select(models.c.id, models.c.batch_bytes).where(~models.c.deleted, models.c.batch_bytes > 0)
    for model_id, size in connection.execute(
        sizes.order_by(models.c.batch_bytes.desc()).limit(LARGEST_MODELS)
    ):
        rows.add_metric([model_id], size)
    yield rows


def fit_metrics(connection: Connection) -> Iterator[Metric]:
    """From the tables, which also know of the fits that `vifit worker` ran."""
    spent = func.sum(fits.c.finished_at - fits.c.started_at)
    kept = select(fits.c.status, func.count().label("n"), spent.label("spent")).group_by(fits.c.status)
    rows: Sequence[Any] = connection.execute(union_all(kept, select(fit_totals))).all()
    counts = {status: sum(row.n for row in rows if row.status == status) for status, *_ in rows}
    unasked = connection.scalar(select(func.count()).where(fits.c.status == "queued", fits.c.automatic)) or 0
    asked = max(counts.get("queued", 0) - unasked, 0)
    yield GaugeMetricFamily("vifit_fits_queued", "Queue depth: fits that callers wait for.", asked)
    yield GaugeMetricFamily("vifit_refits_queued", "Automatic refits that wait.", unasked)
    yield GaugeMetricFamily("vifit_fits_running", "Fits that a worker holds.", counts.get("running", 0))
    ended = CounterMetricFamily("vifit_fits", "Fits that have ended.", labels=["status"])
    for status in ("succeeded", "failed", "cancelled"):
        ended.add_metric([status], counts.get(status, 0))
    yield ended
    seconds = sum(row.spent for row in rows if row.status == "succeeded")
    yield SummaryMetricFamily(
        "vifit_fit_duration_seconds",
        "Running time of fits that succeeded.",
        counts.get("succeeded", 0),
        seconds,
    )
