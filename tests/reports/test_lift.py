"""The lift chart against the rows themselves, and the criteria on the page."""

import numpy as np
import pytest

import vicore
from service.reports.lift import lift_panels
from service.reports.page import render_report
from tests.reports import cases
from tests.reports.reading import parse, section, text, value


def panels(model):
    return lift_panels(model.describe().calibration, model.n_obs)


def test_a_step_is_as_wide_as_its_exposure_and_as_high_as_its_rate():
    table = cases.table()
    (panel,) = panels(cases.poisson("y ~ open", exposure="years", weights="t"))
    sizes, amounts = (np.bincount(table["open"], table["t"] * table[name]) for name in ("years", "y"))
    order = np.argsort(amounts / sizes)
    steps, dots = panel.chart.series
    assert steps.x == pytest.approx([0, *[100 * sizes[order[0]] / sizes.sum()] * 2, 100])
    assert dots.y == pytest.approx((amounts / sizes)[order] * sizes.sum() / amounts.sum())
    assert steps.y[::2] == pytest.approx(dots.y)


def test_means_that_can_be_negative_are_drawn_as_they_are():
    table = cases.table()
    (panel,) = panels(vicore.fit(table, formula="x ~ income"))
    assert panel.chart.y_marks == pytest.approx([table["x"].mean()])
    assert panel.chart.series[1].y[0] < -1


def test_a_model_that_predicts_one_value_has_no_lift():
    assert panels(cases.model("intercept")) == []


def test_the_page_shows_the_chart_and_the_criteria_with_their_cautions():
    model = cases.poisson("y ~ x", link="softplus")
    page, figures = parse(render_report(model)), model.describe().diagnostics
    assert "Lift" in map(text, section(page, "fit").iter("h3"))
    shown = {text(row[0]): row for row in section(page, "diagnostics").iter("div")}
    assert [value(shown[name][1]) for name in ("Null deviance", "Log-likelihood", "AIC", "BIC")] == (
        pytest.approx([figures.null_deviance, figures.log_likelihood, figures.aic, figures.bic], abs=0.5)
    )
    assert "VI estimate" in text(shown["Log-likelihood"])
