"""Group effects, against the mixed model worked out with whole matrices."""

import json

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy import integrate, stats

import vicore
from tests.core.grouped import MEANS, codes, dummies, effects, gap, grouped, henderson, reml, spreads

TABLE = grouped(n=160, n_levels=16)
Y, SLOPE, G, H = TABLE["y"], TABLE["x"], dummies(TABLE["g"]), dummies(TABLE["h"])
X, EYE = np.column_stack([np.ones(len(Y)), SLOPE]), np.eye(len(Y))
COUNTS = grouped("log")
CAPPED = {"name": "clipped_exp", "upper": 4}


@pytest.mark.parametrize(
    ("groups", "columns"),
    [
        ("(1 | g)", [G]),
        ('s(g, bs="re")', [G]),
        ("(1 | g) + (1 | h)", [G, H]),
        ("(1 | h/g)", [H, dummies(TABLE["h"], TABLE["g"])]),
        ("(x || g)", [G, G * SLOPE[:, None]]),
        ("(1 | g) + (0 + x | g)", [G, G * SLOPE[:, None]]),
    ],
)
def test_a_linear_model_is_reml(groups, columns):
    model = vicore.fit(TABLE, formula=f"y ~ x + {groups}", covariance="model")

    def covariance(sd):
        return sd[0] ** 2 * EYE + sum(s**2 * Z @ Z.T for s, Z in zip(sd[1:], columns, strict=True))

    noise, *wanted = np.abs(reml(X, Y, covariance, np.full(1 + len(columns), 0.5)))
    assert spreads(model) == pytest.approx(wanted, rel=1e-3)
    assert model.describe().diagnostics.dispersion == pytest.approx(noise**2, rel=1e-3)

    Z, prior = np.hstack(columns), np.diag(np.repeat(np.square(wanted), [each.shape[1] for each in columns]))
    estimates, errors = henderson(X, Z, prior, noise**2, Y)
    both, found = np.hstack([X, Z]), model.predict(TABLE)
    np.testing.assert_allclose(model.covariance, errors[:2, :2], rtol=2e-3)
    np.testing.assert_allclose(found.mean, both @ estimates, atol=1e-3)
    np.testing.assert_allclose(found.std_error, np.sqrt(((both @ errors) * both).sum(axis=1)), rtol=2e-3)


def test_correlated_slopes_and_their_levels():
    model = vicore.fit(TABLE, formula="y ~ x + (x | g)", covariance="model")
    Z = np.hstack([G, G * SLOPE[:, None]])

    def prior(p):
        root = np.array([[p[1], 0], [p[2], p[3]]])
        return np.kron(root @ root.T, np.eye(16))

    found = reml(X, Y, lambda p: p[0] ** 2 * EYE + Z @ prior(p) @ Z.T, [1, 0.5, 0, 0.2])
    wanted, (group,) = prior(found)[::16, ::16], model.describe().groups
    assert list(group.std_dev) == ["(Intercept)", "x"]
    assert spreads(model) == pytest.approx(np.sqrt(wanted.diagonal()), rel=2e-3)
    assert group.correlation[0][1] == pytest.approx(
        wanted[0, 1] / np.sqrt(wanted.diagonal().prod()), abs=5e-3
    )

    estimates, errors = henderson(X, Z, prior(found) + 1e-9 * np.eye(32), found[0] ** 2, Y)
    levels = model.group_levels("g")
    assert [level.level for level in levels] == [str(number) for number in range(16)]
    names = np.unique(TABLE["g"].astype(str)).tolist()
    for level in levels:
        assert level.n_obs == (TABLE["g"] == int(level.level)).sum()
        for k, effect in enumerate(level.effects.values()):
            place = 2 + 16 * k + names.index(level.level)
            assert effect.estimate == pytest.approx(estimates[place], abs=2e-3)
            assert effect.std_error == pytest.approx(np.sqrt(errors[place, place]), rel=5e-3)
    highest = model.group_levels("g", order="highest", limit=3)
    ranked = sorted(levels, key=lambda level: -level.effects["(Intercept)"].estimate)
    assert [level.level for level in highest] == [level.level for level in ranked[:3]]


