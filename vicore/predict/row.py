"""One ordinary row, predicted without the machinery of tables. Anything unusual is left to that."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from vicore.columns.clocks import wall_clock_of
from vicore.columns.levels import EXACT_INTEGERS, is_number, read_number, spell
from vicore.design.encoding import Part
from vicore.design.reading import LARGEST
from vicore.formula.dates import clock_of
from vicore.formula.expressions import compute
from vicore.inference.covariance import Inference
from vicore.inference.span import touches
from vicore.inference.wald import critical_value
from vicore.terms.factor import Factor

_critical_value = lru_cache(maxsize=32)(critical_value)


class RowPredictor:
    """Raises KeyError, TypeError or ValueError on a row that is not ordinary."""

    def __init__(self, inference: Inference) -> None:
        fitted, root = inference.fitted, inference.root
        self.design = design = fitted.setup.design
        self.plan, self.equation = design.plan, fitted.setup.equation
        self.link, self.span = self.equation.link, None if inference.span.is_whole else inference.span
        self.noiseless, self.mapping = inference.noiseless, fitted.setup.axes.mapping
        self.units = inference.span.units
        self.freedom = inference.interval_freedom
        self.usable = root is not None and not inference.unidentified.any() and fitted.groups is None
        # One product then gives the linear predictor and all that its standard error needs.
        self.columns = np.column_stack([fitted.estimates, *([] if root is None else [root])])
        types = {name: type for name, type in self.plan.predictors.items() if type != "text"}
        self.types = [self.plan.type_of(variable) for variable in self.plan.variables]
        self.numbers = [name for name, type in types.items() if type == "number"]
        self.others = [(name, type) for name, type in types.items() if type != "number"]
        place = {name: position for position, name in enumerate(self.numbers)}
        sources, targets, self.terms = [], [], []
        for term in design.terms:
            variable = self.plan.variables[term.parts[0].variable]
            simple = len(term.parts) == 1 and variable.is_plain
            if simple and isinstance(variable.expression, str) and variable.expression in place:
                sources.append(place[variable.expression])
                targets.append(term.start)
            elif term.width:
                self.terms.append(term)
        self.positions, self.picks = (np.array(targets, dtype=np.intp), np.array(sources, dtype=np.intp))
        self.offset, self.exposure = self.plan.roles.get("offset"), self.plan.roles.get("exposure")

    def _read(self, row: Mapping[str, Any]) -> tuple[list[float], dict[str, Any]]:
        cells = [row[name] for name in self.numbers]
        numbers = list(map(float, cells))
        # float() also takes underscores and other scripts' digits, which the table reader does not.
        text = "".join([cell for cell in cells if type(cell) is str])
        if not sum(map(abs, numbers)) < EXACT_INTEGERS or "_" in text or not text.isascii():
            raise ValueError
        # float() drops a duration's unit.
        if np.timedelta64 in map(type, cells):
            raise ValueError
        if not (self.terms or self.plan.has_offset or self.exposure or self.others):
            return numbers, {}
        values: dict[str, Any] = dict(zip(self.numbers, numbers, strict=True))
        for name, kind in self.others:
            cell = spell(row[name])
            if kind != "boolean" and is_number(cell):
                raise ValueError
            values[name] = float(read_number(cell, kind))  # type: ignore[arg-type]
            if name in self.plan.clocks:
                values[clock_of(name)] = wall_clock_of(cell)
        return numbers, values

    def _value(self, position: int, row: Mapping[str, Any], values: dict[str, Any]) -> Any:
        expression = self.plan.variables[position].expression
        if self.types[position] == "text":
            if isinstance(expression, str):
                return row[expression]
            labels = compute(expression, values)
            return [*labels.levels, None][labels.codes.item()]
        if not abs(value := float(compute(expression, values))) <= LARGEST:
            raise ValueError
        return value

    def _entries(self, part: Part, row: Mapping[str, Any], values: dict[str, Any]) -> list[tuple[int, float]]:
        """The columns of one part that are not zero."""
        variable, encoder = self.plan.variables[part.variable], self.design.encoders[part.variable]
        own = [self._value(position, row, values) for position in part.variables]
        if isinstance(encoder, Factor) and part.slots is not None and own[0] is not None:
            slot = part.slots[encoder.positions[spell(own[0], self.types[part.variable])]]
            return [(slot, 1.0)] if slot >= 0 else []
        if part.basis is None:
            raise ValueError
        if variable.is_plain:
            return [(0, own[0])]
        inputs, pairs = [np.array([x]) for x in own], zip(part.basis.curves, own, strict=True)
        if any(curve.outside(x) for curve, x in pairs) or part.basis.is_remote(inputs)[0]:
            raise ValueError
        return [(k, column[0]) for k, column in enumerate(part.basis.columns(inputs))]

    def __call__(self, row: Mapping[str, Any], level: float) -> dict[str, Any]:
        numbers, values = self._read(row)
        x = np.zeros(self.design.width)
        x[0] = self.plan.intercept
        x[self.positions] = np.array(numbers).take(self.picks)
        for term in self.terms:
            entries, stride = [(term.start, 1.0)], 1
            for part in term.parts:
                own = self._entries(part, row, values)
                entries = [(at + k * stride, a * b) for k, b in own for at, a in entries]
                stride *= len(part.suffixes)
            for at, entry in entries:
                x[at] = entry
        if self.span is not None and self.span.excludes(x[None])[0]:
            raise ValueError
        if self.noiseless.size and touches(x[None] @ self.mapping, self.noiseless, self.units)[0]:
            raise ValueError
        product = x @ self.columns
        eta, spread = float(product[0]) + (values[self.offset] if self.offset else 0), product[1:]
        if self.plan.offset is not None:
            if not abs(offset := float(compute(self.plan.offset.expression, values))) <= LARGEST:
                raise ValueError
            eta += offset
        error, scale = math.sqrt(spread @ spread), values[self.exposure] if self.exposure else 1.0
        margin = _critical_value(level, self.freedom) * error
        means, slopes = self.link.evaluate(np.array([eta, eta - margin, eta + margin]))
        mean, lower, upper = means.tolist()
        if not self.link.direction or not scale >= 0 or not math.isfinite(scale * (mean + lower + upper)):
            raise ValueError
        if self.equation.is_impossible(eta, mean, scale):
            raise ValueError
        return {
            "mean": scale * mean,
            "linear": eta,
            "std_error": scale * abs(float(slopes[0])) * error,
            "lower": scale * min(lower, upper),
            "upper": scale * max(lower, upper),
            "flags": [],
        }
