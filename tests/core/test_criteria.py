"""The log-likelihood, AIC, BIC and null deviance, against R and against densities summed by hand."""

import json
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import vicore
from vicore.sums.blocks import Data

NAMES = ("null_deviance", "log_likelihood", "aic", "bic")


def draw(n, seed=1):
    rng = np.random.default_rng(seed)
    x, e, t = rng.normal(size=n), rng.uniform(0.2, 3, n), rng.integers(1, 15, n)
    mean, chance = np.exp(1 + 0.3 * x), special.expit(0.4 * x - 0.8)
    table = {
        "x": x,
        "e": e,
        "t": t,
        "o": rng.uniform(0, 0.8, n),
        "w": rng.uniform(0.5, 4, n),
        "k": rng.integers(1, 6, n),
        "level": mean + 3 + rng.normal(size=n),
        "count": rng.poisson(mean * e * rng.gamma(3, 1 / 3, n) + 1),
        "amount": rng.gamma(4, (mean + 2) / 4),
        "yes": rng.binomial(1, chance),
        "won": rng.binomial(t, chance),
    }
    return pd.DataFrame(table)


TABLE = draw(150)
VARIANCE = {"weights": "w", "weight_type": "variance"}
#: Each ends in the four figures that R 4.2.2 gives for TABLE, from
#: glm or MASS::glm.nb at a tolerance of 1e-13, with the same weights and log(e) as an offset.
FROM_R = [
    ("level ~ x", "gaussian", "identity", VARIANCE, [547.618851, -220.782153, 447.564307, 456.596213]),
    (
        "level ~ x",
        "gaussian",
        "log",
        {"weights": "w", "offset": "o"},
        [1140.74558, -288.434409, 582.868817, 591.900723],
    ),
    ("count ~ x", "poisson", "log", {"exposure": "e"}, [398.974841, -409.75338, 823.50676, 829.528031]),
    ("count ~ x", "poisson", "sqrt", {"offset": "o"}, [618.593105, -526.988119, 1057.97624, 1063.99751]),
    ("count ~ x", "poisson", "log", VARIANCE, [1482.61411, -1247.01415, 2498.02829, 2504.04956]),
    ("count ~ x - 1", "poisson", "log", {"offset": "o"}, [1308.6644, -872.946425, 1747.89285, 1750.90349]),
    ("yes ~ x - 1", "binomial", "logit", {}, [207.944154, -99.805626, 201.611252, 204.621887]),
    ("yes ~ x", "binomial", "cloglog", {"offset": "o"}, [184.68234, -89.1047371, 182.209474, 188.230745]),
    (
        "won ~ x",
        "binomial",
        "probit",
        {"trials": "t", "weights": "w"},
        [448.119214, -498.970622, 1001.94124, 1007.96251],
    ),
    (
        "I(won / t) ~ x",
        "binomial",
        "logit",
        {"weights": "t"},
        [190.944453, -215.147335, 434.29467, 440.31594],
    ),
    ("amount ~ x", "gamma", "log", {}, [38.0508234, -328.605593, 663.211185, 672.243091]),
    (
        "amount ~ x",
        "gamma",
        "identity",
        VARIANCE | {"offset": "o"},
        [93.9273381, -773.662519, 1553.32504, 1562.35694],
    ),
    (
        "amount ~ x",
        "inverse_gaussian",
        "log",
        VARIANCE | {"exposure": "e"},
        [57.8501703, -952.404643, 1910.80929, 1919.84119],
    ),
    (
        "count ~ x",
        "negative_binomial",
        "log",
        {"exposure": "e"},
        [166.323654, -362.829112, 731.658223, 740.690129],
    ),
    ("count ~ x", "negative_binomial", "log", VARIANCE, [385.684628, -931.73365, 1869.4673, 1878.49921]),
]


def figures(model):
    found = model.describe().diagnostics
    return np.array([getattr(found, name) for name in NAMES], float)