@pytest.mark.parametrize(
    ("link", "spec"),
    [
        ("log", {"family": "poisson"}),
        ("logit", {"family": "binomial"}),
        ("softplus", {"family": "poisson", "link": "softplus"}),
        ("relu", {"family": "quasipoisson", "link": "relu"}),
        ("capped", {"family": "poisson", "link": CAPPED}),
    ],
)
def test_the_estimate_solves_the_equations_under_one_ridge(link, spec):
    table = grouped(link, n=900)
    model = vicore.fit(table, formula="y ~ x + (1 | g)", **spec)
    own = effects(model, "g")
    u = np.array([own[str(level)] for level in range(30)])
    residual = table["y"] - MEANS[link](model.coef[0] + model.coef[1] * table["x"] + u[table["g"]])
    assert [residual.sum(), residual @ table["x"]] == pytest.approx([0, 0], abs=1e-3)
    pushes = np.bincount(table["g"], residual)
    np.testing.assert_allclose(pushes, u * (pushes @ u) / (u @ u), atol=1e-3)
    assert 0.35 < spreads(model)[0] < 1
    if link in ("log", "logit"):
        assert (pushes @ u) / (u @ u) == pytest.approx(spreads(model)[0] ** -2, rel=1e-3)


def test_an_unseen_level_adds_the_spread_and_can_be_averaged_over():
    model, new = vicore.fit(COUNTS, formula="y ~ x + (1 | g)", family="poisson"), [{"x": 2, "g": "new"}]
    (spread,), x = spreads(model), np.array([1, 2])
    plain, average = model.predict(new, terms=True), model.predict(new, new_level="average")
    assert plain.flags == average.flags == [("new_level",)]
    assert plain.mean[0] == pytest.approx(np.exp(x @ model.coef))
    assert plain.terms["group(g)"][0] == 0
    margin = 1.959964 * np.sqrt(x @ model.covariance @ x + spread**2)
    assert np.log(plain.upper / plain.mean)[0] == pytest.approx(margin)
    assert average.mean[0] == pytest.approx(plain.mean[0] * np.exp(spread**2 / 2))
    assert average.upper == plain.upper
    known = model.predict(COUNTS, terms=True, new_level="average")
    np.testing.assert_allclose(np.log(known.mean), sum(known.terms.values()))
    assert set(known.flags) == {()}


def test_the_average_holds_across_a_kink():
    model = vicore.fit(grouped("capped", 900), formula="y ~ x + (1 | g)", family="poisson", link=CAPPED)
    found = model.predict([{"x": 3, "g": "new"}], new_level="average")
    density = stats.norm(found.linear[0], spreads(model)[0]).pdf
    wanted = integrate.quad(lambda eta: MEANS["capped"](eta) * density(eta), -9, 9, points=[np.log(4)])[0]
    assert found.mean[0] == pytest.approx(wanted, rel=1e-3)


