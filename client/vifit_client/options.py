"""What a caller may say about a model and about a file."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypedDict

from vifit_client.results import ColumnType

#: A name, or a mapping with "name" and its parameters.
Choice = str | Mapping[str, Any]


class Spec(TypedDict, total=False):
    """The fields of a fit spec. The service checks them."""

    formula: str
    response: str
    features: Sequence[str]
    intercept: bool
    family: Choice
    link: Choice
    estimator: Literal["vi", "mle"]
    offset: str
    exposure: str
    trials: str
    event: str | bool | float
    weights: str
    weight_type: Literal["sampling", "frequency", "variance"]
    missing: Literal["drop", "error"]
    separation: Literal["error", "shrink"]
    penalty: Mapping[str, Any]
    constraints: Mapping[str, Any]
    covariance: Choice
    solver: Choice
    online: Mapping[str, Any]


class ReadOptions(TypedDict, total=False):
    """Overrides for what the service would infer about a table."""

    delimiter: str
    decimal: str
    encoding: str
    sheet: str | int
    types: Mapping[str, ColumnType]
    date_order: Literal["dmy", "mdy", "ymd"]
    skip_rows: int
    na: Sequence[str]
    header: bool
    first_year: int
    totals: Literal["keep", "drop"]


def whole_spec(spec: str | Mapping[str, Any] | None, fields: Spec) -> dict[str, Any]:
    given = {"formula": spec} if isinstance(spec, str) else spec or {}
    return {**given, **fields}
