"""The Dockerfile with no container engine: its steps, run on a copy of the files that it would be sent."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import httpx
import pytest

from tests.operations.jobs import expect, post_fit, running
from tests.servers import eventually, free_port

ROOT = Path(__file__).parents[2]


def lines_of(text):
    return [
        line.strip() for line in text.replace("\\\n", " ").splitlines() if line.strip()[:1] not in ("", "#")
    ]


def copy_context(target):
    """By .dockerignore, which must keep to the three forms of rule that this follows."""
    everything, *rules = lines_of((ROOT / ".dockerignore").read_text())
    sent = [rule[1:] for rule in rules if re.fullmatch(r"![\w.-]+", rule)]
    anywhere = [rule[3:] for rule in rules[len(sent) :] if re.fullmatch(r"\*\*/[\w.-]+", rule)]
    assert (everything, len(sent + anywhere)) == ("*", len(rules))
    for name in sent:
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, target / name, ignore=shutil.ignore_patterns(*anywhere))
        else:
            shutil.copy(ROOT / name, target)


class Image:
    """The file system of the stage being built is a folder, and the stages before it are moved aside."""

    def __init__(self, folder):
        self.folder, self.root, self.port = folder, folder / "root", free_port()
        self.stage = self.cwd = None
        # The base image has a Python and a way to reach a package index, and none of our settings.
        self.env = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "VIFIT_", "VIRTUAL_"))}
        self.env["PATH"] = f"{Path(sys.base_prefix, 'bin')}:{os.defpath}"
        self.commands = {}

    def local(self, text):
        text = re.sub(r"(?<![\w/])/(opt|source|data|home)\b", lambda found: f"{self.root}{found[0]}", text)
        return text.replace("0.0.0.0", "127.0.0.1").replace("8000", str(self.port))

    def take(self, step, rest):
        match step, rest.split():
            case "FROM", [_, *name]:
                if self.stage:
                    self.root.rename(self.folder / self.stage)
                self.root.mkdir()
                self.stage, self.cwd = name and name[-1], self.root
            case "WORKDIR", [path]:
                self.cwd = Path(self.local(path))
                self.cwd.mkdir(parents=True, exist_ok=True)
            case "COPY", [".", "."]:
                copy_context(self.cwd)
            case "COPY", [stage, source, target] if stage.startswith("--from="):
                built = self.folder / stage.removeprefix("--from=") / source.lstrip("/")
                shutil.copytree(built, self.local(target), symlinks=True)
            case "RUN", ["useradd", *_]:
                # A test must not add an account to the machine.
                Path(self.local(rest.split()[-1])).mkdir()
            case "RUN", _:
                subprocess.run(["sh", "-c", self.local(rest)], cwd=self.cwd, env=self.env, check=True)
            case "ENV", pairs:
                for name, value in (self.local(pair).split("=") for pair in pairs):
                    self.env[name] = value.replace("$PATH", self.env["PATH"])
            case "CMD" | "HEALTHCHECK", _:
                self.commands[step] = json.loads(self.local(rest[rest.index("[") :]))
            case _:
                assert step in ("USER", "VOLUME", "EXPOSE"), f"{step} {rest} is not followed here"


@pytest.mark.slow
def test_its_steps_make_a_service_that_needs_a_key_and_passes_its_health_check(tmp_path):
    image = Image(tmp_path)
    for line in lines_of((ROOT / "Dockerfile").read_text()):
        image.take(*line.split(maxsplit=1))
    shutil.rmtree(tmp_path / "build")
    options = {"cwd": image.cwd, "env": image.env | {"VIFIT_API_KEY": "key"}}
    assert subprocess.run(["dask", "scheduler", "--help"], capture_output=True, **options).returncode == 0
    with running(image.commands["CMD"], tmp_path / "log", **options) as process:

        def healthy():
            assert process.poll() is None, (tmp_path / "log").read_text()
            return (
                subprocess.run(image.commands["HEALTHCHECK"], capture_output=True, **options).returncode == 0
            )

        eventually(healthy, seconds=120)
        with httpx.Client(base_url=f"http://127.0.0.1:{image.port}", trust_env=False, timeout=120) as api:
            expect(api.get("/models"), 401)
            api.headers["Authorization"] = "Bearer key"
            expect(post_fit(api, alias="m"), 201)
            assert "<svg" in api.get("/models/m/report").text
    assert (image.root / "data/vifit.db").exists()