def test_a_spread_of_zero_gives_the_plain_model():
    table = {"x": np.tile([0.0, 1, 2, 4], 12), "y": np.tile([1.0, 3, 2, 7], 12), "g": np.arange(48) // 4}
    model, plain = (vicore.fit(table, formula=f, family="poisson") for f in ("y ~ x + (1 | g)", "y ~ x"))
    assert (spreads(model), codes(model)) == ([0], ["zero_spread"])
    np.testing.assert_allclose(model.coef, plain.coef)
    np.testing.assert_allclose(model.covariance, plain.covariance, rtol=1e-6)


def test_one_level_says_nothing_of_another():
    model = vicore.fit(TABLE | {"g": 0 * TABLE["g"]}, formula="y ~ x + (1 | g)")
    found = model.predict([{"x": 0, "g": 0}, {"x": 0, "g": 1}])
    assert found.flags == [(), ("not_identified", "new_level")]
    assert np.isnan(found.upper).tolist() == [False, True]
    assert "few_levels" in codes(model)


def test_nested_levels_are_the_tuples_seen():
    rng = np.random.default_rng(0)
    pairs = [("a:b", "c"), ("a", "b:c"), ("a", "c"), *((f"p{i // 3}", f"c{i % 3}") for i in range(30))]
    parent, child = (np.repeat(column, 6) for column in zip(*pairs, strict=True))
    levels = np.unique(parent, return_inverse=True)[1]
    y = rng.normal(size=12)[levels] * 3 + rng.normal(size=33).repeat(6) + rng.normal(size=198)
    model = vicore.fit({"y": y, "a": parent, "b": child}, formula="y ~ (1 | a/b)")
    assert [(group.name, group.n_levels) for group in model.describe().groups] == [("a", 12), ("a:b", 33)]
    assert [tuple(level.key.values()) for level in model.group_levels("a:b")] == sorted(pairs)
    found = model.predict([{"a": "p1", "b": "c"}])
    assert found.flags == [("new_level",)]
    assert found.mean[0] == pytest.approx(model.coef[0] + effects(model, "a")["p1"])


def test_each_column_of_a_category_has_its_own_spread():
    rng, table = np.random.default_rng(0), grouped(n=3000, n_levels=60, spread=0)
    which = np.unique(table["f"], return_inverse=True)[1]
    table["y"] = table["y"] + (rng.normal(size=(60, 3)) * [0.3, 1, 3])[table["g"], which]
    (group,) = vicore.fit(table, formula="y ~ x + f + (0 + f || g)").describe().groups
    assert group.std_dev == pytest.approx({"f[a]": 0.3, "f[b]": 1, "f[c]": 3}, rel=0.3)
    assert group.correlation is None


def test_a_slope_far_from_zero_changes_nothing_if_it_is_correlated():
    near, far = TABLE, TABLE | {"x": 1e6 + 1e3 * SLOPE}
    means = [vicore.fit(table, formula="y ~ x + (x | g)").predict(table).mean for table in (near, far)]
    np.testing.assert_allclose(*means, atol=1e-4)


def test_an_id_is_one_level_however_it_is_typed():
    ids = TABLE["g"] + 9_007_199_254_740_993
    model = vicore.fit(TABLE | {"g": ids, "h": 1.0 * TABLE["h"]}, formula="y ~ x + (1 | g) + (1 | h)")
    assert set(effects(model, "g")) == set(map(str, ids.tolist()))
    assert model.columns["g"] == model.columns["h"] == "text"
    spellings = [(int(ids[0]), 3), (str(ids[0]), 3.0), (str(ids[0]), "3"), (int(ids[0]), "3.0")]
    found = [model.predict([{"x": 0, "g": g, "h": h}]).rows()[0] for g, h in spellings]
    assert found == found[:1] * 4
    assert found[0]["flags"] == []
    assert model.predict([{"x": 0, "g": None, "h": "03"}, {"x": 0, "g": "a", "h": "03"}]).flags == [
        ("missing",),
        ("new_level",),
    ]


def test_a_dot_leaves_the_groups_columns_out():
    table = {name: TABLE[name] for name in "yxg"}
    assert vicore.fit(table, formula="y ~ . + (1 | g)").names == ["(Intercept)", "x"]


COMBINED = {
    "smooth": {"formula": "y ~ s(x) + f + (1 | g) + (1 | h)"},
    "mle": {"formula": "y ~ x + (x | g)", "link": "softplus", "estimator": "mle", "exposure": "z"},
    "penalty": {"formula": "y ~ x + f + z + (1 | h/g)", "penalty": {"l1": 0.02, "l2": 0.01}, "offset": "z"},
    "aliased": {"formula": "y ~ x + I(2 * x) + (1 | g)", "constraints": {"bounds": {"x": [None, 0.1]}}},
    "theta": {"formula": "y ~ x + (1 | g)", "family": "negative_binomial", "estimator": "mle"},
}


@pytest.mark.slow
@pytest.mark.parametrize("name", COMBINED)
def test_copies_files_dask_and_stored_forms_agree(name, tmp_path):
    spec = {"family": "poisson"} | COMBINED[name]
    model = vicore.fit(COUNTS, **spec, weights="w", weight_type="frequency")
    repeated = pd.DataFrame(COUNTS).loc[np.arange(400).repeat(COUNTS["w"].astype(int))].sort_values("g")
    pq.write_table(pa.Table.from_pandas(repeated), tmp_path / "rows.parquet", row_group_size=300)
    files = vicore.ParquetFiles([tmp_path / "rows.parquet"], memory_budget=1)
    wanted = model.predict(COUNTS)
    for source in (repeated, files, dd.from_pandas(repeated.reset_index(), npartitions=2)):
        other = vicore.fit(source, **spec)
        assert gap(other, model, COUNTS) < 0.02
        np.testing.assert_allclose(other.predict(COUNTS).std_error, wanted.std_error, rtol=0.01)
    for copy in (vicore.Model.from_json(model.to_json()), vicore.Model.from_bytes(model.to_bytes())):
        assert copy.predict(COUNTS).rows() == wanted.rows()
        assert copy.describe() == model.describe()


def test_a_level_with_no_events_is_pooled_and_a_category_with_none_is_shrunk():
    table = COUNTS | {"y": COUNTS["y"] * (COUNTS["g"] != 3) * (COUNTS["f"] != "c")}
    with pytest.raises(vicore.Error) as raised:
        vicore.fit(table, formula="y ~ f + (1 | g)", family="poisson")
    assert raised.value.code == "no_solution"
    model = vicore.fit(table, formula="y ~ f + (1 | g)", family="poisson", separation="shrink")
    assert model.predict(table).mean[table["f"] == "c"].sum() == pytest.approx(0.5, rel=1e-3)
    assert 1 < np.sqrt(model.covariance[2, 2]) < 2
    assert -4 < effects(model, "g")["3"] == min(effects(model, "g").values())


def test_overdispersed_counts_are_sent_to_the_quasi_family():
    table = COUNTS | {"y": 4 * COUNTS["y"]}
    strict, quasi = (
        vicore.fit(table, formula="y ~ x + (1 | g)", family=f) for f in ("poisson", "quasipoisson")
    )
    assert "quasipoisson" in strict.summary()
    assert "overdispersed" in codes(strict)
    assert "overdispersed" not in codes(quasi)
    assert quasi.describe().diagnostics.aic is None


def test_evaluate_scores_and_ranks_with_the_effects():
    model = vicore.fit(COUNTS, formula="y ~ (1 | g)", family="poisson")
    scores = model.evaluate(COUNTS)
    assert scores.rmse == pytest.approx(np.sqrt(np.mean((model.predict(COUNTS).mean - COUNTS["y"]) ** 2)))
    assert scores.gini > 0.2
    assert len(scores.calibration) > 5
    assert len(model.describe().calibration) > 5


@pytest.mark.parametrize(
    ("spec", "reason"),
    [
        ({"covariance": "HC3"}, "already allows for the groups"),
        ({"covariance": {"name": "cluster", "column": "h"}}, "already allows for the groups"),
        ({"penalty": {"l2": "cv"}}, "Give a number"),
        ({"solver": "fixed_point"}, "cannot eliminate"),
        ({"online": {"method": "sa"}}, "keeps no sums"),
        ({"link": "sine"}, "several roots"),
        ({"link": "relu", "estimator": "mle"}, "kinks"),
        ({"formula": "y ~ (s(x) | g)"}, "cannot vary by group"),
        ({"formula": "y ~ (1 | s(x))"}, "is a curve"),
        ({"formula": "y ~ (0 | g)"}, "needs an effect"),
        ({"formula": "y ~ (. | g)"}, "must name its columns"),
        ({"formula": "y ~ (1 | y)"}, "cannot be in a group"),
        ({"formula": "y ~ (1 | g) + (x | g)"}, "twice"),
        ({"formula": "y ~ (C(g) * f | h)"}, "48 effects"),
        ({"formula": "y ~ (1 | x)"}, "as many effects as there are rows"),
        ({"limits": vicore.Limits(level_entries=40)}, "48 sums, above the limit of 40"),
        ({"formula": "y ~ (1 | g) + (1 | h)", "limits": vicore.Limits(coefficients=7)}, "Only one group"),
    ],
)
def test_what_cannot_work_is_refused_with_its_reason(spec, reason):
    with pytest.raises(vicore.Error, match=reason):
        vicore.fit(TABLE, **{"formula": "y ~ x + (1 | g)"} | spec)


def test_an_unknown_group_names_the_nearest():
    with pytest.raises(vicore.Error, match="'h:g'") as raised:
        vicore.fit(TABLE, formula="y ~ (1 | h:g)").group_levels("h:G")
    assert raised.value.code == "not_found"


def _damaged(document, path, value):
    *parents, last = path
    part = document["state"]["groups"]
    for step in parents:
        part = part[step]
    part[last] = value
    return json.dumps(document)


@pytest.mark.parametrize(
    ("path", "value"),
    [
        (["largest"], 1),
        (["largest"], 2),
        (["places"], [1, 1]),
        (["groupings"], []),
        (["totals"], [1, 2, 3]),
        (["totals", 2], -1),
        (["sums", 0, 1, 1], 1e9),
        (["groupings", 0, "spread"], [[-1]]),
        (["groupings", 0, "labels"], [["a"] * 16]),
        (["groupings", 0, "labels"], []),
        (["groupings", 0, "sums"], None),
        (["groupings", 0, "sums", 3, 0, 0, 0], -5),
        (["groupings", 0, "marks", 3, 1], 7),
        (["groupings", 1, "marks", 3, 1], 99),
    ],
)
def test_a_damaged_export_is_refused(path, value):
    document = json.loads(vicore.fit(TABLE, formula="y ~ x + (1 | g) + (1 | h)").to_json())
    with pytest.raises(vicore.Error, match="not a valid model"):
        vicore.Model.from_json(_damaged(document, path, value))


def test_with_many_levels_the_intercept_allows_for_its_bias():
    rng, g = np.random.default_rng(0), np.arange(20_000).repeat(5)
    table = {"g": g, "y": rng.poisson(np.exp(rng.normal(0, 0.5, 20_000)[g]))}
    model = vicore.fit(table, formula="y ~ (1 | g)", family="poisson")
    (intercept,), (notice,) = model.describe().coefficients, model.describe().notices
    assert intercept.estimate > 5 * np.sqrt((0.25 + 1 / 5) / 20_000)
    assert intercept.std_error == pytest.approx(intercept.estimate, rel=0.25)
    assert notice.code == "biased"
    assert "'(Intercept)' by +0.0" in notice.message
