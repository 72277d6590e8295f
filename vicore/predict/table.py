"""Predictions for a table: the mean, its standard error, an interval and flags for each row."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from vicore.columns.frame import Frame
from vicore.design.encoding import INTERCEPT, Design
from vicore.design.matrix import Matrix, Mixed
from vicore.design.reading import read_features
from vicore.design.repeats import compact_matrix
from vicore.design.rows import Rows
from vicore.design.rowwise import row_lengths, times_in_blocks
from vicore.design.slopes import members_in
from vicore.design.unseen import refuse_unseen, with_unseen
from vicore.errors import Error, invalid_spec
from vicore.inference.covariance import Inference
from vicore.inference.noiseless import noiseless_columns
from vicore.inference.span import touches
from vicore.inference.wald import critical_value
from vicore.names import quote, suggestion
from vicore.numerics.arrays import Floats, Mask
from vicore.predict.groups import GroupParts
from vicore.predict.quantiles import prediction_interval
from vicore.sums.blocks import DENSE_ROWS
from vicore.terms.factor import Factor

Interval = Literal["confidence", "prediction", "none"]
Unknown = Literal["error", "null", "reference"]
NewLevel = Literal["zero", "average"]
_FLAGS = (
    *("missing", "unknown_level", "extrapolated", "out_of_domain"),
    *("not_identified", "overdispersed", "new_level", "errors_too_small"),
)
_FIELDS = ("mean", "linear", "std_error", "lower", "upper")


@dataclass(frozen=True, eq=False)
class Prediction:
    """One entry for each row, in order. NaN stands for a value that does not exist."""

    mean: Floats
    linear: Floats
    #: The mean's.
    std_error: Floats
    lower: Floats
    upper: Floats
    flags: list[tuple[str, ...]]
    #: Each term's contribution to `linear`, which the offset makes complete.
    terms: dict[str, Floats] | None = None

    def __len__(self) -> int:
        return len(self.mean)

    def rows(self) -> list[dict[str, Any]]:
        columns = [getattr(self, field).tolist() for field in _FIELDS]
        rows = [
            {
                "mean": mean,
                "linear": linear,
                "std_error": error,
                "lower": lower,
                "upper": upper,
                "flags": list(flags),
            }
            for mean, linear, error, lower, upper, flags in zip(*columns, self.flags, strict=True)
        ]
        if self.terms is not None:
            for row, values in zip(rows, np.array(list(self.terms.values())).T.tolist(), strict=True):
                row["terms"] = dict(zip(self.terms, values, strict=True))
        return rows


def _check_choice(field: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise invalid_spec(field, f"{field} cannot be {quote(str(value))}. {suggestion(str(value), choices)}")


def _inputs(design: Design, rows: Rows, unknown: Unknown) -> tuple[list[Floats], Mask, Mask]:
    """With the reference in place of each unknown level; also which rows had one, and which extrapolate."""
    inputs = design.look_up(rows)
    if unknown == "error":
        refuse_unseen(
            design,
            rows,
            inputs,
            "To predict all the same, use _unknown=null or reference (in Python, unknown=).",
        )
    unseen, beyond = np.zeros((2, rows.n_rows), dtype=bool)
    for position, (encoder, values) in enumerate(zip(design.encoders, inputs, strict=True)):
        if isinstance(encoder, Factor):
            unseen |= values < 0
            inputs[position] = np.where(values < 0, encoder.positions[encoder.reference], values)
        else:
            beyond |= encoder.outside(values)
    return inputs, unseen, beyond | design.is_remote(inputs, rows.n_rows)


def _linear_errors(
    inference: Inference, matrix: Matrix, groups: GroupParts | None, n_rows: int
) -> tuple[Floats, Mask]:
    is_plain = n_rows > DENSE_ROWS and groups is None and inference.settles_every_row
    if is_plain and isinstance(matrix, Mixed) and inference.root is not None:
        return row_lengths(matrix, inference.root), np.zeros(n_rows, dtype=bool)
    errors, blind = np.empty(n_rows), np.empty(n_rows, dtype=bool)
    for start in range(0, n_rows, DENSE_ROWS):
        rows = slice(start, start + DENSE_ROWS)
        array = matrix.take(rows).to_array()
        blind[rows] = inference.is_blind(array) | inference.span.excludes(array)
        if groups is None:
            errors[rows] = inference.std_errors(array)
        else:
            follows, variance = groups.effects.uncertainty(groups.shares, rows)
            errors[rows] = np.sqrt(inference.std_errors(array + follows) ** 2 + variance)
    blind |= groups is not None and groups.undetermined
    return np.where(blind, np.nan, errors), blind


def _rests_on_no_residual(inference: Inference, matrix: Matrix, n_rows: int) -> Mask:
    """Few clusters leave such directions as a rule, and have a notice of their own."""
    fitted, found = inference.fitted, np.zeros(n_rows, dtype=bool)
    if fitted.setup.spec.covariance.name == "cluster":
        return found
    directions = noiseless_columns(fitted) if inference.goes_row_by_row else inference.noiseless
    for start in range(0, n_rows if directions.size else 0, DENSE_ROWS):
        rows, axes = slice(start, start + DENSE_ROWS), fitted.setup.axes
        array = matrix.take(rows).to_array()
        found[rows] = touches(
            array if axes.trivial else array @ axes.mapping, directions, inference.span.units
        )
    return found


def _contributions(design: Design, matrix: Matrix, coef: Floats) -> dict[str, Floats]:
    spans = {INTERCEPT: slice(0, 1)} if design.plan.intercept else {}
    contributions = {}
    for name, columns in (spans | {term.name: term.columns for term in design.terms}).items():
        own = np.zeros_like(coef)
        own[columns] = coef[columns]
        contributions[name] = matrix.times(own)
    return contributions


def predict(
    inference: Inference,
    frame: Frame,
    level: float,
    interval: Interval,
    terms: bool,
    unknown: Unknown,
    new_level: NewLevel,
) -> Prediction:
    _check_choice("interval", interval, ("confidence", "prediction", "none"))
    _check_choice("unknown", unknown, ("error", "null", "reference"))
    _check_choice("new_level", new_level, ("zero", "average"))
    fitted, z = inference.fitted, critical_value(level, inference.interval_freedom)
    design, equation = fitted.setup.design, fitted.setup.equation
    is_new = interval == "prediction"
    try:
        rows = read_features(frame, design.plan, is_new and equation.variance_weights, is_new)
    except Error as error:
        raise (with_unseen(error, design, frame) if unknown == "error" else error) from None
    inputs, unseen, beyond = _inputs(design, rows, unknown)
    matrix = compact_matrix(design, inputs, rows.n_rows)
    eta = times_in_blocks(matrix, fitted.estimates) + (0 if rows.offset is None else rows.offset)
    groups = None
    if (effects := inference.effects) is not None:
        groups = GroupParts(effects, effects.shares(members_in(design, rows, inputs)))
        eta = eta + groups.linear
    errors, blind = _linear_errors(inference, matrix, groups, rows.n_rows)

    scale = 1.0 if rows.exposure is None or equation.trials else rows.exposure
    mean, slope = equation.link.evaluate(eta)
    if groups is not None and new_level == "average":
        mean, slope = groups.averaged(equation.link, eta, mean, slope)
    lower = upper = np.full_like(eta, np.nan)
    outside = ~np.isfinite(scale * mean) | equation.is_impossible(eta, mean, scale)
    if interval == "confidence":
        lower, upper = (scale * end for end in equation.link.image(eta - z * errors, eta + z * errors))
        outside |= np.isfinite(errors) & ~np.isfinite(upper - lower)
    elif interval == "prediction":
        trusting = inference.predictive
        spread = errors if trusting is inference else _linear_errors(trusting, matrix, groups, rows.n_rows)[0]
        spread = np.where(outside, np.nan, spread)
        lower, upper = prediction_interval(inference, eta, spread, rows.exposure, rows.weights, level)
        outside |= np.isfinite(errors + inference.family_dispersion) & ~np.isfinite(upper - lower)

    too_narrow = interval == "prediction" and inference.is_overdispersed
    places = slice(None) if rows.places is None else rows.places

    is_void = unseen if unknown == "null" else np.zeros_like(unseen)

    def spread_out(values: Floats) -> Floats:
        kept = np.where(np.isfinite(values) & ~is_void, values, np.nan)
        if rows.places is None:
            return kept
        whole = np.full(frame.n_rows, np.nan)
        whole[places] = kept
        return whole

    marks = np.ones(frame.n_rows, dtype=int)
    marks[places] = 2 * unseen + 4 * beyond + 8 * outside + 16 * blind + 32 * too_narrow
    if groups is not None:
        marks[places] += 64 * groups.unseen
    else:
        marks[places] += 128 * (_rests_on_no_residual(inference, matrix, rows.n_rows) & np.isfinite(errors))
    flags = np.empty(2 ** len(_FLAGS), dtype=object)
    for mark in np.flatnonzero(np.bincount(marks)).tolist():
        flags[mark] = tuple(name for bit, name in enumerate(_FLAGS) if mark >> bit & 1)
    parts = _contributions(design, matrix, fitted.estimates) if terms else None
    if parts is not None and groups is not None:
        parts |= groups.contributions
    return Prediction(
        mean=spread_out(scale * mean),
        linear=spread_out(eta),
        std_error=spread_out(scale * np.abs(slope) * errors),
        lower=spread_out(lower),
        upper=spread_out(upper),
        flags=flags[marks].tolist(),
        terms=parts and {name: spread_out(values) for name, values in parts.items()},
    )
