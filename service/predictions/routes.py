"""Predictions. One ordinary row is answered on the event loop; anything more goes to a thread."""

import asyncio
from collections.abc import Mapping
from typing import Any

from fastapi import APIRouter, Request
from starlette.responses import Response

from service.models.cache import version_for
from service.models.options import ETAG, answer, etag
from service.models.schemas import EXAMPLE_ID, ModelName
from service.models.store import Version, ready
from service.predictions.formats import JSON, WRITERS, columns_read, prediction_table, preferred_format
from service.predictions.schemas import Predictions, PredictOptions
from service.tables import ReadOptions, Recipient, read_query
from service.web.bodies import read_body
from service.web.context import context_of
from service.web.openapi import described, query_parameters, table_body
from service.web.options import defaults, parse_options, query_pairs
from service.web.rows import Rows, read_rows
from vicore.errors import Error

router = APIRouter(prefix="/models/{id}/predict", tags=["Predictions"])

# The state of a model of about 200 coefficients. Readying a wider one for single rows takes milliseconds.
ON_LOOP_STATE_BYTES = 700_000
PROBLEMS = ("version_gone", "not_ready", "invalid_data", "unknown_column", "unknown_level", "too_large")
OPTIONS = query_parameters(PredictOptions) + query_parameters(ReadOptions)
FEATURES = {
    "name": "features",
    "in": "query",
    "description": "A parameter for each feature, by its column's name. Repeat them all for several rows.",
    "style": "form",
    "explode": True,
    "schema": {
        "type": "object",
        "additionalProperties": {"type": "string"},
        "examples": [{"x": "1.5", "hour": "7"}],
    },
}
MODEL_HEADER = {
    "description": "With CSV and Arrow: the model that answered.",
    "schema": {"type": "string", "examples": [EXAMPLE_ID]},
}
CSV_EXAMPLE = "mean,linear,std_error,lower,upper,flags\n4.2,1.435,0.11,3.99,4.42,\n"
ANSWERS: dict[str, Any] = {
    "response_model": Predictions,
    "response_description": "JSON, or by `Accept` a table with a row for each prediction.",
    "responses": {
        200: {
            "headers": ETAG["headers"] | {"X-Model-ID": MODEL_HEADER},
            "content": {kind: {"schema": {"type": "string", "format": "binary"}} for kind in WRITERS}
            | {"text/csv": {"schema": {"type": "string"}, "example": CSV_EXAMPLE}},
        }
    },
}


@router.get(
    "",
    summary="Predict from a query",
    openapi_extra=described(*PROBLEMS, parameters=[FEATURES, *OPTIONS]),
    **ANSWERS,
)
async def predict_query(request: Request, name: ModelName) -> Response:
    """As in `?x=1.5&hour=7`. Options start with `_`; a column with an option's very name needs POST."""
    pairs, options = query_pairs(request), defaults(PredictOptions)
    row = dict(pairs)
    has_options = b"&_" in b"&" + request.scope["query_string"] or b"%5" in request.scope["query_string"]
    if has_options:
        # Until the model is known, any name might be one of its columns.
        options, _ = parse_options(PredictOptions, pairs, columns=row)
    version = await version_for(request, name, options.version)
    model, simple = ready(version), len(row) == len(pairs)
    columns = columns_read(model, options.interval)
    if has_options:
        features = (key for key in row if key[:1] != "_")
        _, reading = parse_options(PredictOptions, pairs, columns=[*columns, *features])
        simple = simple and not reading.model_fields_set
        check_no_clash(columns, row)
    if simple and (reply := await predict_one(request, version, row, options)):
        return reply

    def predict() -> Response:
        table = read_query(pairs, columns=columns, limits=context_of(request).settings.table_limits)
        return predict_all(request, version, Rows(table.arrow, table.arrow.num_rows, table.notices), options)

    return await asyncio.to_thread(predict)


@router.post(
    "",
    summary="Predict for a table",
    openapi_extra=described(*PROBLEMS, body=table_body(), parameters=OPTIONS),
    **ANSWERS,
)
async def predict_table(request: Request, name: ModelName) -> Response:
    """A row with a missing value has nulls and the flag `missing`."""
    options, reading = parse_options(PredictOptions, query_pairs(request))
    version = await version_for(request, name, options.version)
    columns = columns_read(ready(version), options.interval)
    recipient = Recipient.of(version.model, predicts=True)
    with await read_body(request) as body:
        rows = await read_rows(body, columns, reading, context_of(request).settings.table_limits, recipient)
    if rows.count == 1 and isinstance(rows.batch, dict):
        row = {column: cells[0] for column, cells in rows.batch.items()}
        if reply := await predict_one(request, version, row, options):
            return reply
    return await asyncio.to_thread(predict_all, request, version, rows, options)


def check_no_clash(columns: Mapping[str, object], row: Mapping[str, str]) -> None:
    for column in columns:
        if (
            column[:1] == "_"
            and column in row
            and column[1:] in (*PredictOptions.model_fields, *ReadOptions.model_fields)
        ):
            raise Error("invalid_spec", f"The column {column} has an option's name. Send the rows by POST.")


async def predict_one(
    request: Request, version: Version, row: Mapping[str, Any], options: PredictOptions
) -> Response | None:
    if options.interval != "confidence" or options.terms or format_for(request) != JSON:
        return None
    if version.size <= ON_LOOP_STATE_BYTES:
        prediction = version.model.predict_row(row, options.level)
    else:
        prediction = await asyncio.to_thread(version.model.predict_row, row, options.level)
    return answer(version, {"predictions": [prediction]}) if prediction else None


def predict_all(request: Request, version: Version, rows: Rows, options: PredictOptions) -> Response:
    prediction = version.model.predict(
        rows.batch,
        level=options.level,
        interval=options.interval,
        terms=options.terms,
        unknown=options.unknown,
        new_level=options.new_level,
    )
    kind = format_for(request)
    if kind == JSON:
        notices = {"notices": rows.notices} if rows.notices else {}
        return answer(version, {"predictions": prediction.rows(), **notices})
    headers = etag(version.number) | {"X-Model-ID": version.model_id, "Vary": "Accept"}
    return Response(WRITERS[kind](prediction_table(prediction)), headers=headers, media_type=kind)


def format_for(request: Request) -> str:
    return preferred_format(request.headers.get("accept", ""))
