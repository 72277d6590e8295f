"""One battery for every kind of term. A new kind joins it with a line in `EXAMPLES`."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose

import vicore
from vicore.terms.catalogue import KINDS

#: By the kind's function in formulas; "" is a bare column.
EXAMPLES = {
    "": [
        "x",
        "g",
        "log(z)",
        "x:g",
        "scale(exp(scale(x))) + offset(log(z))",
        "cut(x, c(-Inf, median(x), Inf)) + I(g == 'a')",
    ],
    "C": ["C(k)", "C(g, ref='b'):x"],
    "poly": ["poly(scale(x), 3)", "poly(z, 2, raw=TRUE):g"],
    "bs": ["bs(x, df=5)", "bs(z, knots=quantile(z, c(0.3, 0.6)), degree=2)"],
    "ns": ["ns(x, 4)", "ns(scale(log(z)), df=2):g"],
    "legendre": ["legendre(x, 4)", "legendre(z, lower=0, upper=9):g"],
    "s": ["s(x)", "s(z, k=6, shape='increasing')", "g + s(x, k=5):g"],
    "te": ["te(x, z)", "te(x, z, k=c(4, 5), bs=c('cr', 'cc'))", "g + te(x, z, k=3, by=g)", "te(x, by=z)"],
    "ti": ["s(x) + s(z) + ti(x, z)", "ti(x, z, k, k=3)"],
}
EXAMPLES["s"] += ["s(x, bs='cc')", "s(z, bs='cc', lower=0, upper=8)", "g + s(x, by=g)", "s(x, by=log(z))"]
every_term = pytest.mark.parametrize("term", [term for terms in EXAMPLES.values() for term in terms])


def draw(n, seed, reach=1.0):
    random = np.random.default_rng(seed)
    x, z = random.uniform(-reach, reach, n), random.uniform(1, 1 + 4 * reach, n)
    g, k = random.choice(list("abc"), n), random.integers(1, 5, n)
    y = random.poisson(np.exp(np.sin(2 * x) + 0.2 * z + 0.3 * (g == "b")))
    # Sorted, so that no part of the table looks like the whole.
    return pd.DataFrame({"x": x, "z": z, "g": g, "k": k, "y": y}).sort_values("x", ignore_index=True)


TABLE, NEW = draw(900, 0), draw(25, 1, reach=1.3)


def fit(table, term):
    return vicore.fit(table, formula=f"y ~ {term}", family="poisson")


def assert_same(one, other, rtol):
    assert one.names == other.names
    first, second = one.predict(NEW), other.predict(NEW)
    assert_allclose([first.mean, first.std_error], [second.mean, second.std_error], rtol=rtol)
    assert first.flags == second.flags


def test_every_kind_has_examples():
    assert set(EXAMPLES) == {"", *(kind.call for kind in KINDS.values())}


@every_term
def test_a_row_is_encoded_alone_as_in_any_batch(term):
    model = fit(TABLE, term)
    together = model.predict(NEW).rows()
    among_many = model.predict(pd.concat([NEW, *[TABLE] * 9])).rows()
    for row, wanted, crowded in zip(NEW.to_dict("records"), together, among_many, strict=False):
        alone = model.predict([row]).rows()[0]
        for found in (alone, crowded, model.predict_row(row) or alone):
            assert found["flags"] == wanted["flags"]
            assert_allclose([found["mean"], found["upper"]], [wanted["mean"], wanted["upper"]], rtol=1e-11)


@every_term
def test_its_state_survives_both_stored_forms(term):
    model = fit(TABLE, term)
    for copy in (vicore.Model.from_json(model.to_json()), vicore.Model.from_bytes(model.to_bytes())):
        assert_same(copy, model, 1e-12)
        assert_same(copy.update(TABLE[::9]), model.update(TABLE[::9]), 1e-10)
        assert copy.effects() == model.effects()


@every_term
def test_it_fits_the_same_from_files(term, tmp_path):
    TABLE.to_parquet(tmp_path / "rows.parquet", row_group_size=310)
    files = vicore.ParquetFiles([tmp_path / "rows.parquet"], memory_budget=1)
    assert_same(fit(files, term), fit(TABLE, term), 1e-7)


@pytest.fixture(scope="module")
def cluster():
    options = {"n_workers": 2, "processes": False, "dashboard_address": None}
    with LocalCluster(**options) as running, Client(running):
        yield


@pytest.mark.slow
@every_term
def test_it_fits_the_same_on_dask(term, cluster):
    assert_same(fit(dd.from_pandas(TABLE, npartitions=3), term), fit(TABLE, term), 1e-7)
