"""A model to JSON and back. What comes in is checked as strictly as a fit spec."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import orjson
from pydantic import ValidationError

from vicore.design.encoding import Design
from vicore.design.plan import Plan, check_spec, make_plan
from vicore.errors import Error, Limits, invalid_spec, refusal
from vicore.model.checks import array_of, check_design, check_state, require
from vicore.model.document import FORMAT, DesignDocument, ModelDocument, SumsDocument
from vicore.model.fields import from_format_1, state_fields, state_of
from vicore.model.levels import check_groups, check_shapes
from vicore.results import ColumnType
from vicore.spec.fit import FitSpec
from vicore.spec.records import faults_of
from vicore.state.fitted import Fitted, Setup
from vicore.sums.axes import Axes


def setup_fields(setup: Setup) -> dict[str, Any]:
    design = setup.design
    document = DesignDocument(
        header=design.plan.header,
        types=dict(design.plan.types),
        encoders=design.encoders,
        ranges=dict(design.ranges),
        outcomes=design.outcomes,
        statistics=dict(design.plan.statistics),
    )
    parts = {"spec": setup.spec, "design": document, "fit": setup.record}
    return {name: part.model_dump(mode="json") for name, part in parts.items()}


def plan_of(
    spec: FitSpec,
    header: list[str],
    types: Mapping[str, ColumnType],
    limits: Limits,
    statistics: Mapping[str, float] | None = None,
) -> Plan:
    plan = make_plan(spec, header, lambda name: types.get(name, "number"), limits, statistics)
    require(plan.types == types, "design.types", "list the columns that the spec reads")
    return plan


def design_of(spec: FitSpec, document: DesignDocument, limits: Limits) -> Design:
    plan = plan_of(spec, list(document.header), document.types, limits, document.statistics)
    require(plan.statistics.keys() == plan.measurements.keys(), "design.statistics", "be the formula's")
    return Design(plan, document.encoders, document.ranges, document.outcomes)


def to_json(fitted: Fitted) -> str:
    # A fold is of use only beside the rows after it, which an export lacks.
    own, *others = (replace(state, fold=None) for state in (fitted, *fitted.rivals))
    setup, fitted = fitted.setup, replace(own, rivals=tuple(others))
    parts = setup_fields(setup)
    document = {
        "format": FORMAT,
        "spec": parts["spec"],
        "names": setup.design.names,
        "coef": fitted.coef,
        "design": parts["design"],
        "basis": {
            name: getattr(setup.axes, name) for name in ("transform", "active", "gram", "noise", "scales")
        },
        "fit": parts["fit"],
        "state": state_fields(fitted),
    }
    return orjson.dumps(document, default=lambda array: array.tolist()).decode()


def _parse(text: str | bytes) -> ModelDocument:
    try:
        data = orjson.loads(text)
    except orjson.JSONDecodeError as error:
        raise Error("malformed_body", f"An exported model is JSON, and this is not: {error}.") from None
    number = data.get("format") if isinstance(data, dict) else None
    if type(number) is not int or number < 1:
        raise invalid_spec("format", "This is not an exported model, since it has no format number.")
    if number > FORMAT:
        raise invalid_spec(
            "format", f"The model has format {number}, and this release reads up to {FORMAT}. Upgrade."
        )
    if number == 1:
        # What this cannot convert is damaged, and the document's own checks will say how.
        with suppress(KeyError, TypeError):
            data["state"] = from_format_1(data["state"], data["fit"]["n_initial"])
    try:
        return ModelDocument.model_validate(data)
    except ValidationError as error:
        raise refusal("invalid_spec", faults_of(error)) from None


def from_json(text: str | bytes, limits: Limits) -> Fitted:
    document = _parse(text)
    check_spec(document.spec, limits)
    try:
        design = design_of(document.spec, document.design, limits)
    except Error as error:
        raise Error("invalid_spec", error.detail, error.faults) from None
    check_design(design, limits)
    require(document.names == design.names, "names", "be those that the spec and the design give")
    vector, square = (design.width,), (design.width, design.width)

    def arrays(part: object, prefix: str, **shapes: tuple[int, ...]) -> dict[str, Any]:
        return {
            name: array_of(getattr(part, name), shape, f"{prefix}.{name}") for name, shape in shapes.items()
        }

    state, sa = document.state, document.state.approximation
    axes = Axes(
        **arrays(
            document.basis, "basis", transform=square, active=vector, gram=square, noise=vector, scales=vector
        )
    )

    def sums(part: SumsDocument, prefix: str) -> dict[str, Any]:
        check_shapes(design, part.groups)
        return dict(part) | arrays(part, prefix, theta=vector, score=vector, jacobian=square, meat=square)

    fields = sums(state, "state") | {"rivals": [sums(rival, "state.rivals") for rival in state.rivals]}
    if sa is not None:
        fields["approximation"] = dict(sa) | arrays(sa, "state.approximation", iterate=vector, mean=vector)
    expected = 2 + len(document.fit.smoothing)
    require(all(len(r.strengths) == expected for r in state.rivals), "state.rivals", "have every strength")
    fitted = state_of(Setup(design, axes, document.fit), fields)
    for each in (fitted, *fitted.rivals):
        check_state(each)
        check_groups(each, limits)
    stated = np.array(document.coef, dtype=float)
    rounding = 1e-9 * (np.abs(axes.transform) @ np.abs(fitted.coords) + np.abs(fitted.estimates))
    agree = (
        stated.shape == vector
        and np.isclose(stated, fitted.coef, rtol=0, atol=rounding, equal_nan=True).all()
    )
    require(agree, "coef", "agree with basis.transform and state.theta")
    return fitted
