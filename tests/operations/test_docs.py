"""The operations and limits pages say what the service does."""

import os
import re
import subprocess
import sys
from pathlib import Path

from numpy.testing import assert_allclose
from prometheus_client.parser import text_string_to_metric_families

from service.settings import Settings
from tests.operations.jobs import estimates, expect, fit_when, least_squares, post_fit, queue_fit, rows
from tests.postgres import find_binaries
from tests.servers import ForkedServer

DOCS = Path(__file__).parents[2] / "docs"
OPERATIONS = (DOCS / "operations.md").read_text()


def as_written(name, default):
    if default is None:
        return "none"
    if isinstance(default, bool | str | Path):
        return f"`{str(default).lower()}`"
    if name.endswith(("_bytes", "memory_budget", "memory_limit")):
        return f"{default / 2**30:g} GiB" if default >= 2**30 else f"{default / 2**20:g} MiB"
    return f"{default:,}"


def test_every_setting_is_listed_once_with_its_default():
    listed = re.findall(r"^\| `VIFIT_(\w+)` \| (.+?) \|", OPERATIONS + (DOCS / "limits.md").read_text(), re.M)
    real = [(name.upper(), as_written(name, field.default)) for name, field in Settings.model_fields.items()]
    assert sorted(listed) == sorted(real)


def test_every_metric_is_listed(api):
    families = text_string_to_metric_families(api.get("/metrics").text)
    real = {family.name + ("_total" if family.type == "counter" else "") for family in families}
    assert set(re.findall(r"^\| `(vifit_\w+)`", OPERATIONS, re.M)) == real


def test_the_backup_and_restore_commands_work(tmp_path, start_server, database_url, new_database):
    section = OPERATIONS.partition("### PostgreSQL" if database_url else "### SQLite")[2]
    back_up, restore = re.findall(r"```sh\n(.*?)```", section, re.S)[:2]

    def run(script, server):
        path = f"{Path(sys.executable).parent}:{find_binaries() or '/bin'}:{os.environ['PATH']}"
        env = server.env | {"BACKUP": str(tmp_path / "backup"), "PATH": path}
        subprocess.run(["sh", "-ec", script], env=env, check=True)

    old = start_server(run_fits="small", small_fit_cells=500)
    expect(post_fit(old.client, alias="m"), 201)
    expect(old.client.post("/models/m/observe", json={"data": rows(seed=1)}), 200)
    unfinished = queue_fit(old.client, rows(1000))
    prediction = old.client.get("/models/m/predict?x=1").json()
    run(back_up, old)
    expect(old.client.delete("/models/m"), 204)
    old.kill()

    new = ForkedServer(tmp_path / "restored", new_database())
    run(restore, new)
    with new:
        assert new.client.get("/models/m/predict?x=1").json() == prediction
        refit = expect(new.client.post("/models/m/refit"), 201)
        assert_allclose(estimates(refit["model"]), least_squares(rows(), rows(seed=1)), rtol=1e-9)
        fit_when(new.client, unfinished, "succeeded")
