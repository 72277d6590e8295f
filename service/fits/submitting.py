"""Putting fits in the queue, once all that can be refused without the rows has been."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import pyarrow.parquet as pq
from sqlalchemy import Connection, Row

from service.datasets.files import dataset_path
from service.datasets.store import Writer, adding, find_dataset
from service.datasets.uploads import file_writer
from service.fits import queue
from service.fits.schemas import NewFit, Refit
from service.models.aliases import check_alias
from service.models.lineage import refit_base
from service.models.options import Expected, check_expected
from service.models.store import lock_model
from service.settings import Settings
from service.tables import (
    GZIP_MAGIC,
    Inflater,
    ReadOptions,
    Recipient,
    check_json_size,
    parse_json,
    store_json_table,
)
from service.tables.columns import match_columns
from service.web.bodies import Body, validated
from service.web.context import Context
from service.web.idempotency import Key
from vicore.design.plan import check_spec
from vicore.errors import Error, invalid_spec
from vicore.model import upkeep
from vicore.names import quote

CELL_BYTES = 8
_IDS_SEEN = 10_000
# More than gzip can achieve. The limit on JSON bounds the work already, so nothing need be held back.
DEFLATE_RATIO = 1100


def submit_fit(context: Context, body: Body, options: ReadOptions, key: Key) -> queue.FitRow:
    db, settings = context.db, context.settings
    new = validated(
        NewFit, form_fields(body, settings) if body.multipart else json_of(body.content(), settings)
    )
    check_spec(new.spec, settings.limits)
    if new.alias is not None:
        check_alias(new.alias)
    has_file = body.multipart and body.has_file
    if has_file + (new.data is not None) + (new.dataset_id is not None) != 1:
        ways = "`data`, `dataset_id` or the multipart field `file`"
        raise invalid_spec("data", f"Give the rows in exactly one way: {ways}.")

    recipient = Recipient.for_spec(new.spec)

    def enqueue(connection: Connection, dataset: Row[Any]) -> queue.FitRow:
        fit = queue.enqueue(
            connection,
            settings,
            spec=new.spec.model_dump(mode="json"),
            alias=new.alias,
            dataset_id=dataset.id,
            notices=[*dataset.notices, *rounded_ids(settings, dataset, recipient.ids)],
            refit=False,
            large=is_large(dataset.n_rows * len(dataset.columns), dataset.n_bytes, settings),
        )
        key.record(connection, {"fit_id": fit.id})
        return fit

    if new.dataset_id is not None:
        with db.write() as connection:
            return enqueue(connection, find_dataset(connection, new.dataset_id, lock=True))
    with db.read() as connection:
        queue.check_room(connection, settings)
    write: Writer = partial(
        store_json_table, new.data, options=options, limits=settings.table_limits, recipient=recipient
    )
    if has_file:
        write = file_writer(body, options, settings, recipient)
    with adding(db, settings, write, inline=True) as (connection, dataset):
        return enqueue(connection, dataset)


def rounded_ids(settings: Settings, dataset: Row[Any], ids: Collection[str]) -> Iterator[dict[str, str]]:
    """A dataset is typed before any formula is known, so its ids may have lost their spelling."""
    numbers = [column["name"] for column in dataset.columns if column["type"] == "number"]
    for name in match_columns(ids, numbers).values():
        values = []
        # A file that is lost is the fit's to report.
        with suppress(OSError), pq.ParquetFile(dataset_path(settings, dataset.id)) as file:
            values = next(file.iter_batches(_IDS_SEEN, columns=[name]))[0].to_pylist()
        if any(value % 1 for value in values if value):
            message = (
                f"Column {quote(name)} names a group's levels, and is stored as numbers with fractions. So "
                f"1.10 became the level 1.1, which the text 1.10 will not find. If they are codes, send the "
                f"table again with _types={name[:80]}:text."
            )
            yield {"code": "ids_as_numbers", "message": message}


def submit_refit(context: Context, name: str, body: Body, key: Key, expected: Expected) -> queue.FitRow:
    settings = context.settings
    given = form_fields(body, settings) if body.multipart else body.size and json_of(body.content(), settings)
    if (spec := validated(Refit, given or {}).spec) is not None:
        check_spec(spec, settings.limits)
    with context.db.read() as connection:
        base = refit_base(connection, name)
        dataset = find_dataset(connection, base.dataset_id) if base.dataset_id else None
    model = base.version.model
    upkeep.check_refit(model, spec or model.spec)
    n_rows = base.n_observed + (dataset.n_rows if dataset else 0)
    with context.db.write() as connection:
        if expected is not None:
            head = lock_model(connection, base.version.model_id)
            check_expected(expected, head.id, head.version)
        fit = queue.enqueue(
            connection,
            context.settings,
            spec=(spec or model.spec).model_dump(mode="json"),
            new_spec=spec is not None,
            model_id=base.version.model_id,
            dataset_id=base.dataset_id,
            notices=[],
            refit=True,
            large=is_large(n_rows * len(model.columns), dataset.n_bytes if dataset else 0, context.settings),
        )
        key.record(connection, {"fit_id": fit.id})
    return fit


def is_large(n_cells: int, n_bytes: int, settings: Settings) -> bool:
    """A guess from the table's size. A small fit that proves slow is made large after all."""
    # Long texts make a table of few cells heavy.
    weight = max(n_cells * CELL_BYTES, n_bytes // 4)
    return weight > min(settings.small_fit_cells * CELL_BYTES, settings.fit_memory_budget)


def json_of(text: bytes, settings: Settings) -> object:
    """JSON that holds a table may be gzipped, as on the other routes that take one."""
    limits = settings.table_limits
    if text.startswith(GZIP_MAGIC):
        inflater = Inflater(replace(limits, expansion=DEFLATE_RATIO))
        pieces = []
        for piece in inflater.feed(text):
            check_json_size(inflater.unpacked, limits)
            pieces.append(piece)
        inflater.finish()
        text = b"".join(pieces)
    return parse_json(text, limits)


def form_fields(body: Body, settings: Settings) -> dict[str, object]:
    """A form's fields as a JSON body would hold them. Browsers send a field that was left blank."""
    fields: dict[str, object] = {}
    for name, value in body.fields.items():
        if not value:
            continue
        try:
            fields[name] = (
                json_of(value, settings) if name in ("spec", "data") else value.decode(errors="replace")
            )
        except Error as error:
            raise Error(error.code, f"In the field `{name}`: {error.detail}", error.faults) from None
    return fields
