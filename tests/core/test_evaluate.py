"""Balance and ranking, against pairs counted by hand and against scikit-learn."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

import vicore


def draw(n, seed=0):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(
        {
            "x": rng.normal(size=n),
            "zone": rng.choice(["north", "east", "west"], n),
            "grade": rng.choice([2, 10, 33], n),
            "years": rng.uniform(0.1, 3, n),
            "copies": rng.integers(1, 5, n),
            "trials": rng.integers(1, 9, n),
        }
    )
    eta = 0.5 * table.x + 0.7 * (table.zone == "west")
    return table.assign(
        claims=rng.poisson(table.years * np.exp(eta)),
        won=rng.binomial(table.trials, 1 / (1 + np.exp(-eta))),
        yes=rng.binomial(1, 1 / (1 + np.exp(-eta))),
        level=eta + rng.normal(size=n),
        log_years=np.log(table.years),
    )


TABLE = draw(400)
CLAIMS = vicore.fit(TABLE, formula="claims ~ x + zone", family="poisson", exposure="years", weights="copies")


def gini_of_pairs(rate, amounts, sizes):
    """The chance that a unit of the response outranks a unit of exposure, less the chance of the reverse."""
    order = np.sign(np.subtract.outer(*[np.round(np.asarray(rate), 9)] * 2))
    return np.asarray(amounts) @ order @ np.asarray(sizes) / (amounts.sum() * sizes.sum())


@pytest.mark.parametrize("terms", ["x + zone", "zone"], ids=["distinct", "tied"])
@pytest.mark.parametrize("role", [{"exposure": "years"}, {"offset": "log_years"}], ids=str)
def test_gini_ranks_rates_and_weighs_by_exposure(terms, role):
    model = vicore.fit(TABLE, formula=f"claims ~ {terms}", family="poisson", weights="copies", **role)
    rows = draw(300, seed=1)
    mean, scores = model.predict(rows).mean, model.evaluate(rows)
    amounts, sizes = rows.copies * rows.claims, rows.copies * rows.years
    assert scores.gini == pytest.approx(gini_of_pairs(mean / rows.years, amounts, sizes))
    best = gini_of_pairs(rows.claims / rows.years, amounts, sizes)
    assert scores.normalized_gini == pytest.approx(scores.gini / best)
    assert scores.actual_over_expected == pytest.approx(amounts.sum() / (rows.copies @ mean))
    assert (scores.actual, scores.exposure) == pytest.approx((amounts.sum(), sizes.sum()))


def test_for_yes_or_no_the_normalized_gini_is_twice_the_auc_less_one():
    model = vicore.fit(TABLE, formula="yes ~ zone + grade", family="binomial", weights="years")
    auc = roc_auc_score(TABLE.yes, model.predict(TABLE).mean.round(9), sample_weight=TABLE.years)
    assert model.evaluate(TABLE).normalized_gini == pytest.approx(2 * auc - 1)


def test_trials_score_as_their_single_rows_do():
    model = vicore.fit(TABLE, formula="won ~ x", family="binomial", trials="trials")
    single = TABLE.loc[TABLE.index.repeat(TABLE.trials)]
    single = single.assign(won=1 * (single.groupby(level=0).cumcount() < single.won), trials=1)
    grouped, apart = model.evaluate(TABLE.iloc[:200]), model.evaluate(single.loc[:199])
    assert grouped.gini == pytest.approx(apart.gini)
    assert grouped.actual_over_expected == pytest.approx(apart.actual_over_expected)


def test_equal_rows_tie_wherever_they_lie():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 37))
    model = vicore.fit(X, np.exp(X.sum(axis=1) / 9), family="gamma", link="log")
    for row in X[:20]:
        assert model.evaluate(np.tile(row, (23, 1)), np.arange(1.0, 24)).gini == 0


def test_a_large_table_scores_the_same_in_any_order():
    rows = draw(70_000, seed=2).assign(x=lambda table: table.x.round(1))
    first, second = (CLAIMS.evaluate(t, by="zone") for t in (rows, rows.sort_values("claims")))
    cells = rows.assign(a=rows.copies * rows.claims, s=rows.copies * rows.years)
    cells = cells.groupby(["x", "zone"], as_index=False)[["a", "s"]].sum()
    wanted = gini_of_pairs(CLAIMS.predict(cells.assign(years=1)).mean, cells.a, cells.s)
    assert [first.gini, second.gini] == pytest.approx([wanted] * 2)
    assert [part.gini for part in first.by] == pytest.approx([part.gini for part in second.by])


def test_figures_that_do_not_exist_are_null():
    signed = vicore.fit(TABLE, formula="level ~ x").evaluate(TABLE)
    assert signed.gini is None
    shifted = TABLE.assign(level=TABLE.level + 1e9)
    assert signed.normalized_gini == pytest.approx(
        vicore.fit(shifted, formula="level ~ x").evaluate(shifted).normalized_gini, abs=1e-3
    )
    nothing = CLAIMS.evaluate(TABLE.assign(claims=0))
    assert (nothing.gini, nothing.normalized_gini, nothing.actual_over_expected) == (None, None, 0)


def assert_scores_as_alone(part, rows):
    alone, fields = CLAIMS.evaluate(rows), vicore.results.Measures.model_fields
    assert part.model_dump(include=set(fields)) == pytest.approx(alone.model_dump(include=set(fields)))


def test_each_level_scores_as_its_rows_alone_and_missing_ones_come_last():
    rows = TABLE.assign(shop=np.resize(["b", "a", None, "c", "a"], 400))
    rows.loc[::7, "x"], rows.loc[rows.shop == "c", "copies"] = np.nan, 0
    parts = CLAIMS.evaluate(rows, by="shop").by
    assert [part.level for part in parts] == ["a", "b", None]
    for part in parts:
        assert_scores_as_alone(part, rows[rows.shop.fillna("") == (part.level or "")])


def test_a_number_is_cut_into_bands_of_equal_exposure_that_keep_ties_together():
    rows = TABLE.assign(age=np.maximum(TABLE.level.round(2), -1))
    rows.loc[:9, "age"] = np.nan
    *bands, missing = CLAIMS.evaluate(rows, by="age").by
    assert (missing.level, missing.n_obs) == (None, 10)
    assert sum(band.n_obs for band in bands) == 390
    for band in bands:
        assert_scores_as_alone(band, rows[rows.age.between(band.lower, band.upper)])
    total = sum(band.exposure for band in bands)
    assert [band.exposure / total for band in bands[2:]] == pytest.approx([0.1] * 8, abs=0.02)


def test_few_numbers_and_a_model_s_categories_stand_alone_in_order():
    assert [part.level for part in CLAIMS.evaluate(TABLE, by="grade").by] == ["2", "10", "33"]
    rows = TABLE.assign(code=np.arange(400) % 40)
    parts = vicore.fit(rows, formula="level ~ C(code)").evaluate(rows, by="code").by
    assert [part.level for part in parts] == [str(code) for code in range(40)]


def test_dates_are_banded_and_written_as_dates():
    parts = CLAIMS.evaluate(TABLE.assign(day=pd.date_range("2024-01-01", periods=400)), by="day").by
    assert len(parts) == 10
    assert parts[0].level.startswith("2024-01-01 to 2024-0")


@pytest.mark.parametrize("empty", [np.nan, None])
def test_an_empty_column_is_one_missing_part(empty):
    assert [(p.level, p.n_obs) for p in CLAIMS.evaluate(TABLE.assign(z=empty), by="z").by] == [(None, 400)]


def test_a_misspelt_column_or_one_of_ids_is_refused():
    with pytest.raises(vicore.Error, match="grade") as refusal:
        CLAIMS.evaluate(TABLE, by="grde")
    assert refusal.value.code == "unknown_column"
    with pytest.raises(vicore.Error, match="10,001 levels"):
        CLAIMS.evaluate(draw(10_001).assign(id=[f"p{i}" for i in range(10_001)]), by="id")
