"""docker-compose.yml with no container engine: its schema, its rules, and its commands as processes."""

import json
import os
import re
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import httpx
import pytest
import yaml
from numpy.testing import assert_allclose

from tests.operations.jobs import estimates, expect, least_squares, log_lines, post_fit, rows, running
from tests.servers import eventually, free_port

ROOT = Path(__file__).parents[2]
TEXT = (ROOT / "docker-compose.yml").read_text()
COMPOSE = yaml.safe_load(TEXT)
SERVICES = COMPOSE["services"]
BIN = Path(sys.executable).parent


def test_it_follows_the_compose_schema():
    pytest.importorskip("check_jsonschema")
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    done = subprocess.run([*check, ROOT / "docker-compose.yml"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_no_secret_has_a_default_and_only_the_api_can_be_reached():
    for name, service in SERVICES.items():
        for variable, value in service.get("environment", {}).items():
            assert not re.search("PASSWORD|KEY", variable) or re.fullmatch(r"\$\{\w+:\?.+\}", value)
        private = all(COMPOSE["networks"][network].get("internal") for network in service["networks"])
        assert name == "api" or (private and "ports" not in service)
    assert re.findall(r"^USER (.+)", (ROOT / "Dockerfile").read_text(), re.M) == ["10001"]


class Stack(ExitStack):
    """Runs services with loopback ports for their addresses, and a temporary folder for their volume."""

    def __init__(self, folder, database_url, **variables):
        super().__init__()
        self.folder, self.variables = folder, variables
        self.local = {
            "postgresql://vifit@postgres:5432/vifit": database_url,
            "/data": str(folder / "data"),
            "dask-scheduler": "127.0.0.1",
            "0.0.0.0": "127.0.0.1",
            **{port: str(free_port()) for port in ("8000", "8786", "8787")},
        }

    def localise(self, value):
        text = re.sub(r"\$\{(\w+):[?-][^}]*\}", lambda found: self.variables[found[1]], json.dumps(value))
        return json.loads(
            re.sub("|".join(map(re.escape, self.local)), lambda found: self.local[found[0]], text)
        )

    def up(self, name, *arguments, **more):
        service = self.localise(SERVICES[name])
        env = {"PATH": f"{BIN}:{os.environ['PATH']}", **service.get("environment", {}), **more}
        options = {"env": env, "cwd": self.folder}
        process = self.enter_context(
            running([*service["command"], *arguments], self.folder / name, **options)
        )
        self.callback(process.wait, 60)
        self.callback(process.terminate)

        def healthy():
            assert process.poll() is None, (self.folder / name).read_text()
            check = service["healthcheck"].get("test")
            return not check or subprocess.run(check[1:], capture_output=True, **options).returncode == 0

        eventually(healthy, seconds=120)


@pytest.mark.slow
def test_its_commands_and_settings_make_a_working_service(tmp_path, postgres):
    pytest.importorskip("distributed")
    variables = {"POSTGRES_PASSWORD": "p@ss/word", "VIFIT_API_KEY": "key", "PUBLISH": ""}
    scheduler = re.search(r"VIFIT_DASK_SCHEDULER=(\S+)", TEXT)[1]
    tiny = {"VIFIT_FIT_MEMORY_BUDGET": "10000"}
    with Stack(tmp_path, postgres.create_database(), **variables, VIFIT_DASK_SCHEDULER=scheduler) as stack:
        stack.up("api", **tiny)
        stack.up("worker", **tiny)
        stack.up("dask-scheduler")
        stack.up("dask-worker", "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0")
        eventually(lambda: "Register worker" in (tmp_path / "dask-scheduler").read_text())
        url = stack.localise("http://127.0.0.1:8000")
        api = stack.enter_context(httpx.Client(base_url=url, trust_env=False, timeout=120))
        expect(api.get("/models"), 401)
        api.headers.update({"Authorization": "Bearer key", "Prefer": "wait=100"})
        expect(post_fit(api), 201)
        large = expect(post_fit(api, rows(5000)), 201)

    assert_allclose(estimates(large["model"]), least_squares(rows(5000)), rtol=1e-9)
    assert large["id"] in [line.get("fit_id") for line in log_lines((tmp_path / "worker").read_text())]
    assert "Receive client connection" in (tmp_path / "dask-scheduler").read_text()
