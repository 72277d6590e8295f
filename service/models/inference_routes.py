"""What can be asked of a model besides predictions. None of it changes the model."""

import asyncio

from fastapi import APIRouter, Request
from starlette.responses import Response

from service.models.cache import version_for
from service.models.options import ETAG, EvaluateOptions, VersionOptions, Viewed, answer
from service.models.schemas import Covariance, Effects, Hypotheses, ModelName, Scores, TestResult
from service.models.store import ready
from service.tables import ReadOptions, Recipient, with_inferred
from service.web.bodies import parse_body, read_body
from service.web.context import context_of
from service.web.openapi import described, json_body, query_parameters, table_body
from service.web.options import parse_options, query_pairs
from service.web.pages import Page
from service.web.replies import json_reply
from service.web.rows import read_rows
from vicore.response.links.catalogue import catalogue
from vicore.results import LinkDescription

router = APIRouter(tags=["Inference"])


@router.get(
    "/models/{id}/covariance",
    summary="Get the covariance",
    response_model=Covariance,
    response_description="The matrix, and the names of its rows.",
    responses={200: ETAG},
    openapi_extra=described("version_gone", "not_ready"),
)
async def get_covariance(view: Viewed) -> Response:
    """The estimated covariance of the coefficients, of the kind that the spec chose."""
    model = view.version.model
    return await asyncio.to_thread(
        lambda: answer(view.version, {"names": model.names, "matrix": model.covariance})
    )


@router.get(
    "/models/{id}/effects",
    summary="Get each term's effect",
    response_model=Effects,
    response_description="A curve or a set of levels for each term.",
    responses={200: ETAG},
    openapi_extra=described("version_gone", "not_ready"),
)
async def get_effects(view: Viewed) -> Response:
    """Contributions to the linear predictor, with pointwise confidence bands."""
    model = view.version.model
    return await asyncio.to_thread(lambda: answer(view.version, {"effects": model.effects(view.level)}))


@router.post(
    "/models/{id}/test",
    summary="Test hypotheses",
    response_model=TestResult,
    response_description="The joint test.",
    responses={200: ETAG},
    openapi_extra=described(
        "version_gone",
        "not_ready",
        body=json_body(Hypotheses, {"hypotheses": [{"coefficients": {"x": 1}, "value": 0}]}),
        parameters=query_parameters(VersionOptions),
    ),
)
async def test_hypotheses(request: Request, name: ModelName) -> Response:
    """A Wald test that all of the linear hypotheses hold at once."""
    options, _ = parse_options(VersionOptions, query_pairs(request))
    version = await version_for(request, name, options.version)
    with await read_body(request, "max_json_bytes") as body:
        claims = await parse_body(body, Hypotheses, context_of(request).settings)
    return answer(version, dict(await asyncio.to_thread(version.model.test, claims.hypotheses)))


@router.post(
    "/models/{id}/evaluate",
    summary="Score a model on rows",
    response_model=Scores,
    response_description="Deviance, errors, balance, ranking and calibration.",
    responses={200: ETAG},
    openapi_extra=described(
        *("version_gone", "not_ready", "invalid_data", "unknown_column", "unknown_level"),
        body=table_body(),
        parameters=query_parameters(EvaluateOptions) + query_parameters(ReadOptions),
    ),
)
async def evaluate_model(request: Request, name: ModelName) -> Response:
    """Compares predictions with the responses in the rows sent. The model learns nothing from them."""
    options, reading = parse_options(EvaluateOptions, query_pairs(request))
    version = await version_for(request, name, options.version)
    model = ready(version)
    columns = with_inferred(model.columns, options.by)
    with await read_body(request) as body:
        rows = await read_rows(
            body, columns, reading, context_of(request).settings.table_limits, Recipient.of(model)
        )
    return answer(version, dict(await asyncio.to_thread(model.evaluate, rows.batch, by=options.by)))


@router.get(
    "/links",
    summary="List the links",
    response_model=Page[LinkDescription],
    response_description="All of them.",
)
async def list_links() -> Response:
    """Each link that a spec can name, with its formula and parameters."""
    return json_reply({"items": catalogue(), "next": None})
