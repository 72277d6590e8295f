"""`vicore.fit` in memory. Our time includes checking the input, the design and the robust covariance."""

import tracemalloc
from collections.abc import Iterator
from functools import partial

import numpy as np
import statsmodels.api as sm
from glum import GeneralizedLinearRegressor
from sklearn.linear_model import LogisticRegression, PoissonRegressor
from sklearn.preprocessing import StandardScaler

import vicore
from benchmarks.speed import tables
from benchmarks.speed.race import RACE_HEADING, Peer, best_setting, duration, heading, race, row
from vicore.numerics.arrays import Floats

ODD_LINKS = ("softplus", {"name": "clipped_exp", "upper": 3}, "gmm_cdf")


def ours(X: object, y: Floats, family: str, link: object = None) -> tuple[Floats, Floats]:
    model = vicore.fit(X, y, family=family, link=link)
    return model.coef, model.covariance


def glum_fit(X: object, y: Floats, family: str, solver: str, tol: float) -> GeneralizedLinearRegressor:
    peer = GeneralizedLinearRegressor(
        family=family, alpha=0, solver=solver, gradient_tol=tol, drop_first=True
    )
    return peer.fit(X, y, store_covariance_matrix=True)


def best_glum(X: object, y: Floats, family: str) -> Peer:
    def solve(solver: str, tol: float) -> Floats:
        peer = glum_fit(X, y, family, solver, tol)
        return np.append(peer.intercept_, peer.coef_)

    coef, covariance = ours(X, y, family)
    theirs = glum_fit(X, y, family, "irls-ls", 1e-8).covariance_matrix_
    # glum scales its sandwich by n/(n − p).
    np.testing.assert_allclose(theirs.diagonal() * (1 - len(coef) / len(y)), covariance.diagonal(), rtol=1e-4)
    return best_setting({f"glum, {solver}": partial(solve, solver) for solver in ("irls-ls", "lbfgs")}, coef)


def best_sklearn(X: Floats, y: Floats, family: str) -> Peer:
    kind = (
        partial(PoissonRegressor, alpha=0) if family == "poisson" else partial(LogisticRegression, C=np.inf)
    )

    def newton(tol: float) -> Floats:
        peer = kind(solver="newton-cholesky", tol=tol).fit(X, y)
        return np.append(peer.intercept_, peer.coef_)

    def lbfgs(tol: float) -> Floats:
        """It needs standardised columns to converge at all."""
        scaler = StandardScaler()
        peer = kind(solver="lbfgs", tol=tol, max_iter=500).fit(scaler.fit_transform(X), y)
        coef = peer.coef_.ravel() / scaler.scale_
        return np.append(peer.intercept_ - coef @ scaler.mean_, coef)

    solvers = {"scikit-learn, newton-cholesky": newton, "scikit-learn, scaled lbfgs": lbfgs}
    return best_setting(solvers, ours(X, y, family)[0])


def extra_memory(X: Floats, y: Floats, family: str) -> float:
    tracemalloc.start()
    ours(X, y, family)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / X.nbytes


def dense(rounds: int) -> Iterator[str]:
    yield from RACE_HEADING
    limits = []
    for n, p in ((1_000_000, 50), (200_000, 200)):
        X, eta = tables.dense(n, p)
        for family in tables.FAMILY_LINKS:
            y, work = tables.response(eta, family), f"{family}, {n:,} × {p}"
            peers = best_glum(X, y, family), best_sklearn(X, y, family)
            runners = {"ours": partial(ours, X, y, family), "gram": partial(np.matmul, X.T, X)}
            times = race(runners | {peer.name: peer.run for peer in peers}, rounds)
            yield from (row(work, times["ours"], peer.name, times[peer.name]) for peer in peers)
            gram = f"{duration(times['gram'])} | {times['ours'] / times['gram']:.1f}"
            limits.append(f"| {work} | {gram} | {extra_memory(X, y, family):.0%} |")
    yield from (*heading("Work", "One X′X", "Our time in X′Xs", "Extra memory over X"), *limits)


def categorical(rounds: int) -> Iterator[str]:
    frame, y = tables.categorical(600_000)
    peer = best_glum(frame, y, "poisson")
    times = race({"ours": partial(ours, frame, y, "poisson"), "peer": peer.run}, rounds)
    yield from RACE_HEADING
    yield row("poisson, 600,000 rows, 300 levels and 6 numbers", times["ours"], peer.name, times["peer"])


def small(rounds: int) -> Iterator[str]:
    X, eta = tables.dense(1000, 10)
    y, constant = tables.response(eta, "poisson"), sm.add_constant(X)

    def statsmodels(method: str, tol: float) -> Floats:
        peer = sm.GLM(y, constant, sm.families.Poisson()).fit(method=method, tol=tol, cov_type="HC0")
        return np.asarray(peer.params)

    solvers = {f"statsmodels, {method}": partial(statsmodels, method) for method in ("IRLS", "newton")}
    peers = best_glum(X, y, "poisson"), best_setting(solvers, ours(X, y, "poisson")[0])
    runners = {"ours": partial(ours, X, y, "poisson")} | {peer.name: peer.run for peer in peers}
    times = race({name: lambda run=run: [run() for _ in range(100)] for name, run in runners.items()}, rounds)
    yield from RACE_HEADING
    yield from (row("poisson, 1,000 × 10", times["ours"] / 100, p.name, times[p.name] / 100) for p in peers)


def links(rounds: int) -> Iterator[str]:
    X, eta = tables.dense(1_000_000, 50)
    runners = {
        link if isinstance(link, str) else link["name"]: partial(
            ours, X, tables.response(eta, "poisson", link), "poisson", link
        )
        for link in ("log", *ODD_LINKS)
    }
    times = race(runners, rounds)
    yield from heading("Link, at 1,000,000 × 50", "Time", "Over that of `log`")
    yield from (f"| `{name}` | {duration(t)} | {t / times['log']:.2f} |" for name, t in times.items())


def growth(rounds: int) -> Iterator[str]:
    widths = (10, 50, 200, 500)
    yield from heading("Rows", *(f"{p} columns" for p in widths))
    for n in (10_000, 100_000, 1_000_000):
        times = []
        for p in widths:
            X, eta = tables.dense(n, p)
            times.append(race({"": partial(ours, X, tables.response(eta, "poisson"), "poisson")}, rounds)[""])
        yield f"| {n:,} | {' | '.join(map(duration, times))} |"
