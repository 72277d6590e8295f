"""The export format: a model as plain JSON data. Every later release must read every earlier format."""

from typing import Annotated, Literal

from pydantic import Field

from vicore.results import ColumnType
from vicore.spec.fit import FitSpec
from vicore.spec.parts import Number, Positive, Strength
from vicore.spec.records import Checked, about
from vicore.state.arrays import Array, Count
from vicore.state.monitor import Monitor
from vicore.state.record import FitRecord
from vicore.state.wear import Wear
from vicore.terms.catalogue import Encoder
from vicore.terms.factor import Factor

FORMAT = 2

Value = Annotated[float, Field(strict=True)]
Size = Annotated[float, Field(strict=True, ge=0)]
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
    statistics: dict[str, Annotated[float, Field(ge=-1e100, le=1e100)]] = about(
        "What functions such as scale and cut took from the rows of the fit.", {"mean(x)": 0.5}, default={}
    )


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
    faded_rows: Size = about("Under variance weights, the faded count of rows; else 0.", 0, default=0.0)
    n_fractional: Count = about("Under a quasi family, the responses that are no count.", 0, default=0)


class AnchorDocument(Checked):
    """Where the null model's sums are taken."""

    level: Value | None = about("Its intercept; without an offset, its rate.", 3.0)
    exposure: Size = about("The mean exposure or trials at the fit.", 1)
    offset: Value = about("The mean offset at the fit.", 0)


class BaselineDocument(Checked):
    """What the criteria need besides the deviance; null stands for a sum that is not finite."""

    anchor: AnchorDocument = Field(description="Where the null model's sums are taken.")
    weight: Annotated[Size, Field(gt=0)] = about("The total weight.", 100)
    count: Annotated[Size, Field(gt=0)] = about("The observations, as they have faded.", 100)
    constant: Value | None = about("The part of the log-likelihood that no estimate changes.", -141.2)
    constant_of_totals: Value | None = about("The same for responses times their weights.", None)
    deviance: Value | None = about("The null model's deviance at the anchor.", 160)
    score: Value | None = about("Its score there.", 0)
    information: Value | None = about("Its information there.", 33)


class ApproximationDocument(Checked):
    """The state of the online method sa."""

    iterate: Vector = about("The last iterate.", [0.9, 0.4])
    mean: Vector = about("The mean of the iterates.", [0.9, 0.4])
    steps: Count = about("Rows learnt by sa.", 50)
    mu: Positive = about("The modulus in its gain.", 0.2)


class GroupingDocument(Checked):
    """One group. Each of its levels has an entry in every list of `labels`, in `marks` and in `sums`."""

    whitening: Array = about("What the slopes are multiplied by before use.", [[1]])
    spread: Array = about("The effects' covariance along those axes, over the dispersion.", [[0.25]])
    labels: list[list[str]] = about("For each of the group's columns, the levels' values.", [["a", "b"]])
    marks: Array = about("Rows, clock or place, noise, strain and pull.", [[9, 0, 27, 0, 0]] * 2)
    sums: Array | None = about("For the largest group, the levels' strips of J and Γ.", None)


class GroupsDocument(Checked):
    """The sums before the effects are eliminated. The smaller groups' effects have places beside theta."""

    groupings: list[GroupingDocument] = about("In the formula's order.", [])
    largest: Count = about("The one that is eliminated level by level.", 0)
    places: list[Count] = about("Each coefficient's place in the sums.", [1, 2])
    origin: Array = about("The theta that their moves are counted from.", [0.9, 0.4])
    effects: Array = about("The moves and the smaller groups' effects, by place.", [0, 0, 0])
    bias: Array = about("How far theta is likely to lean, by place.", [0, 0.02, 0])
    sums: Array = about("J and Γ on those places. Place 0 is the working response's.", [[[0] * 3] * 3] * 2)
    eliminated: Array = about("The largest group's share of them.", [[[0] * 3] * 3] * 3)
    totals: Array = about(
        "Pearson's sum, squared scores, their variance, squared weights.", [97, 290, 300, 100]
    )
    clock: Size = about("Half-lives since every level was last brought up to date.", 0)
    strain: Size = about("The levels' moves since their rows were learnt, in all.", 0)
    worst: Size = about("The same for the one that has moved most.", 0)
    n_tuned: Count = about("The levels when the spreads were last chosen.", 2)
    blur: Size = about("The variance of a typical one's effects then, which the bias follows.", 0.04)


class SumsDocument(Checked):
    """What learning changes, in working coordinates."""

    theta: Vector = about("The estimate.", [0.9, 0.4])
    score: Vector = about("The summed score there.", [0, 0])
    jacobian: Square = about("J, without the penalty.", [[300, 160], [160, 110]])
    meat: Square = about("Γ.", [[290, 150], [150, 105]])
    tally: TallyDocument = Field(description="Totals over the rows learnt.")
    wear: Wear | None = about("How far it has strayed from a fresh fit.", None, default=None)
    baseline: BaselineDocument | None = about("What the criteria need.", None, default=None)
    groups: GroupsDocument | None = about("Null without groups.", None, default=None)
    lagged: Array | None = about("Under HAC, the last rows' scores.", None, default=None)
    life: Annotated[float, Field(ge=1, le=1e15)] | None = about(
        'Under half_life "auto", the half-life of these sums.', 250, default=None
    )
    loss: Size = about("Their faded loss on new rows, by which that is chosen.", 0, default=0.0)


class RivalDocument(SumsDocument):
    """The sums under a half-life that is not in force."""

    strengths: tuple[Strength, ...] = about("Its l1, its l2 and its smooths' strengths.", [0, 0])


class StateDocument(SumsDocument):
    """What learning changes, in working coordinates."""

    monitor: Monitor = Field(description="The drift test.")
    approximation: ApproximationDocument | None = about("Set once sa has moved the estimate.", None)
    rivals: tuple[RivalDocument, ...] = about("The other half-lives' sums.", [], default=(), max_length=8)


class ModelDocument(Checked):
    """A whole model, with its online state and without any rows."""

    format: Literal[1, 2] = about("The format's number.", 2)
    spec: FitSpec = about("What was fitted.", {"formula": "y ~ x", "family": "poisson"})
    names: tuple[str, ...] = about("The coefficients' names.", ["(Intercept)", "x"])
    coef: list[Value | None] = about(
        "Their estimates, for readers; they must agree with the state.", [0.9, 0.4]
    )
    design: DesignDocument = Field(description="The frozen encoding.")
    basis: BasisDocument = Field(description="The working coordinates.")
    fit: FitRecord = Field(description="What the last fit chose and found.")
    state: StateDocument = Field(description="What learning changes.")
