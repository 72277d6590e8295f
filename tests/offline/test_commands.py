"""`vifit fit` and `vifit predict`, against least squares by hand."""

import csv
import io
import json
import subprocess
import sys

import numpy as np
import pytest
from typer.testing import CliRunner

import vicore
from service.cli import commands
from service.offline import terminal

_draw = np.random.default_rng(3)
X = _draw.uniform(0, 5, 50).round(2)
Y = (1 + 2 * X + _draw.normal(size=50)).round(2)
SLOPE, INTERCEPT = np.polyfit(X, Y, 1)
DATA = "x,g,y\n" + "".join(f"{x},{'ab'[n % 2]},{y}\n" for n, (x, y) in enumerate(zip(X, Y, strict=True)))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data.csv").write_text(DATA)
    return tmp_path


def vifit(*arguments, **settings):
    return CliRunner().invoke(commands, arguments, catch_exceptions=False, **settings)


def saved(folder):
    return vicore.Model.from_json((folder / "model.json").read_text())


def test_fit_prints_the_summary_and_saves_the_model(folder):
    result = vifit("fit", "data.csv", "y ~ x", "--output", "model.json")
    assert (result.exit_code, result.stdout) == (0, saved(folder).summary() + "\n")
    np.testing.assert_allclose(saved(folder).coef, [INTERCEPT, SLOPE])


def test_fit_reads_standard_input_and_says_what_it_inferred(folder):
    european = DATA.replace(",", ";").replace(".", ",")
    result = vifit("fit", "-", "y ~ x", "-o", "model.json", input=european)
    assert "decimal comma" in result.stderr
    np.testing.assert_allclose(saved(folder).coef, [INTERCEPT, SLOPE])


@pytest.mark.parametrize(
    "spec", ['{"response": "y", "penalty": {"l2": 0.5}, "estimator": "vi"}', "spec.json"]
)
def test_flags_are_laid_over_the_spec(folder, spec):
    (folder / "spec.json").write_text('{"response": "y", "penalty": {"l2": 0.5}, "estimator": "vi"}')
    flags = ["--estimator", "mle", "--l1", "0.1", "--cluster", "g", "--link", '{"name": "identity"}']
    assert vifit("fit", "data.csv", "--spec", spec, *flags, "-o", "model.json").exit_code == 0
    got = saved(folder).spec
    assert (got.estimator, got.penalty.l1, got.penalty.l2, got.covariance.column) == ("mle", 0.1, 0.5, "g")


def test_report_is_a_page_named_for_the_file(folder):
    assert vifit("fit", "data.csv", "y ~ x + g", "--report", "report.html").exit_code == 0
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert all(part in page for part in ("data.csv", "g[b]", "<svg"))


def test_long_work_shows_progress(monkeypatch):
    monkeypatch.setattr(terminal, "_QUIET_SECONDS", 0)
    assert "%" in vifit("fit", "data.csv", "y ~ x").stderr


def test_predict_writes_a_row_for_each_row(folder):
    vifit("fit", "data.csv", "y ~ x", "-o", "model.json")
    (folder / "new.json").write_text(json.dumps({"X": [2, None]}))
    printed = vifit("predict", "model.json", "new.json", "--terms").stdout
    first, second = csv.DictReader(io.StringIO(printed))
    assert float(first["mean"]) == pytest.approx(INTERCEPT + 2 * SLOPE)
    assert float(first["lower"]) < float(first["mean"]) < float(first["upper"])
    assert (second["mean"], second["flags"]) == ("", "missing")

    assert vifit("predict", "model.json", "new.json", "--terms", "-o", "out.csv").stdout == ""
    assert (folder / "out.csv").read_text() == printed


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["fit", "gone.csv", "y ~ x"], "gone.csv: No such file"),
        (["fit", "data.csv"], "formula"),
        (["fit", "data.csv", "y ~ z"], "unknown_column"),
        (["fit", "data.csv", "y ~ x", "--family", "poison"], "poisson"),
        (["fit", "data.csv", "y ~ x", "--spec", "{"], "--spec: The JSON is cut short"),
        (["fit", "data.csv", "y ~ x", "--decimal", "x"], "The option --decimal is not valid"),
        (["fit", "data.csv", "y ~ x", "-o", "data.csv"], "also an input"),
        (["fit", "data.csv", "y ~ x", "-o", "nowhere/model.json"], "nowhere: No such file"),
        (["fit", "odd.csv", "y ~ x"], "Set --decimal point or --decimal comma"),
        (["predict", "data.csv", "data.csv"], "An exported model is JSON"),
        (["predict", "model.json", "odd.csv"], "'\\x1b[2J'"),
        (["predict", "model.json", "data.csv", "--level", "2"], "level"),
    ],
)
def test_a_refusal_is_a_message_on_standard_error(folder, arguments, words):
    (folder / "odd.csv").write_text('x,g,y\n"1,234",\x1b[2J,1\n"2,345",a,2\n')
    vifit("fit", "data.csv", "y ~ g", "-o", "model.json")
    result = vifit(*arguments)
    assert (result.exit_code, result.stdout) == (1, "")
    assert words in result.stderr
    assert (folder / "data.csv").read_text() == DATA


def test_the_installed_command_fits_a_file():
    command = [sys.executable, "-m", "service", "fit", "data.csv", "y ~ x"]
    assert "(Intercept)" in subprocess.run(command, capture_output=True, text=True, check=True).stdout


def test_evaluate_prints_a_row_for_each_level():
    vifit("fit", "data.csv", "y ~ x", "--output", "model.json")
    ratio = Y[::2].sum() / (INTERCEPT + SLOPE * X[::2]).sum()
    header, *rows = map(
        str.split, vifit("evaluate", "model.json", "data.csv", "--by", "g").stdout.splitlines()
    )
    assert [row[:2] for row in rows] == [["a", "25"], ["b", "25"], ["(all)", "50"]]
    assert rows[0][header.index("A/E")] == f"{ratio:.3f}"
    scores = json.loads(vifit("evaluate", "model.json", "data.csv", "--by", "g", "--json").stdout)
    assert scores["by"][0]["actual_over_expected"] == pytest.approx(ratio)
    assert vifit("evaluate", "model.json", "data.csv", "--by", "nothing").exit_code == 1


def test_a_file_with_no_header_and_years_of_two_digits(folder):
    (folder / "bare.csv").write_text("1-Jan-50,0\n1-Jan-60,1\n1-Jan-70,2\n1-Jan-80,3.01\n")
    assert "set --no-header" in vifit("fit", "bare.csv", "x1 ~ x0").stderr
    flags = ("--no-header", "--first-year", "1930", "--totals", "keep")
    assert vifit("fit", "bare.csv", "x1 ~ x0", "-o", "model.json", *flags).exit_code == 0
    assert saved(folder).coef[1] == pytest.approx(1 / 3652.5, rel=0.01)
    assert vifit("predict", "model.json", "bare.csv", *flags).stdout.count("\n") == 5
