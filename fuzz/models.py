"""Model import: valid exports are edited as trees, and whatever is accepted must then be usable."""

import copy
import json
import random
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import atheris
import numpy as np

from fuzz.harness import run

with atheris.instrument_imports(include=["vicore"]):
    import vicore

_draw = np.random.default_rng(0)
ROWS = {
    "x": _draw.uniform(0.1, 2, 80).tolist(),
    "t": _draw.uniform(0, 1, 80).tolist(),
    "g": ["a", "b", "c", "d"] * 20,
    "y": _draw.poisson(3, 80).tolist(),
    "won": _draw.choice(["yes", "no"], 80).tolist(),
}
FEW_ROWS = {name: values[:3] for name, values in ROWS.items()}
SPECS = [
    {"formula": "y ~ x * g", "family": "poisson", "link": "softplus", "exposure": "t"},
    {"formula": "y ~ s(t, k=5) + legendre(x, degree=2)", "online": {"half_life": 50}},
    {"formula": "won ~ log(x) + I(t^2)", "family": "binomial", "online": {"method": "sa", "average": True}},
    {"formula": "y ~ poly(scale(x), 2) + ns(t, 3) + cut(x, 2) + offset(log(x))"},
    {"formula": "y ~ x + t", "penalty": {"l1": 0.01}, "constraints": {"bounds": {"x": [0, None]}}},
    {"formula": "y ~ x", "family": "negative_binomial", "covariance": {"name": "cluster", "column": "g"}},
    {"formula": "y ~ x + g", "covariance": {"name": "HAC", "lags": 2}, "online": {"new_levels": "add"}},
]
ODD_VALUES = [
    None,
    True,
    0,
    1,
    -1,
    0.5,
    1e-320,
    1e308,
    -1e308,
    10**9,
    2**63,
    "",
    "x",
    "NaN",
    [],
    {},
    [[]],
    [0],
]


def use(data: bytes) -> None:
    model = vicore.Model.from_json(data, limits=vicore.Limits())
    uses = [
        lambda: model.describe().model_dump_json(),
        model.summary,
        model.effects,
        lambda: model.predict(FEW_ROWS, terms=True).rows(),
        lambda: model.predict(FEW_ROWS, interval="prediction"),
        lambda: model.predict_row({name: values[0] for name, values in ROWS.items()}),
        lambda: model.evaluate(FEW_ROWS),
        lambda: model.update(FEW_ROWS).describe(),
        lambda: vicore.Model.from_bytes(model.to_bytes()).to_json(),
    ]
    for attempt in uses:
        with suppress(vicore.Error):
            attempt()


def places(node: Any) -> Iterator[tuple[Any, Any]]:
    """Each container with each of its keys. Long lists give only their ends, or they would get every edit."""
    if isinstance(node, dict | list) and node:
        for key in node if isinstance(node, dict) else {0, len(node) - 1}:
            yield node, key
            yield from places(node[key])


def mutate(data: bytes, max_size: int, seed: int) -> bytes:
    draw = random.Random(seed)
    try:
        tree = json.loads(data)
    except ValueError:
        tree = None
    if not (spots := list(places(tree))) or draw.random() < 0.05:
        return atheris.Mutate(data, max_size)
    (parent, key), (donor, donor_key) = draw.choice(spots), draw.choice(spots)
    value = parent[key]
    match draw.randrange(6):
        case 0:
            del parent[key]
        case 1:
            parent[key] = copy.deepcopy(donor[donor_key])
        case 2 | 3 if isinstance(value, list):
            parent[key] = draw.choice([value[::-1], value + value[:1], value[1:]])
        case 2 | 3 if type(value) in (int, float):
            parent[key] = draw.choice([-value, value + 1, value - 1, value * 1000, 0 * value])
        case _:
            parent[key] = draw.choice(ODD_VALUES)
    return json.dumps(tree).encode()[:max_size]


if __name__ == "__main__":
    run(use, [vicore.fit(ROWS, **spec).to_json().encode() for spec in SPECS], custom_mutator=mutate)
