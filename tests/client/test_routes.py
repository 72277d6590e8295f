import dataclasses
import inspect
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml

import vifit_client
from service.web.problems import CODES
from tests.client.proxy import refuse
from vifit_client import AsyncClient, Client, results
from vifit_client.errors import error_for
from vifit_client.parsing import parse

ROOT = Path(__file__).parents[2]
OPENAPI = yaml.safe_load((ROOT / "openapi.yaml").read_text())
SCHEMAS = OPENAPI["components"]["schemas"]
# For people with a browser.
PAGES = {("GET", "/")}


def tour_models(client, rows):
    dataset = client.upload(rows)
    assert (dataset.n_rows, [column.name for column in dataset.columns]) == (50, ["x", "y"])
    assert client.get_dataset(dataset) == client.list_datasets(limit=1)[0] == dataset
    fit = client.start_fit(dataset, {"response": "y"}, alias="tour", covariance="model")
    model = client.wait(fit)
    assert client.list_fits(status="succeeded", limit=1)[0].id == fit.id
    assert client.cancel_fit(fit).model == client.get_model("tour") == client.list_models(limit=1)[0] == model
    assert client.get_fit(fit).finished_at >= fit.created_at

    x, y = ([row[name] for row in rows] for name in "xy")
    (slope, intercept), covariance = np.polyfit(x, y, 1, cov=True)
    assert model.coef == pytest.approx({"(Intercept)": intercept, "x": slope})
    assert client.covariance(model).matrix[1][1] == pytest.approx(covariance[0, 0])
    wald = client.test(model, [{"coefficients": {"x": 1}, "value": 2}])
    assert wald.statistic == pytest.approx((slope - 2) ** 2 / covariance[0, 0])
    fitted = np.polyval([slope, intercept], x)
    assert client.predict(model, rows).means == pytest.approx(fitted)
    (one,) = client.predict(model, {"x": 2}, terms=True, level=0.5)
    assert one.terms["x"] == pytest.approx(2 * slope)
    assert one.upper - one.mean == pytest.approx(0.6744898 * one.std_error)
    assert client.evaluate(model, rows).mae == pytest.approx(np.abs(fitted - y).mean())
    parts = client.evaluate(model, rows, by="x").by
    assert sum(part.actual for part in parts) == pytest.approx(sum(y))
    assert client.effects(model).effects[0].term == "x"
    assert model.id in client.report(model)
    return dataset, model


def tour_versions(client, model, rows):
    assert client.observe(model, rows[:10], if_version=1).n_obs == 60
    assert client.refit(model, if_version=client.get_model(model)).version == 3
    assert client.storage(model).n_rows == 10
    assert client.rollback(model, 1, if_version=3).coef == model.coef
    assert [entry.kind for entry in client.list_versions(model)] == ["fit", "observe", "refit", "rollback"]
    assert client.change_model(model, online={"warmup": 9}, if_version=4).spec["online"]["warmup"] == 9
    assert client.get_model(model, version=2).n_obs == 60
    assert client.wait(client.start_refit(model)).n_obs == 50
    copy = client.import_model(client.export_model(model, version=1), alias="tour-copy")
    assert (copy.coef, client.get_alias("tour-copy").model_id) == (model.coef, copy.id)
    empty = client.create_model("y ~ x", family="poisson")
    assert (empty.status, empty.solver) == ("warming", None)
    assert client.set_alias("tour", empty) in client.list_aliases()
    client.delete_alias("tour")
    with pytest.raises(vifit_client.VersionMismatchError):
        client.delete_model("tour-copy", if_version=empty)
    client.delete_model("tour-copy", if_version=copy)
    assert copy.id not in [each.id for each in client.list_models()]


def tour_groups(client, rows):
    rows = [row | {"shop": number % 5, "y": row["y"] + 3 * (number % 5)} for number, row in enumerate(rows)]
    model = client.fit(rows, "y ~ x + (1 | shop)")
    assert (model.groups[0].name, model.groups[0].n_levels) == ("shop", 5)
    best, second = client.group_levels(model, "shop", order="highest", limit=2)
    assert (best.key, best.n_obs, second.level) == ({"shop": "4"}, 10, "3")
    assert best.effects["(Intercept)"].estimate == pytest.approx(6, abs=1)
    assert client.predict(model, {"x": 0, "shop": 9}, new_level="average")[0].flags == ("new_level",)


def test_a_tour_of_the_client_takes_every_route(client, proxy, rows):
    dataset, model = tour_models(client, rows)
    tour_versions(client, model, rows)
    tour_groups(client, rows)
    client.delete_model(model)
    client.delete_dataset(dataset)
    assert dataset not in client.list_datasets()
    assert "clipped_exp" in [link.name for link in client.list_links()]
    assert client.is_alive()
    assert client.is_ready()
    assert "vifit_fits_queued" in client.metrics()

    taken = {(seen.method, seen.target.partition("?")[0]) for seen in proxy.seen}
    routes = {(method.upper(), path) for path, item in OPENAPI["paths"].items() for method in item}
    assert len(routes) > 30
    for method, path in routes - PAGES:
        pattern = re.sub(r"\{\w+\}", "[^/]+", path)
        assert any(method == used and re.fullmatch(pattern, target) for used, target in taken), (method, path)


