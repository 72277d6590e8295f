"""What the service answers. The fields are those of its OpenAPI document; a missing number is None."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal

ColumnType = Literal["number", "boolean", "text", "date", "timestamp", "duration"]
FitStatus = Literal["queued", "running", "succeeded", "failed", "cancelled"]


@dataclass(frozen=True)
class Notice:
    code: str
    message: str


@dataclass(frozen=True)
class DatasetColumn:
    name: str
    type: ColumnType
    n_missing: int


@dataclass(frozen=True)
class Dataset:
    id: str
    created_at: datetime
    n_rows: int
    n_bytes: int
    columns: tuple[DatasetColumn, ...]
    notices: tuple[Notice, ...]


@dataclass(frozen=True)
class Coefficient:
    name: str
    estimate: float | None
    std_error: float | None
    z: float | None
    p_value: float | None
    lower: float | None
    upper: float | None
    p_value_f: float | None = None


@dataclass(frozen=True)
class TermTest:
    name: str
    statistic: float | None
    df: int
    p_value: float | None
    edf: float | None
    p_value_f: float | None = None
    df_denominator: int | None = None
    edf_by_level: dict[str, float | None] | None = None


@dataclass(frozen=True)
class TracePoint:
    iteration: int
    residual: float | None


@dataclass(frozen=True)
class SolverReport:
    name: str
    converged: bool
    iterations: int
    residual: float | None
    trace: tuple[TracePoint, ...] = field(repr=False)


@dataclass(frozen=True)
class Diagnostics:
    deviance: float | None
    dispersion: float | None
    minty_modulus: float | None
    lipschitz: float | None
    error_bound: float | None
    efficiency: float | None
    theta: float | None
    staleness: float | None = None
    half_life: float | None = None
    null_deviance: float | None = None
    edf: float | None = None
    log_likelihood: float | None = None
    aic: float | None = None
    bic: float | None = None


@dataclass(frozen=True)
class PathPoint:
    l1: float
    l2: float
    loss: float | None
    std_error: float | None
    n_nonzero: int


@dataclass(frozen=True)
class PenaltyReport:
    l1: float
    l2: float
    path: tuple[PathPoint, ...] = field(repr=False)


@dataclass(frozen=True)
class CalibrationBin:
    n: int
    linear: float | None
    predicted: float | None
    observed: float | None
    exposure: float | None = None
    weight: float | None = None


@dataclass(frozen=True)
class GroupSummary:
    name: str
    n_levels: int
    std_dev: dict[str, float | None]
    correlation: tuple[tuple[float | None, ...], ...] | None


@dataclass(frozen=True)
class LevelEffect:
    estimate: float | None
    std_error: float | None
    lower: float | None
    upper: float | None


@dataclass(frozen=True)
class GroupLevel:
    level: str
    key: dict[str, str]
    n_obs: int
    effects: dict[str, LevelEffect]


@dataclass(frozen=True)
class Model:
    """One version of a model. Given to a client's method, it names the model, not this version."""

    id: str
    version: int
    status: Literal["ready", "warming"]
    n_obs: int
    spec: dict[str, Any] = field(repr=False)
    columns: dict[str, ColumnType] = field(repr=False)
    coefficients: tuple[Coefficient, ...] = field(repr=False)
    terms: tuple[TermTest, ...] = field(repr=False)
    solver: SolverReport | None = field(repr=False)
    diagnostics: Diagnostics | None = field(repr=False)
    penalty: PenaltyReport | None = field(repr=False)
    calibration: tuple[CalibrationBin, ...] = field(repr=False)
    notices: tuple[Notice, ...]
    groups: tuple[GroupSummary, ...] = ()

    @property
    def coef(self) -> dict[str, float | None]:
        """The estimates by name."""
        return {coefficient.name: coefficient.estimate for coefficient in self.coefficients}


@dataclass(frozen=True)
class Fault:
    """One thing that is wrong, and where. Rows count from 1."""

    message: str
    field: str | None = None
    row: int | None = None
    column: str | None = None


@dataclass(frozen=True)
class Problem:
    code: str
    detail: str
    status: int | None = None
    type: str = ""
    title: str = ""
    errors: tuple[Fault, ...] = ()
    fit_id: str | None = None
    n_accepted: int | None = None
    n_dropped: int | None = None


