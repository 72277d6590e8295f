import numpy as np
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

import vicore
from benchmarks.accuracy.keeping import at_the_end
from tests.core.oracle import notices

N = np.arange(720)
HOURS = {"h": N % 24, "z": np.sin(N**3.0)}
HOURS["y"] = np.sin(np.pi * HOURS["h"] / 12) * (1 + HOURS["z"]) + 0.5 * np.sin(N**2.0)


def fit(term, table=HOURS, **spec):
    return vicore.fit(table, formula=f"y ~ {term}", **spec)


def at(model, hours, z=0.3):
    return model.predict({"h": np.array(hours, dtype=float), "z": np.full(len(hours), z)})


@pytest.mark.parametrize(
    "term",
    ["s(h, bs='cc')", "s(h, bs='cc', by=z)", "te(h, z, bs=c('cc', 'cr'))", "ti(z, h, bs=c('cr', 'cc'))"],
)
def test_it_meets_itself_in_value_and_two_derivatives(term):
    model, steps = fit(term), np.linspace(0, 1, 6)
    # Either side of the seam is one cubic, which these points give exactly.
    before, after = (np.polyfit(x, at(model, seam + x).linear, 3) for seam, x in ((24, -steps), (0, steps)))
    assert_allclose(before[1:], after[1:], atol=1e-10)
    assert abs(before[0] - after[0]) > 1e-7
    wrapped = at(model, [5.5, 29.5, -42.5])
    assert_allclose(wrapped.mean, wrapped.mean[0])
    assert wrapped.flags == [()] * 3


def test_it_is_the_fit_of_mgcv():
    """For y ~ s(h, bs="cc") by REML, with knots = list(h = c(0, 24))."""
    model = fit("s(h, bs='cc')")
    assert_allclose(at(model, [0, 5.5, 23]).mean, [-0.0336, 1.0062, -0.2863], atol=2e-4)
    assert model.describe().terms[0].edf == pytest.approx(6.00, abs=0.01)


@pytest.mark.parametrize(
    ("options", "shift", "said"),
    [
        ("", 0, "24 is the same point as 0"),
        ("", 0.5, "23.5 is the same point as 0.5"),
        (", lower=-2", 0, "24 is the same point as -2"),
        (", lower=0, upper=24", 0.5, None),
    ],
)
def test_an_assumed_period_is_told(options, shift, said):
    model = fit(f"s(h, bs='cc'{options})", HOURS | {"h": HOURS["h"] + shift})
    assert notices(model) == ["period_assumed"] * bool(said)
    assert all(said in notice.message for notice in model.describe().notices)


@pytest.mark.parametrize(("part", "period"), [("hour", (0, 24)), ("weekday", (1, 8)), ("month", (1, 13))])
def test_a_date_part_has_the_calendar_s_period_whatever_the_rows_cover(part, period):
    times = np.datetime64("2024-02-01T00:00") + N * np.timedelta64(4, "h")
    model = vicore.empty(formula=f"y ~ s({part}(t), bs='cc', k=5)").update({"t": times, "y": HOURS["y"]})
    first, *_, last = model.effects()[0].points
    assert (*first.at.values(), *last.at.values()) == period
    assert first.estimate == pytest.approx(last.estimate)
    assert "period_assumed" not in notices(model)


def test_a_given_period_folds_the_rows_onto_it():
    term = "s(h, bs='cc', lower=0, upper=24)"
    assert_allclose(fit(term, HOURS | {"h": N - 240}).coef, fit(term).coef, atol=1e-9)


def test_a_trend_and_two_cycles_in_one_column():
    y = N / 300 + np.sin(np.pi * N / 12) + np.cos(np.pi * N / 84)
    cycles = "s(h, bs='cc', lower=0, upper=24) + s(h, bs='cc', lower=0, upper=168)"
    model = fit(f"s(h) + {cycles}", {"h": N, "y": y + 0.1 * np.sin(N**2.0)})
    assert list(model.terms) == ["s(h)", "s(h, period=24)", "s(h, period=168)"]
    assert_allclose(model.predict({"h": N}).mean, y, atol=0.06)


def test_an_arc_with_no_rows_is_flagged():
    opened = (HOURS["h"] >= 8) & (HOURS["h"] <= 18)
    model = fit("s(h, bs='cc', lower=0, upper=24)", {name: x[opened] for name, x in HOURS.items()})
    assert at(model, [8, 12.5, 18, 36, 19, 3]).flags == [()] * 4 + [("extrapolated",)] * 2


@pytest.mark.parametrize("term", ["s(h, bs='cc')", "s(h, bs='cc', upper=24)", "te(z, h, bs=c('cr', 'cc'))"])
def test_an_empty_model_must_be_given_the_period(term):
    with pytest.raises(vicore.Error, match="period of 'h'"):
        vicore.empty(formula=f"y ~ {term}")


def test_an_empty_model_with_its_period_learns_the_cycle():
    term = "s(h, bs='cc', lower=0, upper=24)"
    model = vicore.empty(formula=f"y ~ {term}")
    for start in range(0, 720, 60):
        model = model.update({name: x[start : start + 60] for name, x in HOURS.items()})
    assert_allclose(at(model, range(24)).mean, at(fit(term), range(24)).mean, atol=0.01)


@pytest.mark.parametrize("options", ["", ", lower=0, upper=24"])
def test_a_refit_follows_a_stream_round_the_rest_of_the_circle(options):
    table, term = pa.table(HOURS).sort_by("h"), f"s(h, bs='cc'{options})"
    model = at_the_end(fit(term, table[:300]), table, 30, refits=True)
    kept, fresh = at(model, range(24)), at(fit(term), range(24))
    assert (np.abs(kept.mean - fresh.mean) < 0.5 * fresh.std_error).all()
    assert set(kept.flags) == {()}
