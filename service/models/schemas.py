"""What the model routes take and give."""

from datetime import datetime
from typing import Annotated, Any, Literal

from fastapi import Path

from service.models.store import Version
from vicore import FitSpec
from vicore.results import Effect, Evaluation, Figure, Hypothesis, ModelDescription, WaldTest
from vicore.spec.records import Checked, Record, about

EXAMPLE_ID = "m_0664a1c2b3d4e5f60718293a"
ALIAS_RULE = "up to 100 letters, digits, `_`, `.` and `-`; not `import`, and not starting with `m_`"

ModelName = Annotated[str, Path(alias="id", description="A model's id or alias.", examples=["demand"])]


class Identity(Record):
    id: str = about("The model's id.", EXAMPLE_ID)
    version: int = about("The version described, counted from 1.", 3)


class Model(ModelDescription, Identity):
    """One version of a stored model."""


def model_body(version: Version, level: float = 0.95) -> dict[str, Any]:
    """A `Model` as plain data. It does arithmetic, so call it off the event loop."""
    described = version.model.describe(level).model_dump(mode="json")
    return {"id": version.model_id, "version": version.number, **described}


class Answer(Record):
    model_id: str = about("The model that answered.", EXAMPLE_ID)
    version: int = about("The version that answered.", 3)


class Covariance(Answer):
    """The covariance of the coefficients."""

    names: list[str] = about("The coefficients, in the order of the rows and columns.", ["(Intercept)", "x"])
    matrix: list[list[Figure]] = about("Null where a coefficient has none.", [[0.04, -0.01], [-0.01, 0.02]])


class Effects(Answer):
    """Each term's contribution to the linear predictor."""

    effects: list[Effect] = about("One for each term but the intercept.", [])


class TestResult(WaldTest, Answer):
    """A joint Wald test of the hypotheses."""


class Scores(Evaluation, Answer):
    """How well the model predicts the rows that were sent."""


class VersionEntry(Record):
    """One version, and what made it."""

    version: int = about("Its number.", 3)
    kind: Literal["fit", "empty", "import", "observe", "rollback", "refit", "settings"] = about(
        "What made it.", "observe"
    )
    created_at: datetime = about("When it was made.", "2026-03-01T12:00:00Z")
    n_obs: int = about("The rows that it has learnt in all.", 1100)
    n_accepted: int | None = about("For an observe, the rows learnt.", 100)
    n_dropped: int | None = about("For an observe, the rows left out.", 0)
    loss: Figure = about("For an observe, the mean deviance of its rows before it learnt them.", 1.13)
    restores: int | None = about("For a rollback, the version that it equals.", 2)
    refitted: bool = about("Whether an automatic refit came with this observe.", False, default=False)


class NewModel(Checked):
    """A model that will learn from observed rows alone."""

    spec: FitSpec = about("What to fit.", {"formula": "y ~ x + C(hour)", "family": "poisson"})
    alias: str | None = about(f"A name to point at the model: {ALIAS_RULE}.", "demand", default=None)


class NewSettings(Checked):
    """What to change on a live model."""

    online: dict[str, Any] = about(
        "Fields of the spec's `online`. Those left out stay, and null is a field's default.",
        {"new_levels": "add"},
    )


class Rollback(Checked):
    """The version to go back to."""

    version: int = about("A version that is still kept.", 2, ge=1, strict=True)


class Hypotheses(Checked):
    """Claims about the coefficients, tested together."""

    hypotheses: list[Hypothesis] = about(
        "Each sets a weighted sum of coefficients equal to a value.",
        [{"coefficients": {"x": 1}, "value": 0}],
        min_length=1,
        max_length=10_000,
    )
