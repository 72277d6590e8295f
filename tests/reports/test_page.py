import math
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest

import vicore
from service.reports.page import render_report
from tests.reports import cases
from tests.reports.reading import coefficient_rows, figures, parse, section, text, value


@cache
def source(name):
    return render_report(cases.model(name))


def report(name):
    return parse(source(name))


@pytest.mark.parametrize("name", cases.BUILDERS)
def test_every_kind_of_model_gets_a_whole_page_that_needs_nothing_else(name):
    page, described = report(name), cases.model(name).describe()
    assert not {"script", "img", "iframe", "object", "image"} & {element.tag for element in page.iter()}
    ids = [element.get("id") for element in page.iter() if element.get("id")]
    assert len(ids) == len(set(ids))
    targets = {element.get("href") for element in page.iter()} - {None, "data:,"}
    assert targets <= {f"#{each}" for each in ids}
    assert "://" not in source(name)
    assert not re.search(r"\b(nan|inf|None)\b", text(page.find("body")))
    assert not re.search(r"\b(nan|inf)\b", source(name))
    assert "Link" in figures(page, "fit")
    for notice in described.notices:
        assert notice.message in text(page.find(".//main")[0])
    if described.status == "ready":
        assert len(coefficient_rows(page)) == len(described.coefficients)


def test_the_table_holds_least_squares_and_its_sandwich():
    data = cases.table()
    X, y = np.column_stack([np.ones(1500), data["x"], data["income"]]), data["y"]
    solver = np.linalg.pinv(X)
    coef = solver @ y
    errors = np.linalg.norm(solver * (y - X @ coef), axis=1)
    page = parse(render_report(vicore.fit(data, formula="y ~ x + income"), level=0.9))
    assert "90% interval" in text(section(page, "coefficients"))
    for row, b, error in zip(coefficient_rows(page).values(), coef, errors, strict=True):
        shown = [value(row[cell]) for cell in ("estimate", "error", "lower", "upper")]
        assert shown == pytest.approx([b, error, b - 1.6449 * error, b + 1.6449 * error], abs=0.02 * error)
        assert value(row["z"]) == pytest.approx(b / error, abs=0.006)


def test_with_clusters_the_p_values_allow_for_their_number():
    model = vicore.fit(
        cases.table(), formula="y ~ open + size", covariance={"name": "cluster", "column": "shop"}
    )
    page, told = parse(render_report(model)), model.describe()
    shown = [value(row["p"]) for row in coefficient_rows(page).values()]
    assert shown == pytest.approx([c.p_value_f for c in told.coefficients], rel=0.05)
    shown = [value(row[-1]) for row in section(page, "terms").findall(".//tbody/tr")]
    assert shown == pytest.approx([term.p_value_f for term in told.terms], rel=0.05)


def test_forest_marks_can_be_read_off_the_axis_whatever_the_scale():
    page, model = report("scales"), cases.model("scales")
    ticks = section(page, "coefficients").findall(".//thead//text")
    slope, origin = np.polyfit([float(t.get("x")[:-1]) for t in ticks], [value(t) for t in ticks], 1)
    for row, coefficient in zip(coefficient_rows(page).values(), model.coef, strict=True):
        label = text(row["plot"]) or "×1"
        factor = float(label[1:].replace(",", "")) ** (1 if label[0] == "×" else -1)
        read = origin + slope * float(row["plot"].find(".//circle").get("cx")[:-1])
        assert read == pytest.approx(coefficient * factor, abs=0.05 * slope)
        bar = row["plot"].findall(".//line")[1]
        assert float(bar.get("x2")[:-1]) - float(bar.get("x1")[:-1]) > 3


def test_an_aliased_column_has_a_notice_a_row_and_no_curve():
    page = report("additive")
    row = coefficient_rows(page)["twice"]
    assert (text(row["estimate"]), text(row["error"]), row["plot"].find(".//circle")) == (
        "aliased",
        "–",
        None,
    )
    assert "aliased" in text(section(page, "notices"))
    assert list(figures(page, "effects")) == [
        "x",
        "shop",
        "s(t)",
        "hour",
        "open",
        "x:shop",
        "shop:size",
        "x:t",
    ]