@pytest.mark.parametrize(("formula", "family", "link", "rest", "wanted"), FROM_R, ids=str)
def test_the_figures_are_r_s_and_survive_storage(formula, family, link, rest, wanted):
    model = vicore.fit(TABLE, formula=formula, family=family, link=link, estimator="mle", **rest)
    np.testing.assert_allclose(figures(model), wanted, rtol=1e-7)
    for stored in (vicore.Model.from_json(model.to_json()), vicore.Model.from_bytes(model.to_bytes())):
        np.testing.assert_allclose(figures(stored), figures(model), rtol=1e-12)


FAMILIES = [
    {"formula": "level ~ x"},
    {"formula": "count ~ x", "family": "poisson", "exposure": "e"},
    {"formula": "count ~ x", "family": "negative_binomial", "exposure": "e"},
    {"formula": "won ~ x", "family": "binomial", "trials": "t", "offset": "o"},
    {"formula": "amount ~ x", "family": "gamma"},
    {"formula": "amount ~ x", "family": "inverse_gaussian"},
    {"formula": "amount ~ x", "family": "exponential"},
]


@pytest.mark.parametrize("spec", FAMILIES, ids=str)
def test_frequency_weights_are_repeated_rows(spec):
    weighted = vicore.fit(TABLE, **spec, weights="k", weight_type="frequency")
    repeated = vicore.fit(TABLE.loc[TABLE.index.repeat(TABLE.k)], **spec)
    np.testing.assert_allclose(figures(weighted), figures(repeated), rtol=1e-7, equal_nan=False)


def test_roles_in_the_formula_count_as_those_in_the_spec():
    written = vicore.fit(TABLE, formula="cbind(won, t - won) ~ x + offset(o)", family="binomial")
    np.testing.assert_allclose(figures(written), figures(vicore.fit(TABLE, **FAMILIES[3])), equal_nan=False)


def test_a_weighted_rate_has_the_criteria_of_its_count():
    rate = vicore.fit(TABLE, formula="I(count / w) ~ x", family="poisson", **VARIANCE)
    count = vicore.fit(TABLE, formula="count ~ x", family="poisson", exposure="w")
    np.testing.assert_allclose(figures(rate), figures(count), equal_nan=False)


def test_at_a_vi_estimate_it_is_the_density_there():
    model = vicore.fit(TABLE, formula="amount ~ x", family="exponential", link="softplus")
    wanted = stats.expon.logpdf(TABLE.amount, scale=model.predict(TABLE).mean).sum()
    assert figures(model)[1:3] == pytest.approx([wanted, 4 - 2 * wanted])


def test_counts_that_are_not_overdispersed_have_the_poisson_likelihood():
    model = vicore.fit(TABLE, formula="yes ~ x", family="negative_binomial")
    assert figures(model)[1] == pytest.approx(
        stats.poisson.logpmf(TABLE.yes, model.predict(TABLE).mean).sum()
    )


@pytest.mark.parametrize(
    ("formula", "family"),
    [
        ("count ~ x", "quasipoisson"),
        ("yes ~ x", "quasibinomial"),
        ("count ~ x", "tweedie"),
        ("amount ~ x", "poisson"),
        ("o ~ x", "binomial"),
    ],
)
def test_without_a_likelihood_there_is_only_a_null_deviance(formula, family):
    model = vicore.fit(TABLE, formula=formula, family=family)
    flat = vicore.fit(TABLE, formula=formula.replace("x", "1"), family=family).describe().diagnostics
    np.testing.assert_allclose(figures(model), [flat.deviance, np.nan, np.nan, np.nan])
    assert "AIC" not in model.summary()


def test_a_saturated_fit_has_no_dispersion_and_so_no_likelihood():
    assert np.isnan(figures(vicore.fit(TABLE[:2], formula="level ~ x"))[1:]).all()


