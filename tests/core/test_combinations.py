"""What must hold whatever the options. VIFIT_TEST_SEEDS=100:600 searches those seeds instead.

A law says the same thing in another way: it takes a spec, a table and rows to predict, and gives their
equivalents, or None where it does not apply.
"""

import os
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import vicore
from tests.core.draws import draw, take

SEARCH = os.environ.get("VIFIT_TEST_SEEDS")
SEEDS = range(*map(int, SEARCH.split(":"))) if SEARCH else range(2, 10)


def without(spec, *fields):
    return {field: value for field, value in spec.items() if field not in fields}


def is_validated(spec):
    """Folds are dealt by position, so the strength that they choose may differ."""
    return "cv" in spec.get("penalty", {}).values()


def frequency_weights_are_repeated_rows(spec, table, new):
    if spec.get("weight_type") != "frequency" or is_validated(spec):
        return None
    rows = np.repeat(np.arange(len(table["y"])), table["w"].astype(int))
    return without(spec, "weights", "weight_type"), take(table, rows), new


def a_log_offset_is_an_exposure(spec, *tables):
    if spec["link"] == "log" and "offset" in spec:
        return without(spec, "offset") | {"exposure": "e"}, *(t | {"e": np.exp(t["o"])} for t in tables)
    if spec["link"] == "log" and "exposure" in spec:
        return without(spec, "exposure") | {"offset": "o"}, *(t | {"o": np.log(t["e"])} for t in tables)
    return None


def row_order_changes_nothing(spec, table, new):
    if is_validated(spec) or "lags" in spec["covariance"]:
        return None
    return spec, take(table, np.lexsort([table["x"], table["y"], table["g"]])), new


def units_change_nothing(spec, *tables):
    penalty = spec.get("penalty")
    if penalty and not penalty["standardize"]:
        return None
    # A level's coefficient can be its value at x = 0, so a penalty or a constraint on it sees the origin.
    origin = 0 if penalty or "linear" in spec.get("constraints", {}) else 1e6
    return spec, *(t | {"x": 1e4 * t["x"] + origin, "twin": 1e-3 * t["twin"]} for t in tables)


def the_scale_of_sampling_weights_changes_nothing(spec, table, new):
    return (spec, table | {"w": 1000 * table["w"]}, new) if spec.get("weight_type") == "sampling" else None


def the_reference_level_changes_nothing(spec, *tables):
    if "penalty" in spec or "linear" in spec.get("constraints", {}):
        return None
    return spec, *(t | {"g": np.char.replace(t["g"], "r", "a")} for t in tables)


def unusable_rows_change_nothing(spec, table, new):
    junk = take(table, slice(7)) | {"x": np.full(7, 99.0), "g": np.full(7, "a")}
    junk |= {"w": np.zeros(7)} if "weights" in spec else {"y": np.full(7, np.nan)}
    return spec, {name: np.insert(table[name], 20, junk[name]) for name in table}, new


LAWS = [
    frequency_weights_are_repeated_rows,
    a_log_offset_is_an_exposure,
    row_order_changes_nothing,
    units_change_nothing,
    the_scale_of_sampling_weights_changes_nothing,
    the_reference_level_changes_nothing,
    unusable_rows_change_nothing,
]


def outcome(call, *arguments, **keywords):
    """The model, or the code of its refusal."""
    try:
        return call(*arguments, **keywords)
    except vicore.Error as error:
        return error.code


@lru_cache(maxsize=1)
def drawn(seed):
    spec, table, later, new = draw(seed)
    return spec, table, later, new, outcome(vicore.fit, table, spec=spec)


def assert_same_answers(model, new, other, its_new):
    """Within a hundredth of a standard error, since smoothness is chosen only so closely."""
    if isinstance(model, str) or isinstance(other, str):
        assert model == other
        return
    ours, theirs = model.predict(new), other.predict(its_new)
    assert ours.flags == theirs.flags
    np.testing.assert_allclose(theirs.std_error, ours.std_error, rtol=0.01, atol=1e-6)
    known = np.isfinite(ours.std_error)
    np.testing.assert_array_less(np.abs(theirs.mean - ours.mean)[known], 0.01 * ours.std_error[known] + 1e-6)
    ours, theirs = model.predict(new, interval="prediction"), other.predict(its_new, interval="prediction")
    # A count's quantile may sit on a step.
    step = (ours.upper == np.round(ours.upper)).any() or "n" in model.columns
    np.testing.assert_allclose(theirs.upper, ours.upper, rtol=0.01, atol=1e-6 + step)


def assert_same_course(seed, other, its_later, its_new):
    """Now, and after learning more rows."""
    _, _, later, new, model = drawn(seed)
    assert_same_answers(model, new, other, its_new)
    if not isinstance(model, str):
        assert_same_answers(outcome(model.update, later), new, outcome(other.update, its_later), its_new)


@pytest.fixture(scope="module", params=SEEDS)
def seed(request):
    return request.param


@pytest.mark.parametrize("law", LAWS)
def test_law(seed, law):
    spec, table, later, new, _ = drawn(seed)
    if (changed := law(spec, table, new)) is not None:
        its_spec, its_table, its_new = changed
        other = outcome(vicore.fit, its_table, spec=its_spec)
        assert_same_course(seed, other, law(spec, later, new)[1], its_new)


def test_files_agree(seed, tmp_path):
    spec, table, later, new, _ = drawn(seed)
    paths = [tmp_path / "first", tmp_path / "second"]
    for path, rows in zip(paths, (slice(25), slice(25, None)), strict=True):
        pq.write_table(pa.table(take(table, rows)), path)
    files = vicore.ParquetFiles(paths, memory_budget=1)
    assert_same_course(seed, outcome(vicore.fit, files, spec=spec), later, new)


def test_an_export_agrees(seed):
    _, _, later, new, model = drawn(seed)
    if not isinstance(model, str):
        copy = vicore.Model.from_bytes(vicore.Model.from_json(model.to_json()).to_bytes())
        assert copy.describe() == model.describe()
        assert_same_course(seed, copy, later, new)
