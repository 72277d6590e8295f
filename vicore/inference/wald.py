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
from vicore.numerics.linalg import cholesky, square_root
from vicore.results import Coefficient, Hypothesis, TermTest, WaldTest

_NO_TEST = WaldTest(statistic=None, df=0, p_value=None)


def critical_value(level: float, freedom: float = math.inf) -> float:
    if not 0 < level < 1:
        raise invalid_spec("level", f"The level must lie between 0 and 1, such as 0.95; it is {level:g}.")
    tail = (1 - level) / 2
    return -float(special.ndtri(tail) if freedom == math.inf else special.stdtrit(freedom, tail))


def coefficient_table(inference: Inference, coef: Floats, level: float) -> list[Coefficient]:
    errors = np.where(inference.has_error, np.sqrt(inference.covariance.diagonal()), np.nan)
    n_clusters = inference.fitted.setup.record.n_clusters
    z, margin = coef / errors, critical_value(level, inference.interval_freedom) * errors
    by_t = special.fdtrc(1, n_clusters - 1, z * z) if n_clusters else np.full_like(z, np.nan)
    columns = np.array([coef, errors, z, 2 * special.ndtr(-np.abs(z)), coef - margin, coef + margin, by_t])
    fields = ("estimate", "std_error", "z", "p_value", "lower", "upper", "p_value_f")
    names = inference.fitted.setup.design.names
    return [
        Coefficient(name=name, **dict(zip(fields, row, strict=True)))
        for name, row in zip(names, columns.T.tolist(), strict=True)
    ]


def hotelling(statistic: float, df: int, n_clusters: int) -> float:
    """The chance of a Wald statistic this large when its covariance comes from so many clusters."""
    left = n_clusters - df
    return (
        float(special.fdtrc(df, left, statistic * left / (df * (n_clusters - 1)))) if left > 0 else math.nan
    )


def _result(inference: Inference, deviations: Floats) -> WaldTest:
    """For deviations that would be independent and standard normal, were the hypotheses true."""
    if not (df := len(deviations)):
        return _NO_TEST
    statistic, n_clusters = float(deviations @ deviations), inference.fitted.setup.record.n_clusters
    return WaldTest(
        statistic=statistic,
        df=df,
        p_value=special.chdtrc(df, statistic),
        p_value_f=hotelling(statistic, df, n_clusters),
        df_denominator=n_clusters - df if n_clusters > df else None,
    )


def _test_linear(inference: Inference, rows: Floats, values: Floats, root: Floats) -> WaldTest | None:
    """That rows·β = values, with `root` over the active c.

    A part of the claim that has no variance is left out if the estimate meets it, as it does a constraint.
    If it does not, no test can weigh the gap, and the answer is None.
    """
    fitted, units = inference.fitted, inference.span.units
    # Each coordinate's error is the yardstick for "no variance"; one that is held borrows the others'.
    errors = np.linalg.norm(root, axis=1)
    if not errors.any():
        return _NO_TEST
    errors = np.maximum(errors, 1e-3 * units * np.median((errors / units)[errors > 0]))
    claims = rows @ fitted.setup.axes.mapping * errors
    lengths = np.linalg.norm(claims, axis=1)
    mixes, sizes, basis = np.linalg.svd(claims / lengths[:, None], full_matrices=False)
    distinct = sizes > 1e-12 * sizes[0]
    mixes = mixes[:, distinct].T / lengths / sizes[distinct, None]
    turns, spreads, _ = np.linalg.svd(basis[distinct] @ (root / errors[:, None]), full_matrices=False)
    mixes, varies = turns.T @ mixes, spreads > 1e-6
    gaps = mixes @ (rows @ fitted.estimates - values)
    rounding = 1e-4 + 1e-10 * np.abs(mixes) @ (np.abs(rows) @ np.abs(fitted.estimates))
    return (
        None
        if (np.abs(gaps) > rounding)[~varies].any()
        else _result(inference, gaps[varies] / spreads[varies])
    )


def _test_term(inference: Inference, term: TermLayout) -> WaldTest | None:
    columns = term.start + np.flatnonzero(inference.has_error[term.columns])
    root, reported = inference.working_root, inference.root
    if root is None or reported is None or not len(columns):
        return _NO_TEST
    if len(columns) == 1:
        error = np.linalg.norm(reported[columns], axis=1)
        return _result(inference, (inference.fitted.estimates[columns] / error)[error > 0])
    rows = 1.0 * (columns[:, None] == np.arange(len(inference.has_error)))
    return _test_linear(inference, rows, np.zeros(len(rows)), root)


