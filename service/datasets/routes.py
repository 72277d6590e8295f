"""Uploading, listing and deleting datasets."""

import asyncio
from typing import Any

from fastapi import APIRouter, Request, Response
from sqlalchemy import select

from service.datasets import store
from service.datasets.schemas import Dataset, DatasetId, dataset_body
from service.datasets.uploads import Uploads, file_writer
from service.db.tables import datasets
from service.tables import ReadOptions
from service.web.context import context_of
from service.web.idempotency import receive_once
from service.web.openapi import described, query_parameters, table_body
from service.web.pages import Page, Paged
from service.web.replies import json_reply

router = APIRouter(tags=["Datasets"])


@router.post(
    "/datasets",
    summary="Upload a table",
    status_code=201,
    response_model=Dataset,
    response_description="The stored dataset.",
    openapi_extra=described(
        "invalid_data", body=table_body(), parameters=query_parameters(ReadOptions), idempotent=True
    ),
)
async def create_dataset(request: Request) -> Response:
    """Stores a table for any number of fits. It may be larger than memory, and appears only once it is whole.

    The format, encoding and column types are inferred; `notices` says how, and the options override that.
    """
    context = context_of(request)
    options = ReadOptions.from_query(request.query_params.multi_items(), bare=True)
    async with receive_once(request) as (body, key):

        def add() -> dict[str, Any]:
            write = file_writer(body, options, context.settings)
            with store.adding(context.db, context.settings, write, inline=False) as (connection, row):
                key.record(connection, created := dataset_body(row))
            return created

        dataset = key.earlier or await context.part(Uploads).convert(body, add)
    return json_reply(dataset, 201, {"Location": f"/datasets/{dataset['id']}"})


@router.get(
    "/datasets", summary="List datasets", response_model=Page[Dataset], response_description="A page of them."
)
async def list_datasets(request: Request, page: Paged) -> Response:
    """Newest first. Rows that were sent along with a fit belong to its model, and are not listed."""
    uploaded = select(datasets).where(~datasets.c.inline)
    rows, cursor = await context_of(request).db.reading(page.fetch, uploaded, datasets.c.id)
    return json_reply({"items": [dataset_body(row) for row in rows], "next": cursor})


@router.get(
    "/datasets/{id}",
    summary="Describe a dataset",
    response_model=Dataset,
    response_description="The dataset.",
)
async def get_dataset(request: Request, dataset_id: DatasetId) -> Response:
    """Its size, its columns and what was inferred in reading it."""
    return json_reply(dataset_body(await context_of(request).db.reading(store.find_dataset, dataset_id)))


@router.delete(
    "/datasets/{id}",
    summary="Delete a dataset",
    status_code=204,
    response_description="It is gone.",
    openapi_extra=described("in_use"),
)
async def delete_dataset(request: Request, dataset_id: DatasetId) -> Response:
    """Refused while a model that was fitted on it exists, or a fit on it is queued or running."""
    context = context_of(request)
    await asyncio.to_thread(store.delete_dataset, context.db, context.settings, dataset_id)
    await asyncio.to_thread(context.db.fill_reserve)
    return Response(status_code=204)
