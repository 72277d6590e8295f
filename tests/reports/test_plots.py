from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from service.models.timeline import EstimatesPoint, LossPoint, Timeline
from service.reports.charts import Chart, Series
from service.reports.checks import link_panel
from service.reports.drawing import draw
from service.reports.effects import effect_panels
from service.reports.forest import forest
from service.reports.history import history_panels
from service.reports.terms import terms_of
from service.reports.text import brief, number
from tests.effort import seeded
from tests.reports import cases
from tests.reports.reading import parse, value
from vicore.results import Coefficient

FIGURES = st.none() | st.floats(allow_nan=False, allow_infinity=False)
NOW = datetime(2026, 1, 1, tzinfo=UTC)


def coefficient(estimate, error, name="b"):
    ends = (
        (None, None) if None in (estimate, error) else (estimate - 2 * abs(error), estimate + 2 * abs(error))
    )
    return Coefficient(
        name=name,
        estimate=estimate,
        std_error=error and abs(error),
        z=None,
        p_value=None,
        lower=ends[0],
        upper=ends[1],
    )


def panels_of(name):
    model = cases.model(name)
    return {panel.title: panel for panel in effect_panels(model, terms_of(model, model.describe()), 0.95)}


@pytest.mark.parametrize(
    ("figure", "full", "short"),
    [
        (0.5, "0.5000", "0.5"),
        (-1234567.8, "−1,234,568", "−1,234,568"),
        (9.99996, "10.00", "10"),
        (2e-7, "2.000e−7", "2e−7"),
        (1e10, "1.000e10", "1e10"),
        (100, "100.0", "100"),
        (None, "–", "–"),
    ],
)
def test_numbers_are_written_to_four_digits(figure, full, short):
    assert (number(figure), brief(figure)) == (full, short)


def test_a_smooth_is_drawn_as_the_effects_route_gives_it():
    (series,) = panels_of("additive")["s(t)"].chart.series
    (effect,) = [each for each in cases.model("additive").effects() if each.term == "s(t)"]
    drawn = zip(series.x, series.y, series.lower, series.upper, strict=True)
    assert list(drawn) == [(p.at["t"], p.estimate, p.lower, p.upper) for p in effect.points]


def test_a_slope_far_from_zero_is_drawn_as_a_contrast_with_the_middle():
    model, (series,) = cases.model("scales"), panels_of("scales")["day"].chart.series
    position, gap = model.names.index("day"), np.array(series.x) - np.mean(series.x)
    margin = 1.959964 * np.sqrt(model.covariance[position, position]) * np.abs(gap)
    assert series.y == pytest.approx(model.coef[position] * gap, abs=1e-6)
    assert series.upper == pytest.approx(model.coef[position] * gap + margin, abs=1e-6)


@pytest.mark.parametrize("name", ["additive", "scales", "capped", "offset"])
def test_the_link_is_drawn_round_the_rows_linear_predictors(name):
    model = cases.model(name)
    linear = model.predict(cases.table()).linear
    x = link_panel(model.link, model.describe().calibration).chart.series[0].x
    assert x[-1] - x[0] < 2 * np.ptp(linear)
    assert np.mean((x[0] <= linear) & (linear <= x[-1])) > 0.98


def test_the_inverse_link_is_drawn_inside_its_domain():
    model = cases.model("inverse")
    series = link_panel(model.link, model.describe().calibration).chart.series[0]
    assert min(series.x) > 0
    assert series.y == pytest.approx(1 / np.array(series.x))


def test_a_drawn_point_lies_where_the_ticks_say():
    drawing = parse(draw(Chart([Series([0, 3, 10], [5, 6, 7], style="dots")], "x", "y"), "t", 0))
    ticks = [tick for tick in drawing.iter("text") if tick.get("text-anchor") == "middle"]
    line = np.polyfit([float(tick.get("x")) for tick in ticks], [value(tick) for tick in ticks], 1)
    dots = [float(dot.get("x")) for dot in drawing.findall(".//g[@clip-path]/use")]
    assert np.polyval(line, dots) == pytest.approx([0, 3, 10], abs=1e-4)


@seeded(60)
@given(
    st.lists(st.tuples(FIGURES, FIGURES, FIGURES), min_size=1, max_size=3),
    st.sampled_from(["linear", "log", "whole", "date"]),
    st.sampled_from(["linear", "log"]),
)
def test_any_numbers_can_be_drawn(points, x_scale, y_scale):
    x, y, bound = zip(*points, strict=True)
    chart = Chart([Series(x, y, bound, y)], "x", "y", x_scale, y_scale)
    assert parse(draw(chart, "t", 0)).findall(".//text")


@seeded(300)
@given(st.lists(st.lists(st.builds(coefficient, FIGURES, FIGURES), max_size=3), max_size=4), st.booleans())
def test_any_coefficients_have_a_place_in_a_forest(groups, intercept):
    plot = forest(groups, intercept=intercept)
    assert 1 <= len(plot.axis.ticks(34)) <= 12
    for row in plot.rows:
        assert row.written(row.coefficient.estimate)
        assert row.coefficient.estimate is None or row.mark.dot is not None or any(row.mark.runs_off)


def test_one_wild_interval_runs_off_the_axis_and_leaves_the_rest_readable():
    plot = forest([[coefficient(0.5, 0.1), coefficient(-0.4, 0.1), coefficient(0.1, 1e6)]])
    assert plot.axis.high < 1
    assert [row.mark.runs_off for row in plot.rows] == [(False, False), (False, False), (True, True)]


def test_history_weighs_the_loss_by_rows_and_shows_what_moved_most():
    now = [coefficient(float(i), 1.0, name=f"b{i}") for i in range(12)]
    estimates = [
        EstimatesPoint(1, "fit", NOW, 100, {c.name: 0.0 for c in now}, {}),
        EstimatesPoint(3, "observe", NOW, 140, {c.name: c.estimate for c in now}, {}),
    ]
    losses = [LossPoint(2, NOW, 110, 10, 1.0), LossPoint(3, NOW, 140, 30, 3.0)]
    (loss,), courses = history_panels(Timeline(estimates, losses), now, [], 0.95)
    assert (loss.chart.series[1].x, loss.chart.series[1].y) == ([110, 140], [1.0, 2.5])
    assert [panel.title for panel in courses] == [f"b{i}" for i in range(4, 12)]


def test_a_surface_is_a_heat_map_of_its_effect_and_levels_share_a_panel_of_curves():
    panels, model = panels_of("surfaces"), cases.model("surfaces")
    assert [label for _, label in panels["s(hour):shop"].legend] == ["east", "north", "west"]
    assert "one unit of x" in panels["s(years):x"].note
    large, small = (panels[f"ti(x, day):size (size = {level})"].chart for level in ("large", "small"))
    assert (large.x_label, large.y_label, large.y_scale) == ("x", "day", "date")
    assert large.heat.reach == small.heat.reach
    (effect,) = model.effects(terms=["ti(x, day):size"])
    wanted = {"x": small.heat.x[17], "day": small.heat.y[25], "size": "small"}
    assert [point.estimate for point in effect.points if point.at == wanted] == [small.heat.values[25, 17]]
    # The dose rises with the other column, so two corners have no rows.
    values = panels[f"te(dose, {cases.ODD_NUMBER})"].chart.heat.values
    assert np.isnan([values[0, -1], values[-1, 0]]).all()
    assert np.isfinite(values[20, 20])
