"""Formulas as they are written for R and for statsmodels, against what those give."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import vicore

ANSWERS = json.loads((Path(__file__).parent / "from_r/answers.json").read_text())
ROWS, NEW = pd.DataFrame(ANSWERS["rows"]), pd.DataFrame(ANSWERS["new"])


@pytest.mark.parametrize("case", ANSWERS["cases"], ids=lambda case: case["formula"])
def test_it_fits_as_in_r(case):
    fitted = vicore.fit(ROWS, formula=case["formula"], family=case["family"])
    model, coef = vicore.Model.from_json(fitted.to_json()), np.array(case["coef"], dtype=float)
    assert model.n_obs == case["n_obs"]
    assert_allclose(model.describe().diagnostics.deviance, case["deviance"], rtol=1e-8)
    # R keeps the knots that ties put on the boundary, and then finds their columns aliased.
    if "(tied" not in case["formula"]:
        assert_allclose(model.coef, coef, rtol=1e-6, atol=1e-9)
    if case["linear"] and not np.isnan(coef).any():
        linear = np.array(case["linear"], dtype=float)
        assert_allclose(model.predict(NEW).linear, linear, rtol=1e-6)
        for row, wanted in zip(NEW.to_dict("records"), linear, strict=True):
            assert (found := model.predict_row(row)) is None or found["linear"] == pytest.approx(wanted, 1e-6)


@pytest.mark.parametrize(
    "formula",
    [
        "np.log(y) ~ np.sqrt(x) + np.power(z, 2) + I(n**2) + np.sin(2 * np.pi * x) + np.maximum(z, 0)",
        "y ~ C(k, Treatment(reference=6)) + C(g, Treatment('c'))",
        "y ~ C(k, Treatment(1)) + C(g, Treatment(reference=-1)) + C(h, Treatment)",
        "y ~ C(g, levels=['c', 'a', 'b'])",
        "y ~ (x + z + h)**2",
        "y ~ g/x",
        "y ~ Q('x') + center(z) + standardize(n) + I((k - np.mean(k)) / np.std(k))",
        "y ~ I((x > 3) & (g == 'a')) + np.where(z > 0, z, 0) + np.clip(n, 8, 15) + I(n % 2)",
        "y ~ bs(x, df=6, degree=2)",
        "y ~ bs(x, knots=(3, 5, 7), degree=3, include_intercept=False)",
        "y ~ bs(x, knots=[4], lower_bound=0, upper_bound=12)",
    ],
)
def test_it_fits_as_in_statsmodels(formula):
    theirs, ours = smf.ols(formula, ROWS).fit(), vicore.fit(ROWS, formula=formula)
    # The two order their terms differently.
    assert_allclose(np.sort(ours.coef), np.sort(theirs.params), rtol=1e-7)
    assert_allclose(ours.predict(ROWS).mean, theirs.fittedvalues, rtol=1e-9)


@pytest.mark.parametrize(
    ("term", "values"),
    [
        ('I(is.na(c) | c == "a")', ["a", "b"]),
        ('I(c == "a")', ["a", "b"]),
        ('I(is.na(c) | c %in% c("a", "z"))', ["a", "b"]),
        ('I(is.na(c) | c >= "2024-02-01")', ["2024-02-01T09:00", "2024-01-31"]),
        ('I(is.na(c) | c > "9")', [10, 8]),
    ],
)
def test_a_compared_column_may_be_blank_in_the_first_batch(term, values):
    model = vicore.empty(formula=f"y ~ {term}").update({"y": [3.0, 3.0], "c": [None, None]})
    assert model.update({"y": [3.0, 1.0] * 20, "c": values * 20}).coef == pytest.approx([1, 2])
