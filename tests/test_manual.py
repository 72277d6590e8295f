"""The samples in the README and the manual run against a real server, and print what they are shown to."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from service.web.problems import CODES
from tests.servers import ForkedServer
from vicore import FitSpec
from vicore.spec.online import OnlineSpec
from vicore.spec.parts import FamilySpec, LinkSpec, SolverSpec

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FIRST_READ = ("README.md", "tutorial.md", "streaming.md")
SAMPLE = re.compile(r"^```(console|python)\n(.*?)^```", re.S | re.M)
# A command goes on while its lines are indented, and what follows is its output.
COMMAND = re.compile(r"^\$ (.*\n(?:  .*\n)*)((?:(?!\$ ).*\n)*)", re.M)


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    with ForkedServer(tmp_path_factory.mktemp("manual")) as server:
        yield server.url


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[pytest.mark.slow] * (page.name not in FIRST_READ))
        for page in PAGES
        if SAMPLE.search(page.read_text())
    ],
)
def test_samples(page, url, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}", "no_proxy": "*"}

    def run(*command):
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True, timeout=300)
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    samples = SAMPLE.findall(page.read_text().replace("http://127.0.0.1:8000", url))
    for command, shown in COMMAND.findall("".join(text for kind, text in samples if kind == "console")):
        printed = run("sh", "-c", command)
        assert re.fullmatch(".*".join(map(re.escape, shown.strip().split("…"))), printed, re.S), printed
    run(sys.executable, "-c", "\n".join(text for kind, text in samples if kind == "python"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]


def test_every_error_code_is_listed_with_its_status():
    listed = re.findall(r"^\| (\d+) \| `(\w+)`", (ROOT / "docs/errors.md").read_text(), re.M)
    assert {code: int(status) for status, code in listed} == {
        code: kind.status for code, kind in CODES.items()
    }


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("choosing.md", [*LinkSpec.choices(), *FamilySpec.choices()]),
        ("spec.md", [*FitSpec.model_fields, *SolverSpec.model_fields]),
        ("streaming.md", OnlineSpec.model_fields),
    ],
)
def test_every_choice_is_documented(page, names):
    text = (ROOT / "docs" / page).read_text()
    assert [name for name in names if not re.search(rf"`(solver\.)?{name}`", text)] == []