@pytest.mark.parametrize("kind", [kind for kind in vars(results).values() if dataclasses.is_dataclass(kind)])
def test_results_have_the_fields_that_the_service_documents(kind):
    names = {field.name for field in dataclasses.fields(kind)}
    assert kind.__dataclass_params__.frozen
    if kind not in (results.Answer, results.Streamed):
        assert names == set(
            SCHEMAS[{"Fault": "ProblemFault"}.get(kind.__name__, kind.__name__)]["properties"]
        )


def test_options_have_the_fields_that_the_service_documents():
    assert set(vifit_client.Spec.__annotations__) == set(SCHEMAS["FitSpec"]["properties"])
    parameters = OPENAPI["paths"]["/datasets"]["post"]["parameters"]
    documented = {each["name"] for each in parameters if each.get("in") == "query"}
    assert {f"_{name}" for name in vifit_client.ReadOptions.__annotations__} == documented


def test_results_tolerate_new_fields():
    body = {"model_id": "m", "version": 1, "n_obs": 2, "n_accepted": 1, "n_dropped": 0, "new": 1}
    observed = parse(results.Observed, body | {"notices": [{"code": "a", "message": "b", "new": {}}]})
    assert observed.notices == (results.Notice("a", "b"),)


@pytest.mark.parametrize("code", CODES)
def test_each_problem_code_has_an_exception(code):
    kind = type(error_for(results.Problem(code, "")))
    assert kind.code == code
    assert getattr(vifit_client, kind.__name__) is kind


def test_an_unknown_code_is_the_base_error(client, proxy):
    proxy.script.append(refuse(418, "from_the_future"))
    with pytest.raises(vifit_client.Error) as raised:
        client.list_links()
    assert (type(raised.value), raised.value.code, raised.value.status) == (
        vifit_client.Error,
        "from_the_future",
        418,
    )


def test_errors_say_what_and_where(connect, model):
    with pytest.raises(vifit_client.InvalidDataError, match="Row 2") as raised:
        connect().observe(model, {"x": [1, "oops"], "y": [1, 2]})
    assert [(fault.row, fault.column) for fault in raised.value.errors] == [(2, "x")]
    with pytest.raises(vifit_client.VersionMismatchError):
        connect().observe(model, {"x": 1, "y": 1}, if_version=7)
    with pytest.raises(vifit_client.UnauthorizedError):
        connect(api_key="wrong").get_model(model)


def test_lists_follow_their_pages(client, direct, model, proxy, monkeypatch):
    monkeypatch.setattr("vifit_client.exchange.LONGEST_PAGE", 2)
    for _ in range(4):
        direct.observe(model, {"x": 1, "y": 1})
    assert [entry.version for entry in client.list_versions(model, limit=100)] == [1, 2, 3, 4, 5]
    assert len(proxy.seen) == 3
    assert len(client.list_versions(model, limit=3)) == 3


@pytest.mark.parametrize("name", ["{}/export", "{}?_version=1", "{}#top", "x/../{}", "..", ".", "{}%", "é\n"])
def test_an_odd_name_stays_one_name(connect, service, model, name):
    with pytest.raises(vifit_client.NotFoundError, match="There is no model"):
        connect(service.url).get_model(name.format(model.id))


def test_help_shows_what_a_caller_gets():
    for kind in (Client, AsyncClient):
        assert inspect.signature(kind.fit).return_annotation is results.Model
        assert "Fit a model" in kind.fit.__doc__


TYPED = """
from typing import assert_type
from vifit_client import AsyncClient, Client, Model, Predictions

async def use(client: Client, other: AsyncClient) -> None:
    assert_type(client.fit("a.csv", "y ~ x", family="poisson"), Model)
    assert_type(await other.predict("m", {"x": 1}), Predictions)
    assert_type(await other.list_models(), list[Model])
    client.fit("a.csv", famly="poisson")  # type: ignore[call-arg]
    await other.rollback("m", "one")  # type: ignore[arg-type]
    other.get_model("m").version  # type: ignore[attr-defined]
"""


@pytest.mark.slow
def test_both_clients_are_precisely_typed(tmp_path):
    """Strict mode also fails on an ignore comment that is not needed."""
    checked = subprocess.run(
        [sys.executable, "-m", "mypy", "--strict", "-c", TYPED], cwd=tmp_path, capture_output=True, text=True
    )
    assert checked.returncode == 0, checked.stdout


def test_the_client_imports_no_numerical_library():
    code = "import sys, vifit_client; assert not {'numpy', 'pandas', 'polars', 'vicore'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