def test_penalties_count_their_effective_coefficients():
    def edf(formula, **spec):
        found = vicore.fit(TABLE, formula=formula, **spec).describe()
        assert found.diagnostics.aic == pytest.approx(
            2 * (found.diagnostics.edf + 1 - found.diagnostics.log_likelihood)
        )
        return found.diagnostics.edf, found

    X = TABLE[["x", "e", "o"]].to_numpy()
    spreads = np.linalg.eigvalsh(np.cov(X.T, bias=True))
    assert edf("level ~ x + e + o", penalty={"l2": 0.2})[0] == pytest.approx(
        1 + sum(spreads / (spreads + 0.2))
    )
    assert edf("level ~ x + e + o", penalty={"l1": 0.3})[0] == 2
    assert edf("level ~ x + I(2 * x)")[0] == 2
    total, smooth = edf("level ~ s(x)")
    assert total == pytest.approx(1 + smooth.terms[0].edf)


def test_shrunk_rows_count_at_their_means():
    table = TABLE.assign(g=np.where(TABLE.index < 9, "a", "b"), count=TABLE["count"] * (TABLE.index >= 9))
    model = vicore.fit(table, formula="count ~ x + g", family="poisson", separation="shrink")
    wanted = stats.poisson.logpmf(table["count"], model.predict(table).mean).sum()
    assert figures(model)[1] == pytest.approx(wanted)


def least_deviance(table, spec, bounds):
    """Of an intercept alone, by a search along it."""
    flat = vicore.fit(table, **spec | {"formula": spec["formula"].replace("x", "1")})
    family = flat._fitted.setup.equation.family

    def deviance(level):
        mean = flat.link.mean(level + table.get(spec.get("offset"), 0 * table.x).to_numpy())
        mean *= table.get(spec.get("exposure"), 1 + 0 * table.x).to_numpy()
        return family.deviance(table[spec["formula"].split()[0]].to_numpy(), mean, 1.0).sum()

    with np.errstate(all="ignore"):
        return optimize.minimize_scalar(deviance, bounds=bounds, options={"xatol": 1e-11}).fun


@pytest.mark.parametrize(
    ("spec", "bounds"),
    [
        ({"formula": "count ~ x", "family": "poisson", "link": "identity", "offset": "far"}, (16, 40)),
        ({"formula": "count ~ x", "family": "poisson", "offset": "far"}, (-20, 0)),
        ({"formula": "level ~ x", "link": "log", "offset": "far"}, (-20, 0)),
        ({"formula": "level ~ x", "link": "relu", "offset": "far"}, (-9, 9)),
        ({"formula": "yes ~ x", "family": "binomial", "link": "cauchit", "offset": "far"}, (-20, 0)),
        ({"formula": "yes ~ x", "family": "binomial", "exposure": "e"}, (-9, -0.7)),
    ],
    ids=str,
)
def test_the_null_model_is_found_from_a_poor_guess(spec, bounds):
    table = TABLE.assign(far=np.linspace(-16, 16, 150))
    found = figures(vicore.fit(table, **spec))[0]
    assert found == pytest.approx(least_deviance(table, spec, bounds), rel=1e-5)


def test_a_table_of_many_blocks_needs_passes_only_without_a_closed_form(monkeypatch):
    table, passes, total = draw(60_000), [], Data.total

    def counted(data, function, *rest):
        passes.append(getattr(function, "func", function).__name__)
        return total(data, function, *rest)

    monkeypatch.setattr(Data, "total", counted)
    model = vicore.fit(table, formula="count ~ x", family="poisson", offset="o")
    assert passes.count("baseline_sums") == 1
    mean = model.predict(table).mean
    assert figures(model)[1] == pytest.approx(stats.poisson.logpmf(table["count"], mean).sum())
    spec = {"formula": "yes ~ x", "family": "binomial", "link": "cloglog", "offset": "o"}
    passes.clear()
    assert figures(vicore.fit(table, **spec))[0] == pytest.approx(least_deviance(table, spec, (-5, 0)))
    assert passes.count("baseline_sums") > 1


