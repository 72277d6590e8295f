import asyncio
import re
import subprocess
import sys
from pathlib import Path

import httpx
import pandas as pd
import pytest

from examples import clinic, draw_visits, many_stores
from tests.servers import ForkedServer

EXAMPLES = Path(__file__).parents[2] / "examples"
PATIENT = {"coinsurance": 25, "deductible": "no", "limited": "yes", "diseases": 13.7, "health": "fair"}


def test_the_tables_are_disjoint_draws_from_their_source():
    drawn = draw_visits.draw()
    for name, rows in drawn.items():
        assert pd.read_csv(EXAMPLES / name).to_dict("list") == rows.to_dict("list")
    first, second = drawn.values()
    assert (len(first), len(second)) == (3000, 2000)
    assert first.index.intersection(second.index).empty


@pytest.mark.slow
def test_the_capped_link_wins_on_held_out_days(tmp_path):
    command = [sys.executable, EXAMPLES / "capped_demand.py", "--plot", tmp_path / "plot.png"]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    rmse = {name: float(value) for name, value, *_ in (re.split(r"\s{2,}", line) for line in lines[1:4])}
    assert rmse["clipped_exp"] < rmse["log"] / 2
    assert rmse["clipped_exp"] < rmse["log, s(temp)"]
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_the_clinic_forecasts_and_learns_each_outcome_once(tmp_path, monkeypatch):
    async def visit(server):
        transport = httpx.ASGITransport(clinic.app)
        async with (
            clinic.lifespan(clinic.app),
            httpx.AsyncClient(transport=transport, base_url="http://clinic") as web,
        ):
            before = (await web.get("/forecast", params=PATIENT)).json()
            direct = server.client.get(f"/models/{clinic.MODEL}/predict", params=PATIENT).json()
            assert before["expected_visits"] == pytest.approx(direct["predictions"][0]["mean"])
            assert before["least"] < before["expected_visits"] < before["most"]
            for _ in range(2):
                reply = await web.put("/outcomes/7", json=PATIENT | {"visits": 40})
                assert reply.json() == {"model_version": 2, "years_learnt": 3001}
            assert (await web.put("/outcomes/7", json=PATIENT | {"visits": 1})).status_code == 409
            after = (await web.get("/forecast", params=PATIENT)).json()
            assert after["expected_visits"] > before["expected_visits"]

    with ForkedServer(tmp_path, api_key="the-clinics-own-key") as server:
        monkeypatch.setenv("CLINIC_VIFIT_URL", server.url)
        monkeypatch.setenv("CLINIC_VIFIT_KEY", "the-clinics-own-key")
        asyncio.run(visit(server))

        # A second start finds the model, and the outcome that it has learnt.
        async def restart():
            async with clinic.lifespan(clinic.app):
                return await clinic.app.state.vifit.list_models()

        assert [model.n_obs for model in asyncio.run(restart())] == [3001]


@pytest.mark.slow
def test_one_model_forecasts_new_and_old_stores_better_than_their_own_means(capsys):
    many_stores.main()
    rows = [re.split(r"\s{2,}", line) for line in capsys.readouterr().out.splitlines()[1:4]]
    assert [row[0] for row in rows] == ["0", "1 to 3", "4 or more"]
    for _, ours, theirs, covered in rows:
        assert float(ours) < 0.9 * float(theirs)
        assert float(covered.rstrip("%")) >= 95
