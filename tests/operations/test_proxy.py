"""Behind nginx, under a path prefix, with the configuration that the manual gives."""

import re
from pathlib import Path

import httpx
import pytest

from service.settings import load_settings
from tests.operations.jobs import ASYNC, LINE, expect, post_fit, rows
from tests.operations.middlemen import nginx
from tests.servers import ForkedServer
from vicore import Error
from vifit_client import Client

LOCATION = re.search(
    r"```nginx\n(.*?)```", (Path(__file__).parents[2] / "docs/operations.md").read_text(), re.S
)[1]


@pytest.mark.slow
@pytest.mark.parametrize("prefix", ["/vifit", "/models"])
def test_every_link_and_location_leads_back_through_the_proxy(tmp_path, prefix):
    with (
        ForkedServer(tmp_path, api_key="key", args=["--root-path", f"{prefix}/"]) as server,
        nginx(LOCATION.replace("http://127.0.0.1:8000", server.url).replace("/vifit", prefix)) as origin,
        httpx.Client(base_url=origin + prefix, trust_env=False, timeout=60) as api,
    ):
        links = re.findall(r"""(?:src=|href=|url: )["']([^"']+)""", api.get("/docs").text)
        assert len(links) >= 3
        assert all(api.get(origin + link).status_code == 200 for link in links)
        assert api.get("/openapi.json").json()["servers"] == [{"url": prefix}]
        expect(api.get("/readyz"), 200)
        expect(api.get("/models"), 401)

        api.headers["Authorization"] = "Bearer key"
        made = [
            post_fit(api, alias="m"),
            post_fit(api, headers=ASYNC),
            api.post("/datasets", json={"data": rows()}),
            api.post("/models", json={"spec": LINE}),
            api.post("/models/m/refit"),
            api.post("/models/import", content=api.get("/models/m/export").content),
        ]
        for reply in made:
            assert expect(api.get(origin + reply.headers["location"]), 200)["id"] == reply.json()["id"]
        pages = api.get("/?limit=1").text + api.get("/models/m/report").text
        links = re.findall(r'href="(/[^"]*)"', pages)
        assert len(links) >= 3
        assert all(api.get(origin + link.replace("&amp;", "&")).status_code == 200 for link in links)

        with Client(origin + prefix, api_key="key") as client:
            assert client.observe("m", rows()).n_obs == 100
        assert 'route="/models/{id}/report"' in api.get("/metrics").text
        # Probes reach a replica directly.
        expect(server.client.get("/healthz"), 200)


@pytest.mark.parametrize("path", ["https://host/vifit", "//host", "/a b", "/a\n", "/../a", '/"'])
def test_a_prefix_must_be_a_plain_path(monkeypatch, path):
    monkeypatch.setenv("VIFIT_ROOT_PATH", path)
    with pytest.raises(Error, match="VIFIT_ROOT_PATH"):
        load_settings()
