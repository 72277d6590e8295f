"""Observing: a model learns new rows."""

from fastapi import APIRouter, Request
from starlette.responses import Response

from service.models.cache import version_for
from service.models.options import ETAG, IF_MATCH, check_expected, etag, expected_versions
from service.models.schemas import Answer, ModelName
from service.observations.committer import Committer
from service.observations.learning import Observation
from service.observations.progress import Progress, Receipt
from service.observations.streaming import Upload
from service.tables import ReadOptions, Recipient
from service.web.context import context_of
from service.web.idempotency import Key, claimed, look_up, receive_once
from service.web.openapi import described, query_parameters, table_body
from service.web.options import parse_options, query_pairs
from service.web.problems import explain, problem_reply
from service.web.replies import json_reply
from service.web.rows import read_rows
from vicore.errors import Error, invalid_spec
from vicore.results import Notice
from vicore.spec.records import Record, about

router = APIRouter(tags=["Streaming"])


class ObserveOptions(Record):
    commit_every: int | None = about(
        "Commit a CSV, TSV or NDJSON body of any length this many rows at a time, as it arrives. An error "
        "then says how many were learnt, and the same request with the same key goes on from there.",
        10_000,
        default=None,
        ge=1,
    )


class Observed(Answer):
    """What the rows did to the model. They are durable, and every worker now predicts from them."""

    n_obs: int = about("The rows that the model has learnt in all.", 1100)
    n_accepted: int = about("The body's rows that were learnt.", 100)
    n_dropped: int = about("Its rows that were left out for a missing value, or zero weight or exposure.", 0)
    notices: list[Notice] = about("What was unusual about these rows.", [])


@router.post(
    "/models/{id}/observe",
    summary="Learn from new rows",
    response_model=Observed,
    response_description="The new version.",
    responses={200: ETAG},
    openapi_extra=described(
        *("not_updatable", "version_mismatch", "invalid_data", "unknown_column", "unknown_level"),
        *("not_converged", "no_solution"),
        body=table_body(),
        parameters=[*query_parameters(ObserveOptions), *query_parameters(ReadOptions), IF_MATCH],
        idempotent=True,
    ),
)
async def observe(request: Request, name: ModelName) -> Response:
    """Updates the coefficients and their covariance with all of the rows or none, as one new version."""
    options, reading = parse_options(ObserveOptions, query_pairs(request))
    if options.commit_every:
        return await observe_in_batches(request, name, options.commit_every, reading)
    context = context_of(request)
    async with receive_once(request) as (body, key):
        if key.earlier:
            return acknowledge(key.earlier)
        known = await version_for(request, name)
        rows = await read_rows(
            body,
            known.model.columns or None,
            reading,
            context.settings.table_limits,
            Recipient.of(known.model),
        )
        observation = Observation(rows, expected_versions(request), key)
        return acknowledge((await context.part(Committer).observe(known.model_id, observation)).receipt)


async def observe_in_batches(request: Request, name: str, batch_rows: int, reading: ReadOptions) -> Response:
    context, expected = context_of(request), expected_versions(request)
    if batch_rows > context.settings.max_commit_every:
        limit = f"{context.settings.max_commit_every:,}"
        raise invalid_spec("_commit_every", f"_commit_every is over the limit of {limit}. Commit more often.")
    with claimed(request) as digest:
        key = await look_up(request, digest, b"in batches") if digest else Key()
        if key.earlier:
            progress = Progress(**key.earlier)
            known = await version_for(request, progress.receipt["model_id"])
        else:
            progress = Progress.starting_at(known := await version_for(request, name))
            check_expected(expected, progress.receipt["model_id"], progress.receipt["version"])
        upload = Upload(context, key, progress, expected)
        try:
            return acknowledge(await upload.run(request, batch_rows, reading, Recipient.of(known.model)))
        except Exception as failure:
            return interrupted(explain(failure), upload.progress)


def acknowledge(receipt: Receipt) -> Response:
    return json_reply(receipt, headers=etag(receipt["version"]))


def interrupted(error: Error, progress: Progress) -> Response:
    if progress.n_rows:
        detail = f"{error.detail} The body's first {progress.n_rows:,} rows have been committed."
        error = Error(error.code, detail, error.faults)
    return problem_reply(error, **{count: progress.receipt[count] for count in ("n_accepted", "n_dropped")})