def test_a_log_link_shows_ratios():
    row = coefficient_rows(report("additive"))["shop[west]"]
    assert value(row["ratio"]) == pytest.approx(math.exp(value(row["estimate"])), abs=2e-3)
    assert "ratio" not in coefficient_rows(report("inverse"))["t"]


def test_names_and_levels_stay_text():
    page = report("odd")
    assert not {"i", "u", "img", "script"} & {element.tag for element in page.iter()}
    effects = figures(page, "effects")
    levels = [text(label) for label in effects["<i>g</i>"].findall(".//div/bdi")]
    assert {*cases.ODD_LEVELS[:6], "bell\\x07\\u202e"} < set(levels)
    assert any(
        label.startswith("longlong") and label.endswith("-end") and len(label) < 99 for label in levels
    )
    crossed = effects[f"{cases.ODD_NUMBER}:<u>h</u>"]
    assert {text(item) for item in crossed.iter("li")} == {"<u>h</u>", *cases.ODD_LEVELS[:5]}
    assert cases.ODD_NUMBER in crossed.find("svg").get("aria-label")
    assert not re.search("[\x07\u202e]", source("odd"))


def test_a_title_from_a_file_name_stays_text():
    page = render_report(cases.model("intercept"), title="</title><b>\udcff.csv")
    assert text(parse(page.encode().decode()).find(".//h1")) == "</title><b>\\udcff.csv"


@pytest.mark.parametrize(
    ("name", "phrases"),
    [
        ("additive", ["Poisson additive model of y", "1,500 rows", "same equation as maximum likelihood"]),
        ("scales", ["years times h(z)", "Relative to day = 2024-10-"]),
        ("capped", ["upper = 8", "The slope jumps"]),
        ("lasso", ["by cross-validation, on standardised columns", "Chosen: l1 ="]),
        ("elastic", ["Grey lines are other values of l2"]),
        ("bounded", ["x ≤ 0", "multiplies the odds"]),
        ("offset", ["the offset years", "clustered by hour"]),
        ("unconverged", ["stopped short of the root after 3 iterations"]),
        ("intercept", ["1 coefficient,"]),
        ("warming", ["gathered 5 rows, and has no estimate yet"]),
        ("sa", ["no standard errors or intervals", "its last iterate", "never had a full fit"]),
        ("wide", ["297 levels, ranked", "Highest: item"]),
        ("crossed", ["Of 24 curves"]),
    ],
)
def test_the_words_say_what_is_peculiar_to_the_model(name, phrases):
    words = text(report(name).find("body"))
    assert [phrase for phrase in phrases if phrase not in words] == []


def test_a_very_wide_model_lists_every_coefficient_and_draws_few():
    page = parse(render_report(cases.slopes(p=399, n=900)))
    assert len(coefficient_rows(page)) == 400
    assert len(figures(page, "effects")) == 24
    assert "24 of 399 terms" in text(section(page, "effects"))


def test_threads_draw_the_same_pages_and_leave_matplotlib_as_it_was():
    import matplotlib

    names = ["offset", "intercept", "bounded"] * 2
    alone = [source(name) for name in names]
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}), ThreadPoolExecutor(6) as threads:
        assert list(threads.map(lambda name: render_report(cases.model(name)), names)) == alone
        assert (matplotlib.rcParams["font.size"], matplotlib.rcParams["svg.fonttype"]) == (30, "path")


def test_matplotlib_waits_for_the_first_report_and_pyplot_is_never_loaded():
    program = """
import sys, vicore, service.app
from service.reports.page import render_report
assert "matplotlib" not in sys.modules
render_report(vicore.empty(formula="y ~ x"))
assert "matplotlib" in sys.modules and "matplotlib.pyplot" not in sys.modules
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
