"""What must hold whatever the options. VIFIT_TEST_SEEDS=100:600 searches those seeds instead."""

import os
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import vicore
from tests.core.draws import draw

#: Seeds that once failed.
FOUND = []
SEARCH = os.environ.get("VIFIT_TEST_SEEDS")
SEEDS = range(*map(int, SEARCH.split(":"))) if SEARCH else [*range(12), *FOUND]


def take(table, rows):
    return {name: values[rows] for name, values in table.items()}


def without(spec, *fields):
    return {field: value for field, value in spec.items() if field not in fields}


def is_validated(spec):
    """Folds are dealt by position, so the strength that they choose may differ."""
    return "cv" in spec.get("penalty", {}).values()


def is_lagged(spec):
    return "lags" in spec["covariance"]


def fitted(table, spec):
    try:
        return vicore.fit(table, spec=spec)
    except vicore.Error as error:
        return error


def frequency_weights_are_repeated_rows(table, spec, new, _):
    if spec.get("weight_type") == "frequency" and not is_validated(spec):
        rows = np.repeat(np.arange(len(table["y"])), table["w"].astype(int))
        return fitted(take(table, rows), without(spec, "weights", "weight_type")), new
    return None


def a_log_offset_is_an_exposure(table, spec, new, _):
    if spec["link"] == "log" and "offset" in spec:
        table, new = (rows | {"e": np.exp(rows["o"])} for rows in (table, new))
        return fitted(table, without(spec, "offset") | {"exposure": "e"}), new
    if spec["link"] == "log" and "exposure" in spec:
        table, new = (rows | {"o": np.log(rows["e"])} for rows in (table, new))
        return fitted(table, without(spec, "exposure") | {"offset": "o"}), new
    return None


def row_order_changes_nothing(table, spec, new, _):
    order = slice(None, None, -1) if is_lagged(spec) else np.lexsort([table["x"], table["y"], table["g"]])
    return None if is_validated(spec) else (fitted(take(table, order), spec), new)


def units_change_nothing(table, spec, new, _):
    penalty = spec.get("penalty")
    if penalty and not penalty["standardize"]:
        return None
    # A penalty sees the origin in an interaction, and where there is no intercept.
    origin = 0 if penalty else 1e6
    table, new = (
        rows | {"x": 1e4 * rows["x"] + origin, "twin": 1e-3 * rows["twin"]} for rows in (table, new)
    )
    return fitted(table, spec), new


def the_scale_of_sampling_weights_changes_nothing(table, spec, new, _):
    if spec.get("weight_type") == "sampling":
        return fitted(table | {"w": 1000 * table["w"]}, spec), new
    return None


def the_reference_level_changes_nothing(table, spec, new, _):
    if "penalty" in spec or "linear" in spec.get("constraints", {}):
        return None
    table, new = (rows | {"g": np.char.replace(rows["g"], "r", "a")} for rows in (table, new))
    return fitted(table, spec), new


def unusable_rows_change_nothing(table, spec, new, _):
    junk = take(table, slice(7)) | {"x": np.full(7, 99.0), "g": np.full(7, "a")}
    junk |= {"w": np.zeros(7)} if "weights" in spec else {"y": np.full(7, np.nan)}
    return fitted({name: np.insert(table[name], 20, junk[name]) for name in table}, spec), new


def files_agree(table, spec, new, folder):
    paths = [folder / "first", folder / "second"]
    for path, rows in zip(paths, (slice(25), slice(25, None)), strict=True):
        pq.write_table(pa.table(take(table, rows)), path)
    return fitted(vicore.ParquetFiles(paths, memory_budget=1), spec), new


def an_export_agrees(table, spec, new, _):
    model = fitted(table, spec)
    if isinstance(model, vicore.Error):
        return None
    return vicore.Model.from_bytes(vicore.Model.from_json(model.to_json()).to_bytes()), new


LAWS = [
    frequency_weights_are_repeated_rows,
    a_log_offset_is_an_exposure,
    row_order_changes_nothing,
    units_change_nothing,
    the_scale_of_sampling_weights_changes_nothing,
    the_reference_level_changes_nothing,
    unusable_rows_change_nothing,
    files_agree,
    an_export_agrees,
]


@lru_cache(maxsize=1)
def drawn(seed):
    table, spec, new = draw(seed)
    return table, spec, new, fitted(table, spec)


def assert_same_answers(model, new, other, its_new):
    """Within a hundredth of a standard error, since smoothness is chosen only so closely."""
    if isinstance(model, vicore.Error) or isinstance(other, vicore.Error):
        assert getattr(model, "code", None) == getattr(other, "code", None), (model, other)
        return
    ours, theirs = model.predict(new), other.predict(its_new)
    assert ours.flags == theirs.flags
    np.testing.assert_allclose(theirs.std_error, ours.std_error, rtol=0.01, atol=1e-9)
    known = np.isfinite(ours.std_error)
    np.testing.assert_array_less(np.abs(theirs.mean - ours.mean)[known], 0.01 * ours.std_error[known] + 1e-9)
    ours, theirs = model.predict(new, interval="prediction"), other.predict(its_new, interval="prediction")
    # A count's quantile may sit on a step.
    step = (ours.upper == np.round(ours.upper)) | ("trials" in model.columns)
    np.testing.assert_allclose(theirs.upper, ours.upper, rtol=0.01, atol=1e-6 + step.any())


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("seed", SEEDS)
def test_law(seed, law, tmp_path):
    table, spec, new, model = drawn(seed)
    if (changed := law(table, spec, new, tmp_path)) is not None:
        assert_same_answers(model, new, *changed)