@dataclass(frozen=True)
class Fit:
    id: str
    status: FitStatus
    progress: float
    stage: str | None
    attempts: int
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    dataset_id: str | None
    notices: tuple[Notice, ...]
    model_id: str | None
    version: int | None
    model: Model | None
    error: Problem | None
    automatic: bool = False

    @property
    def ended(self) -> bool:
        return self.status in ("succeeded", "failed", "cancelled")


@dataclass(frozen=True)
class Answer:
    """A result that says which model and version gave it."""

    model_id: str
    version: int


@dataclass(frozen=True)
class Observed(Answer):
    n_obs: int
    n_accepted: int
    n_dropped: int
    notices: tuple[Notice, ...]


@dataclass(frozen=True)
class Streamed:
    """What the service has acknowledged of a stream."""

    n_batches: int = 0
    n_accepted: int = 0
    n_dropped: int = 0
    last: Observed | None = None


@dataclass(frozen=True)
class Prediction:
    mean: float | None
    linear: float | None
    std_error: float | None
    lower: float | None
    upper: float | None
    flags: tuple[str, ...]
    terms: dict[str, float | None] | None = None


@dataclass(frozen=True)
class Predictions(Answer):
    """One prediction for each row, in order. It can be indexed and iterated."""

    predictions: tuple[Prediction, ...]
    notices: tuple[Notice, ...] = ()

    def __len__(self) -> int:
        return len(self.predictions)

    def __iter__(self) -> Iterator[Prediction]:
        return iter(self.predictions)

    def __getitem__(self, row: int) -> Prediction:
        return self.predictions[row]

    @property
    def means(self) -> list[float | None]:
        return [prediction.mean for prediction in self.predictions]


@dataclass(frozen=True)
class Segment:
    """The scores of one level or band. `level` is None for the rows that lack a value."""

    level: str | None
    lower: float | None
    upper: float | None
    n_obs: int
    deviance: float | None
    mean_deviance: float | None
    rmse: float | None
    mae: float | None
    exposure: float | None
    actual: float | None
    expected: float | None
    actual_over_expected: float | None
    gini: float | None
    normalized_gini: float | None


@dataclass(frozen=True)
class Scores(Answer):
    n_obs: int
    n_dropped: int
    deviance: float | None
    mean_deviance: float | None
    rmse: float | None
    mae: float | None
    calibration: tuple[CalibrationBin, ...]
    exposure: float | None = None
    actual: float | None = None
    expected: float | None = None
    actual_over_expected: float | None = None
    gini: float | None = None
    normalized_gini: float | None = None
    by: tuple[Segment, ...] = ()
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class TestResult(Answer):
    statistic: float | None
    df: int
    p_value: float | None
    p_value_f: float | None = None
    df_denominator: int | None = None


@dataclass(frozen=True)
class Covariance(Answer):
    names: tuple[str, ...]
    matrix: tuple[tuple[float | None, ...], ...]


@dataclass(frozen=True)
class EffectPoint:
    at: dict[str, float | str]
    estimate: float | None
    std_error: float | None
    lower: float | None
    upper: float | None
    flags: tuple[str, ...] = ()


@dataclass(frozen=True)
class Effect:
    term: str
    kind: Literal["curve", "levels", "surface"]
    inputs: tuple[str, ...]
    points: tuple[EffectPoint, ...]


@dataclass(frozen=True)
class Effects(Answer):
    effects: tuple[Effect, ...]


@dataclass(frozen=True)
class VersionEntry:
    version: int
    kind: Literal["fit", "empty", "import", "observe", "rollback", "refit", "settings"]
    created_at: datetime
    n_obs: int
    n_accepted: int | None
    n_dropped: int | None
    loss: float | None
    restores: int | None
    refitted: bool = False


@dataclass(frozen=True)
class Storage:
    """What a model has stored. The sizes are those of the values, before the database's own overhead."""

    model_id: str
    version: int
    n_versions: int
    n_rows: int
    rows_bytes: int
    states_bytes: int
    dataset_bytes: int


@dataclass(frozen=True)
class Alias:
    name: str
    model_id: str
    updated_at: datetime


@dataclass(frozen=True)
class LinkDescription:
    name: str
    formula: str
    parameters: tuple[str, ...]
    description: str
