"""What a model reports, as plain data. A number that does not exist is None, never NaN."""

import math
from typing import Annotated, Literal

from pydantic import AfterValidator, AllowInfNan

from vicore.spec.fit import FitSpec
from vicore.spec.parts import Number
from vicore.spec.records import Checked, Record, about

ColumnType = Literal["number", "boolean", "text", "date", "timestamp", "duration"]


def _finite_or_none(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None


Figure = Annotated[Annotated[float, AllowInfNan(True)] | None, AfterValidator(_finite_or_none)]


class Notice(Record):
    """Something that a reader of the result should know."""

    code: str = about("A stable name for the kind of notice.", "rows_dropped")
    message: str = about("What happened, in words.", "3 rows with a missing value were dropped.")


class Coefficient(Record):
    """One coefficient. Its interval is normal-based, or from Student's t on under 50 clusters."""

    name: str = about("The coefficient's name.", "hour[7]")
    estimate: Figure = about("Its value; null where the column is aliased.", 0.42)
    std_error: Figure = about("Its standard error; null where a notice says that there is none.", 0.05)
    z: Figure = about("The estimate over its standard error.", 8.4)
    p_value: Figure = about("The two-sided p-value against zero.", 0.0001)
    lower: Figure = about("The lower end of its confidence interval.", 0.32)
    upper: Figure = about("The upper end of its confidence interval.", 0.52)
    p_value_f: Figure = about(
        "With clusters: the p-value from Student's t on one less than their number. Else null.",
        0.002,
        default=None,
    )


class WaldTest(Record):
    """A chi-squared test of linear hypotheses."""

    statistic: Figure = about("The Wald statistic.", 12.3)
    df: int = about("Its degrees of freedom.", 2)
    p_value: Figure = about("The chance of a statistic this large, were the hypotheses true.", 0.002)
    p_value_f: Figure = about(
        "With clusters: that chance by Hotelling's F, which allows for their number. Else null.",
        0.03,
        default=None,
    )
    df_denominator: int | None = about("The F's denominator degrees of freedom.", 10, default=None)


class TermTest(WaldTest):
    """The joint test that all of a term's coefficients are zero."""

    name: str = about("The term.", "s(temp)")
    edf: Figure = about("A smooth's effective degrees of freedom; null for other terms.", 3.7)
    edf_by_level: dict[str, Figure] | None = about(
        "For a smooth by a category, each level's part of that.", None, default=None
    )


class Hypothesis(Checked):
    """Σ multiplier·coefficient = value."""

    coefficients: dict[str, Number] = about("Multipliers by coefficient name.", {"a": 1, "b": -1})
    value: Number = about("What the sum is claimed to be.", 0, default=0.0)


class TracePoint(Record):
    """The solver's state after one iteration."""

    iteration: int = about("Iterations done.", 3)
    residual: Figure = about("The estimated distance to the root, on the scale of solver.tol.", 0.0004)


class SolverReport(Record):
    """How the last fit's solver ended."""

    name: str = about("The method.", "newton")
    converged: bool = about("Whether it reached the root.", True)
    iterations: int = about("Iterations done.", 5)
    residual: Figure = about("The estimated distance to the root, on the scale of solver.tol.", 2e-12)
    trace: tuple[TracePoint, ...] = about(
        "The residual along the way, thinned to about 100 points.", [{"iteration": 0, "residual": 0.6}]
    )


class Diagnostics(Record):
    """Measures of fit, and plug-in estimates of the constants in the estimator's theory."""

    deviance: Figure = about("The family's deviance; null where a mean is outside its range.", 812.4)
    dispersion: Figure = about("The Pearson statistic over the residual degrees of freedom.", 1.08)
    minty_modulus: Figure = about("The least eigenvalue of the mean Jacobian.", 0.21)
    lipschitz: Figure = about("The link's steepest slope, over the fitted range if it has none.", 1)
    error_bound: Figure = about("The paper's high-probability radius round the coefficients.", 9.6)
    efficiency: Figure = about("The least ratio of the MLE's variance to VI's, were the family true.", 0.97)
    theta: Figure = about("The negative binomial's theta, given or estimated; else null.", 2.5)
    staleness: Figure = about(
        "The likely distance from a fresh fit of the same rows, in standard errors.", 0.02, default=None
    )
    half_life: Figure = about("The half-life in force; null if nothing is forgotten.", 250, default=None)
    null_deviance: Figure = about(
        "The deviance of an intercept alone, with the same offset, exposure and weights.",
        1204.9,
        default=None,
    )
    edf: Figure = about(
        "The coefficients estimated; under a penalty, their effective number.", 6, default=None
    )
    log_likelihood: Figure = about(
        "The log-likelihood at the estimate, with its constants; null if there is none.",
        -1843.2,
        default=None,
    )
    aic: Figure = about(
        "Akaike's criterion. It counts an estimated dispersion or theta.", 3698.4, default=None
    )
    bic: Figure = about("Schwarz's Bayesian criterion, with the same count.", 3727.8, default=None)


class PathPoint(Record):
    """One pair of strengths that cross-validation tried."""

    l1: float = about("The lasso strength.", 0.01)
    l2: float = about("The ridge strength.", 0)
    loss: Figure = about("The mean held-out deviance; null where a fold had no root.", 1.13)
    std_error: Figure = about("The standard error of that loss over the folds.", 0.04)
    n_nonzero: int = about("Coefficients that are not zero, on all rows.", 6)


class PenaltyReport(Record):
    """The strengths in force."""

    l1: float = about("The lasso strength, given or chosen.", 0.01, ge=0, le=1e100)
    l2: float = about("The ridge strength, given or chosen.", 0, ge=0, le=1e100)
    path: tuple[PathPoint, ...] = about('What was tried; empty unless a strength is "cv".', [])


class CalibrationBin(Record):
    """Rows with similar predicted rates, and what they turned out to be."""

    n: int = about("Rows in the bin.", 100)
    linear: Figure = about("Their mean linear predictor.", 1.06)
    predicted: Figure = about("Their mean prediction.", 2.9)
    observed: Figure = about("Their mean response.", 3.1)
    exposure: Figure = about(
        "Their mean exposure or trials, with a log link's offset, to divide by for rates; else null.",
        0.5,
        default=None,
    )
    weight: Figure = about("Their total weight; null in a model of format 1.", 100, default=None)


class Measures(Record):
    """How well a model predicts some rows."""

    n_obs: int = about("Rows scored.", 1000)
    deviance: Figure = about("The family's deviance; null where a mean is outside its range.", 1130.5)
    mean_deviance: Figure = about("The deviance over the total weight.", 1.13)
    rmse: Figure = about("The root mean squared error.", 1.8)
    mae: Figure = about("The mean absolute error.", 1.4)
    exposure: Figure = about(
        "The weighted total of the exposure or trials; else the total weight.", 812.5, default=None
    )
    actual: Figure = about("The weighted total of the responses.", 2950, default=None)
    expected: Figure = about("The weighted total of the predictions.", 2893.4, default=None)
    actual_over_expected: Figure = about(
        "Their ratio; above 1, the model predicts too little.", 1.02, default=None
    )
    gini: Figure = about(
        "How well the predicted rates rank the rows, by the Lorenz curve; null if a response is negative.",
        0.31,
        default=None,
    )
    normalized_gini: Figure = about(
        "That over a perfect ranking's. For yes or no, 2·AUC − 1.", 0.45, default=None
    )


class Segment(Measures):
    """The rows of one level or band of a column."""

    level: str | None = about("The level, or the band's ends; null for rows that lack a value.", "18 to 25")
    lower: Figure = about("In a column of numbers, these rows' least value; else null.", 18)
    upper: Figure = about("Their greatest.", 25)


class Evaluation(Measures):
    """How well a model predicts the rows that it was given."""

    n_dropped: int = about("Rows left out for a missing value, or zero weight or exposure.", 3)
    calibration: tuple[CalibrationBin, ...] = about(
        "Up to ten bins, from the lowest predicted rate to the highest.",
        [{"n": 100, "linear": 1.06, "predicted": 2.9, "observed": 3.1}],
    )
    by: tuple[Segment, ...] = about(
        "The levels or bands of the column that was asked for, in order.", [], default=()
    )
    notices: tuple[Notice, ...] = about("What a reader should know about these rows.", [], default=())


class EffectPoint(Record):
    """A term's contribution to the linear predictor at one point."""

    at: dict[str, float | str] = about("The value or level of each of the term's inputs.", {"temp": 0.5})
    estimate: Figure = about("The contribution.", 0.31)
    std_error: Figure = about("Its standard error.", 0.04)
    lower: Figure = about("The lower end of the pointwise band.", 0.23)
    upper: Figure = about("The upper end of the pointwise band.", 0.39)
    flags: tuple[str, ...] = about(
        "not_identified where the data do not determine it; extrapolated where no rows lie near.",
        [],
        default=(),
    )


class Effect(Record):
    """One term's curve, surface or levels."""

    term: str = about("The term.", "s(temp)")
    kind: Literal["curve", "levels", "surface"] = about(
        "surface for te() or ti() of several columns, curve if any input is numeric, else levels.", "curve"
    )
    inputs: tuple[str, ...] = about(
        "The keys of each point's `at`. A curve runs along the first, and a surface over the first two.",
        ["temp"],
    )
    points: tuple[EffectPoint, ...] = about(
        "The grid, with the first input varying fastest.",
        [{"at": {"temp": 0.5}, "estimate": 0.31, "std_error": 0.04, "lower": 0.23, "upper": 0.39}],
    )


class GroupSummary(Record):
    """A group, and how much its levels differ."""

    name: str = about("Its column, or its columns joined by colons.", "store")
    n_levels: int = about("The levels that the model has learnt.", 1200)
    std_dev: dict[str, Figure] = about("Each effect's spread over the levels.", {"(Intercept)": 0.48})
    correlation: tuple[tuple[Figure, ...], ...] | None = about(
        "Between the effects, in the order of `std_dev`; null where the formula allows none.", None
    )


class LevelEffect(Record):
    """How one level departs from the fixed coefficients."""

    estimate: Figure = about("The effect, on the scale of the linear predictor.", 0.31)
    std_error: Figure = about("Its standard error.", 0.12)
    lower: Figure = about("The lower end of its interval.", 0.07)
    upper: Figure = about("The upper end of its interval.", 0.55)


class GroupLevel(Record):
    """One level of a group."""

    level: str = about("Its values, joined by colons.", "north:17")
    key: dict[str, str] = about(
        "Its value in each of the group's columns.", {"region": "north", "store": "17"}
    )
    n_obs: int = about("Its rows, or the sum of their frequency weights.", 52)
    effects: dict[str, LevelEffect] = about(
        "By name.", {"(Intercept)": {"estimate": 0.31, "std_error": 0.12, "lower": 0.07, "upper": 0.55}}
    )


class ModelDescription(Record):
    """Everything that a model says of itself."""

    status: Literal["ready", "warming"] = about("warming until an empty model has an estimate.", "ready")
    n_obs: int = about("The rows used.", 1000)
    spec: FitSpec = about("What was fitted, with defaults filled in.", {"formula": "y ~ x"})
    columns: dict[str, ColumnType] = about(
        "The columns that the model reads, and their types.", {"x": "number"}
    )
    coefficients: tuple[Coefficient, ...] = about("The intercept, main effects, then interactions.", [])
    terms: tuple[TermTest, ...] = about("A joint test for each term.", [])
    solver: SolverReport | None = about("How the last fit ended; null if there was none.", None)
    diagnostics: Diagnostics | None = about("Null while warming.", None)
    penalty: PenaltyReport | None = about("Null without a penalty.", None)
    calibration: tuple[CalibrationBin, ...] = about("In-sample calibration at the last fit.", [])
    notices: tuple[Notice, ...] = about("What a reader of these numbers should know.", [])
    groups: tuple[GroupSummary, ...] = about("The formula's groups.", [], default=())


class Update(Record):
    """What one update did."""

    n_accepted: int = about("Rows learnt.", 100)
    n_dropped: int = about("Rows left out for a missing value, or zero weight or exposure.", 1)
    loss: Figure = about("The mean deviance of these rows before the model learnt them.", 1.13)
    notices: tuple[Notice, ...] = about("What was unusual about these rows.", [])
    row_losses: tuple[float, ...] = about("Each learnt row's deviance beforehand.", [1.13], default=())


class LinkDescription(Record):
    """One entry of the link catalogue."""

    name: str = about("The name to put in a spec.", "clipped_exp")
    formula: str = about(
        "The mean as a function of the linear predictor z.", "max(lower, min(exp(z), upper))"
    )
    parameters: tuple[str, ...] = about("The parameters that it takes.", ["lower", "upper"])
    description: str = about("What it is for.", "Multiplicative effects between a floor and a cap.")
