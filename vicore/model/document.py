"""The export format: a model as plain JSON data. Every later release must go on reading format 1."""

from typing import Annotated, Literal

from pydantic import Field

from vicore.results import ColumnType
from vicore.spec.fit import FitSpec
from vicore.spec.parts import Number, Positive
from vicore.spec.records import Checked, about
from vicore.state.record import FitRecord
from vicore.terms.catalogue import Encoder
from vicore.terms.factor import Factor

FORMAT = 1

Value = Annotated[float, Field(strict=True)]
Size = Annotated[float, Field(strict=True, ge=0)]
Count = Annotated[int, Field(strict=True, ge=0, lt=2**62)]
Vector = list[Value]
Square = list[Vector]


class DesignDocument(Checked):
    """The frozen encoding."""

    header: tuple[str, ...] = about("The columns that the spec's names were matched with.", ["x", "y"])
    types: dict[str, ColumnType] = about(
        "The type of each column that is read.", {"x": "number", "y": "number"}
    )
    encoders: tuple[Annotated[Encoder, Field(discriminator="kind")], ...] = about(
        "One for each variable, in order of appearance.", [{"kind": "linear", "lower": 0, "upper": 1}]
    )
    ranges: dict[str, tuple[Number, Number]] = about("The range of each column used in arithmetic.", {})
    outcomes: Factor | None = about("The labels of a worded response.", None)


class BasisDocument(Checked):
    """The working coordinates: coefficients = transform·theta."""

    transform: Square = about("Upper triangular, with a unit diagonal.", [[1, 0], [0, 1]])
    active: list[Annotated[bool, Field(strict=True)]] = about(
        "False where a column is aliased.", [True, True]
    )
    gram: Square = about("The working columns' mean products at the fit.", [[1, 0.5], [0.5, 0.33]])
    noise: list[Size] = about("The size up to which an aliased column counts as zero.", [0, 0])
    scales: list[Positive] = about("What the penalty multiplies each coefficient by.", [1, 1])


class TallyDocument(Checked):
    """Totals over the rows learnt; null stands for one that is not finite."""

    n_rows: Annotated[Count, Field(ge=1)] = about("Rows learnt.", 100)
    count: Annotated[Size, Field(gt=0)] = about("Rows, or the sum of frequency weights.", 100)
    weight: Annotated[Size, Field(gt=0)] = about("The total weight.", 100)
    squares: Size = about("The weighted sum of squared scores.", 290)
    curvature: Size = about("The weighted sum of absolute curvatures.", 300)
    meat: Size = about("The sum of squared weighted scores.", 290)
    deviance: Value | None = about("The deviance.", 104)
    pearson: Value | None = about("The Pearson statistic.", 97)
    largest_residual: Size = about("The largest absolute residual.", 6.2)
    largest_slope: Size = about("The link's steepest slope on any row.", 5.1)
    largest_exposure: Size = about("The largest exposure.", 1)
    largest_entry: Size = about("The largest absolute feature among observed rows.", 0)


class MonitorDocument(Checked):
    """The drift monitor, which follows each row's loss."""

    count: Size = about("Rows in the baseline.", 100)
    mean: Value = about("Their mean.", 0.8)
    squares: Size = about("Their sum of squared deviations.", 20)
    recent_weight: Size = about("The faded count of recent rows.", 0)
    recent_squares: Size = about("The sum of their squared weights.", 0)
    recent_excess: Value = about("Their weighted sum of deviations.", 0)
    recent_scatter: Size = about("The sum of their squared weighted deviations.", 0)
    drift_at: Count = about("Rows learnt when drift was last seen; 0 for never.", 0)
    drift_ratio: Size = about("The loss then, over the usual loss.", 1)


class ApproximationDocument(Checked):
    """The state of the online method sa."""

    iterate: Vector = about("The last iterate.", [0.9, 0.4])
    mean: Vector = about("The mean of the iterates.", [0.9, 0.4])
    steps: Count = about("Rows learnt by sa.", 50)
    mu: Positive = about("The modulus in its gain.", 0.2)


class StateDocument(Checked):
    """What learning changes, in working coordinates."""

    theta: Vector = about("The estimate.", [0.9, 0.4])
    score: Vector = about("The summed score there.", [0, 0])
    jacobian: Square = about("J, without the penalty.", [[300, 160], [160, 110]])
    meat: Square = about("Γ.", [[290, 150], [150, 105]])
    tally: TallyDocument = Field(description="Totals over the rows learnt.")
    monitor: MonitorDocument = Field(description="The drift monitor.")
    approximation: ApproximationDocument | None = about("Set once sa has moved the estimate.", None)


class ModelDocument(Checked):
    """A whole model, with its online state and without any rows."""

    format: Literal[1] = about("The format's number.", 1)
    spec: FitSpec = about("What was fitted.", {"formula": "y ~ x", "family": "poisson"})
    names: tuple[str, ...] = about("The coefficients' names.", ["(Intercept)", "x"])
    coef: list[Value | None] = about(
        "Their estimates, for readers; they must agree with the state.", [0.9, 0.4]
    )
    design: DesignDocument = Field(description="The frozen encoding.")
    basis: BasisDocument = Field(description="The working coordinates.")
    fit: FitRecord = Field(description="What the last fit chose and found.")
    state: StateDocument = Field(description="What learning changes.")
