"""Every name, argument, flag and setting of the first release must go on working.

`format_1/interface.json` describes that release, and must never be regenerated or edited.
"""

import json
from pathlib import Path
from typing import Literal

import pytest

from tests.released.interface import breaks, describe_interface, function

RELEASED = json.loads((Path(__file__).parent / "format_1/interface.json").read_text())


@pytest.fixture(scope="module")
def today():
    return json.loads(json.dumps(describe_interface()))


@pytest.mark.parametrize("part", RELEASED)
def test_nothing_that_was_released_is_broken(today, part):
    assert list(breaks(RELEASED[part], today[part], (part,))) == []


def released(a, b=1, *, c: Literal["x", "y"] = "x"): ...
def with_more_choices(a, b=1, *, c: Literal["w", "x", "y"] = "x"): ...
def with_fewer_choices(a, b=1, *, c: Literal["x"] = "x"): ...
def with_an_option(a, b=1, d=None, *, e=2, c: Literal["x", "y"] = "x"): ...
def with_a_default(a=0, b=1, c: Literal["x", "y"] = "x"): ...
def renamed(first, b=1, *, c: Literal["x", "y"] = "x"): ...
def shortened(a, *, c: Literal["x", "y"] = "x"): ...
def reordered(a, d=None, b=1, *, c: Literal["x", "y"] = "x"): ...
def with_another_default(a, b=2, *, c: Literal["x", "y"] = "x"): ...
def with_a_demand(a, b=1, *, d, c: Literal["x", "y"] = "x"): ...
def by_name_only(a, *, b=1, c: Literal["x", "y"] = "x"): ...


@pytest.mark.parametrize(
    ("later", "complaints"),
    [
        (with_more_choices, []),
        (with_an_option, []),
        (with_a_default, []),
        (with_fewer_choices, ["parameters c choices has lost y"]),
        (renamed, ["parameters has lost a", "parameters now requires first"]),
        (shortened, ["parameters has lost b"]),
        (reordered, ["parameters b position was 1, and is 2"]),
        (with_another_default, ["parameters b default was 1, and is 2"]),
        (with_a_demand, ["parameters now requires d"]),
        (by_name_only, ["parameters b has lost position"]),
    ],
)
def test_additions_pass_and_breaks_are_named(later, complaints):
    assert list(breaks(function(released), function(later))) == complaints
