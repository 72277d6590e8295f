"""What the fit routes take and give."""

from datetime import datetime
from typing import Annotated, Any, Literal

from fastapi import Path
from pydantic import WithJsonSchema
from sqlalchemy import Row

from service.datasets.schemas import EXAMPLE_ID as EXAMPLE_DATASET
from service.models.schemas import ALIAS_RULE, Model
from service.models.schemas import EXAMPLE_ID as EXAMPLE_MODEL
from service.web.openapi import EXAMPLE_ROWS, TABLE
from service.web.problems import Problem
from service.web.replies import moment
from vicore import FitSpec
from vicore.results import Notice
from vicore.spec.records import Checked, Record, about

EXAMPLE_ID = "f_0664a1c2b3d4e5f60718293a"
EXAMPLE_SPEC = {"formula": "y ~ x", "family": "poisson"}

FitId = Annotated[str, Path(alias="id", description="A fit's id.", examples=[EXAMPLE_ID])]
Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]


class NewFit(Checked):
    """What to fit, and on which rows: give either `data` or `dataset_id`."""

    spec: FitSpec = about("What to fit.", EXAMPLE_SPEC)
    data: Annotated[Any, WithJsonSchema(TABLE)] = about(
        "The rows. They are kept for refits, and deleted with the model.", EXAMPLE_ROWS, default=None
    )
    dataset_id: str | None = about("A table from POST /datasets.", EXAMPLE_DATASET, default=None)
    alias: str | None = about(
        f"A name to point at the model once it is fitted: {ALIAS_RULE}.", "demand", default=None
    )


class Refit(Checked):
    """How to refit a model."""

    spec: FitSpec | None = about("A whole spec, in place of the model's own.", EXAMPLE_SPEC, default=None)


class Fit(Record):
    """A job that makes a model or, for a refit, a model's next version."""

    id: str = about("The fit's id.", EXAMPLE_ID)
    status: Status = about("Where it stands. The last three are final.", "succeeded")
    progress: float = about("Roughly how much of this try is done, from 0 to 1.", 1.0)
    stage: str | None = about("What a running fit is doing, in words.", "solving")
    attempts: int = about("How many tries it has had; a try is repeated if its worker dies.", 1)
    created_at: datetime = about("When it was accepted.", "2026-03-01T12:00:00Z")
    started_at: datetime | None = about("When its latest try began.", "2026-03-01T12:00:00Z")
    finished_at: datetime | None = about("When it ended.", "2026-03-01T12:00:02Z")
    dataset_id: str | None = about("The table that it reads.", EXAMPLE_DATASET)
    notices: list[Notice] = about("What the reader inferred about that table.", [])
    model_id: str | None = about("The model that it made, or that it refits.", EXAMPLE_MODEL)
    version: int | None = about(
        "The version that it made; for an automatic refit, the one it landed with.", 1
    )
    automatic: bool = about("Whether it is a refit that the service began itself.", False, default=False)
    model: Model | None = about("That version. Null in lists, and once the model is deleted.", None)
    error: Problem | None = about("Why it failed.", None)


def fit_body(row: Row[Any], model: dict[str, Any] | None = None) -> dict[str, Any]:
    """A `Fit` as plain data."""
    body = {name: model if name == "model" else getattr(row, name) for name in Fit.model_fields}
    times = (name for name in ("created_at", "started_at", "finished_at") if body[name] is not None)
    return body | {name: moment(getattr(row, name)) for name in times}