def streamed(table, first, batch, **spec):
    model = vicore.fit(table[:first], **spec)
    for start in range(first, len(table), batch):
        model = model.update(table[start : start + batch])
    return model


@pytest.mark.parametrize("weight_type", ["sampling", "frequency", "variance"])
@pytest.mark.parametrize("half_life", [None, 40])
def test_a_linear_model_streams_to_the_figures_of_its_refit(weight_type, half_life):
    table = TABLE.assign(level=TABLE.level + 1e6).sort_values("level")
    spec = {"formula": "level ~ x", "weights": "k", "weight_type": weight_type}
    model = streamed(table, 20, 7, **spec, online={"half_life": half_life})
    np.testing.assert_allclose(
        figures(model), figures(vicore.refit(model, table)), rtol=1e-7, equal_nan=False
    )


@pytest.mark.parametrize("method", ["newton", "sa"])
def test_a_closed_form_null_deviance_is_exact_however_far_a_stream_drifts(method):
    table = draw(600).assign(count=lambda rows: rows["count"] * (1 + 2 * (rows.index >= 300)))
    spec = {"formula": "count ~ x", "family": "poisson", "exposure": "e", "offset": "o"}
    model = streamed(table, 300, 30, **spec, online={"method": method})
    assert figures(model)[0] == pytest.approx(figures(vicore.fit(table, **spec))[0], rel=1e-12)


@pytest.mark.parametrize("spec", FAMILIES[1:4], ids=str)
def test_a_steady_stream_stays_near_a_fresh_fit(spec):
    table = draw(2000)
    spec = spec | {"estimator": "mle"}
    if spec["family"] == "negative_binomial":
        spec["family"] = {"name": "negative_binomial", "theta": 4}
    np.testing.assert_allclose(
        figures(streamed(table, 500, 50, **spec)),
        figures(vicore.fit(table, **spec)),
        atol=0.3,
        equal_nan=False,
    )


def test_a_stream_can_start_from_responses_that_are_all_zero():
    table = TABLE.assign(count=TABLE["count"] * (TABLE.index >= 50))
    spec = {"formula": "count ~ 1", "family": "poisson", "separation": "shrink"}
    assert figures(vicore.fit(table[:50], **spec))[0] == pytest.approx(0, abs=1e-9)
    assert figures(streamed(table, 50, 100, **spec))[0] == pytest.approx(
        figures(vicore.fit(table, **spec))[0]
    )


def test_a_model_of_format_1_has_none_even_after_more_rows():
    saved = Path(__file__).parents[1] / "released/format_1"
    for path in (saved / "exports").glob("*.json"):
        model = vicore.Model.from_json(path.read_text())
        assert np.isnan([figures(model), figures(model.update(pd.read_csv(saved / "more_rows.csv")))]).all()


@pytest.mark.parametrize("value", [None, 0, -1e308, 1e308])
def test_damaged_sums_in_an_export_are_refused_or_harmless(value):
    text = vicore.fit(TABLE, formula="amount ~ x", family="gamma", offset="o").to_json()
    sums = json.loads(text)["state"]["baseline"]
    for name in [*sums, *sums["anchor"]]:
        document = json.loads(text)
        damaged = document["state"]["baseline"]
        (damaged if name in sums else damaged["anchor"])[name] = value
        with suppress(vicore.Error):
            model = vicore.Model.from_json(json.dumps(document))
            assert "Deviance" in model.update(TABLE).summary()


def test_the_summary_shows_them():
    model = vicore.fit(TABLE, formula="level ~ x")
    line = "Null deviance: {:.7g}   Log-likelihood: {:.7g}   AIC: {:.7g}   BIC: {:.7g}".format(
        *figures(model)
    )
    assert line in model.summary()
