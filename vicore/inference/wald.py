"""Wald tests: of each coefficient, of each term, and of a caller's hypotheses."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from vicore.design.encoding import TermLayout
from vicore.errors import invalid_spec
from vicore.inference.covariance import Inference
from vicore.names import listing
from vicore.numerics.arrays import Floats
from vicore.numerics.linalg import square_root
from vicore.results import Coefficient, Hypothesis, TermTest, WaldTest


def critical_value(level: float) -> float:
    if not 0 < level < 1:
        raise invalid_spec("level", f"The level must lie between 0 and 1, such as 0.95; it is {level:g}.")
    return float(-special.ndtri((1 - level) / 2))


def coefficient_table(inference: Inference, coef: Floats, level: float) -> list[Coefficient]:
    errors = np.sqrt(inference.covariance.diagonal())
    z, margin = coef / errors, critical_value(level) * errors
    columns = np.array(
        [coef, errors, z, 2 * special.ndtr(-np.abs(z)), coef - margin, coef + margin]
    ).T.tolist()
    fields = ("estimate", "std_error", "z", "p_value", "lower", "upper")
    names = inference.fitted.setup.design.names
    return [
        Coefficient(name=name, **dict(zip(fields, row, strict=True)))
        for name, row in zip(names, columns, strict=True)
    ]


def _chi_squared(gaps: Floats, root: Floats, rank: int | None = None) -> WaldTest:
    """For gaps with covariance root·root', on its `rank` largest directions or on all that it has."""
    if rank is None:
        errors = np.maximum(np.linalg.norm(root, axis=1), 1e-300)
        gaps, root = gaps / errors, root / errors[:, None]
    directions, sizes, _ = np.linalg.svd(root, full_matrices=False)
    kept = np.flatnonzero(sizes > 1e-7 * sizes.max(initial=0))[:rank]
    if not len(kept):
        return WaldTest(statistic=None, df=0, p_value=None)
    statistic = float(((gaps @ directions[:, kept] / sizes[kept]) ** 2).sum())
    return WaldTest(statistic=statistic, df=len(kept), p_value=special.chdtrc(len(kept), statistic))


def _test_smooth(inference: Inference, root: Floats, term: TermLayout, influence: Floats) -> WaldTest:
    """On the fitted curve, in as many directions as the smoothing left it (Wood, 2013)."""
    fitted, axes = inference.fitted, inference.fitted.setup.axes
    unmapping = np.linalg.inv(axes.transform)[:, term.columns]
    curve = square_root(unmapping.T @ axes.gram @ unmapping).T
    freedom = np.trace((2 * influence - influence @ influence)[term.columns, term.columns])
    return _chi_squared(
        curve @ fitted.estimates[term.columns], curve @ root[term.columns], max(math.ceil(freedom - 0.05), 1)
    )


def term_tests(inference: Inference) -> list[TermTest]:
    fitted, root = inference.fitted, inference.root
    setup, smooths = fitted.setup, [smooth.term.name for smooth in fitted.setup.penalties.smooths]
    influence = np.eye(0)
    if smooths:
        working = setup.axes.embed(inference.influence)
        influence = setup.axes.transform @ working @ np.linalg.inv(setup.axes.transform)
    tests = []
    for term in setup.design.terms:
        rows = term.start + np.flatnonzero(inference.has_error[term.columns])
        edf = None
        if term.name in smooths:
            edf = float(np.trace(influence[term.columns, term.columns]))
        elif any(setup.design.plan.variables[part.variable].kind.is_basis for part in term.parts):
            edf = float(setup.axes.active[term.columns].sum())
        if root is None or not len(rows):
            test = WaldTest(statistic=None, df=0, p_value=None)
        elif term.name in smooths and inference.test_root is not None:
            test = _test_smooth(inference, inference.test_root, term, influence)
        else:
            test = _chi_squared(fitted.estimates[rows], root[rows])
        tests.append(TermTest(name=term.name, edf=edf, **dict(test)))
    return tests


def test_hypotheses(inference: Inference, hypotheses: Sequence[Hypothesis]) -> WaldTest:
    design = inference.fitted.setup.design
    if not 0 < len(hypotheses) <= 2 * design.width + 100:
        raise invalid_spec(
            "hypotheses", "Give at least one hypothesis, and no more than there are coefficients."
        )
    rows = np.zeros((len(hypotheses), design.width))
    for row, hypothesis in zip(rows, hypotheses, strict=True):
        row[design.positions(list(hypothesis.coefficients), "hypotheses")] = list(
            hypothesis.coefficients.values()
        )
    if not rows.any(axis=1).all():
        raise invalid_spec("hypotheses", "Each hypothesis needs a multiplier that is not zero.")
    lacking = rows.any(axis=0) & ~inference.has_error
    if inference.root is None or lacking.any():
        names = listing(design.names[j] for j in np.flatnonzero(lacking))
        raise invalid_spec(
            "hypotheses", f"There is no standard error for {names}; the model's notices say why."
        )
    values = np.array([hypothesis.value for hypothesis in hypotheses])
    sizes = np.abs(rows).max(axis=1)
    rows, values = rows / sizes[:, None], values / sizes
    if not np.abs(rows @ np.linalg.lstsq(rows, values)[0] - values).max() <= 1e-9 * np.abs(values).max():
        raise invalid_spec("hypotheses", "The hypotheses contradict one another, so they cannot all hold.")
    return _chi_squared(rows @ inference.fitted.estimates - values, rows @ inference.root)