def untestable_terms(inference: Inference) -> list[str]:
    """Those with a part that is not zero, and yet has no variance."""
    fitted, setup = inference.fitted, inference.fitted.setup
    if fitted.held is None and cholesky(setup.axes.restrict(fitted.meat), 1e-8) is not None:
        return []
    smooths = {smooth.term.name for smooth in setup.penalties.smooths}
    return [t.name for t in setup.design.terms if t.name not in smooths and _test_term(inference, t) is None]


def _test_smooth(inference: Inference, root: Floats, term: TermLayout, influence: Floats) -> WaldTest:
    """On the fitted curve, in as many directions as the smoothing left it (Wood, 2013)."""
    fitted, axes = inference.fitted, inference.fitted.setup.axes
    unmapping = np.linalg.inv(axes.transform)[:, term.columns]
    curve = square_root(unmapping.T @ axes.gram @ unmapping).T
    freedom = np.trace((2 * influence - influence @ influence)[term.columns, term.columns])
    rank = max(math.ceil(freedom - 0.05), 1)
    directions, sizes, _ = np.linalg.svd(curve @ root[term.columns], full_matrices=False)
    kept = np.flatnonzero(sizes > 1e-7 * sizes.max(initial=0))[:rank]
    return _result(inference, curve @ fitted.estimates[term.columns] @ directions[:, kept] / sizes[kept])


def term_tests(inference: Inference) -> list[TermTest]:
    fitted = inference.fitted
    setup, smooths = fitted.setup, [smooth.term.name for smooth in fitted.setup.penalties.smooths]
    influence = np.eye(0)
    if smooths:
        working = setup.axes.embed(inference.influence)
        influence = setup.axes.transform @ working @ np.linalg.inv(setup.axes.transform)
    tests = []
    for term in setup.design.terms:
        edf = None
        if term.name in smooths:
            edf = float(np.trace(influence[term.columns, term.columns]))
        elif any(setup.design.plan.variables[part.variable].kind.is_basis for part in term.parts):
            edf = float(setup.axes.active[term.columns].sum())
        if (
            term.name in smooths
            and inference.test_root is not None
            and inference.has_error[term.columns].any()
        ):
            test = _test_smooth(inference, inference.test_root, term, influence)
        else:
            test = _test_term(inference, term) or _NO_TEST
        own = (smooth.placed for smooth in setup.penalties.smooths if smooth.term is term)
        levels = {p.level: float(influence.diagonal()[p.columns].sum()) for p in own if p.level is not None}
        tests.append(TermTest(name=term.name, edf=edf, edf_by_level=levels or None, **dict(test)))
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
    if inference.working_root is None or lacking.any():
        names = listing(design.names[j] for j in np.flatnonzero(lacking))
        raise invalid_spec(
            "hypotheses", f"There is no standard error for {names}; the model's notices say why."
        )
    values = np.array([hypothesis.value for hypothesis in hypotheses])
    sizes = np.abs(rows).max(axis=1)
    rows, values = rows / sizes[:, None], values / sizes
    if not np.abs(rows @ np.linalg.lstsq(rows, values)[0] - values).max() <= 1e-9 * np.abs(values).max():
        raise invalid_spec("hypotheses", "The hypotheses contradict one another, so they cannot all hold.")
    if (test := _test_linear(inference, rows, values, inference.working_root)) is None:
        raise invalid_spec("hypotheses", _why_untestable(inference))
    return test


def _why_untestable(inference: Inference) -> str:
    fitted, n_clusters = inference.fitted, inference.fitted.setup.record.n_clusters
    causes = []
    if fitted.held is not None and np.isfinite(fitted.held).any():
        causes.append("a constraint holds it at another value")
    if n_clusters:
        causes.append(
            f"the {n_clusters:,} clusters do not inform it (they can test {n_clusters - 1:,} at most)"
        )
    if fitted.setup.strengths.l2:
        causes.append("the ridge penalty alone sets it")
    cause = " or ".join(causes) or "the rows that bear on it are fitted exactly"
    return (
        f"Some combination of these hypotheses has no variance, because {cause}. So they cannot be tested "
        "together. Test fewer at once, or change the fit."
    )
