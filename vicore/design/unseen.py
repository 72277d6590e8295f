"""Refusing levels that a model has not seen."""

import numpy as np

from vicore.columns.frame import Frame
from vicore.columns.values import Labels, as_labels
from vicore.design.encoding import Design
from vicore.design.rows import Rows
from vicore.errors import Error, Fault, refusal
from vicore.formula.expressions import OUTSIDE, Variable, columns_of
from vicore.names import listing, quote
from vicore.numerics.arrays import Floats
from vicore.terms.factor import Factor


def _fault(variable: Variable, factor: Factor, level: str, row: int, cure: str = "") -> Fault:
    message = (
        f"{quote(variable.text)} has the level {quote(level)}, which the model has not seen. "
        f"It knows {listing(factor.levels)}. {cure}"
    )
    if level == OUTSIDE:
        message = (
            f"The value lies outside the breaks or levels of {quote(variable.text)}, which has "
            f"{listing(factor.levels)}. {cure}"
        )
    return Fault(message.strip(), row=row, column=next(columns_of(variable.expression)))


def refuse_unseen(design: Design, rows: Rows, inputs: list[Floats], cure: str) -> None:
    """`inputs` is what `Design.look_up` gave for the rows."""
    faults = []
    for variable, factor, labels, codes in zip(
        design.plan.variables, design.encoders, rows.values, inputs, strict=True
    ):
        if isinstance(factor, Factor) and isinstance(labels, Labels) and codes.min(initial=0) < 0:
            row = int(codes.argmin())
            faults.append(
                _fault(variable, factor, labels.levels[labels.codes[row]], rows.row_number(row), cure)
            )
    if faults:
        raise refusal("unknown_level", faults)


def with_unseen(error: Error, design: Design, frame: Frame) -> Error:
    """A refusal of the frame's values with its unseen levels added, so that one reply lists every fault."""
    if error.code != "invalid_data" or not error.faults:
        return error
    faults, named = list(error.faults), {fault.column for fault in error.faults}
    for variable, factor in zip(design.plan.variables, design.encoders, strict=True):
        name = variable.expression
        if (
            isinstance(factor, Factor)
            and isinstance(name, str)
            and name not in named
            and (column := frame.column(name))
        ):
            labels = as_labels(column)
            for row in np.flatnonzero((factor.codes(labels) < 0) & (labels.codes >= 0))[:1].tolist():
                faults.append(_fault(variable, factor, labels.levels[labels.codes[row]], row + 1))
    return refusal(error.code, faults)


def check_outcomes(design: Design, rows: Rows) -> None:
    """Every label but the event counts as 0, so a misspelt event must not pass for one of those."""
    spec, outcomes = design.plan.spec, design.outcomes
    if spec.event is None or outcomes is None or rows.outcomes is None or spec.online.new_levels == "add":
        return
    if len(outcomes.levels) > 1 and (codes := outcomes.codes(rows.outcomes)).min() < 0:
        row = int(codes.argmin())
        label = rows.outcomes.levels[rows.outcomes.codes[row]]
        raise refusal("unknown_level", [_fault(design.plan.response, outcomes, label, rows.row_number(row))])
