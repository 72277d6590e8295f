import json

import numpy as np
import pytest

import vicore
from tests.core.oracle import rows, simulate

TABLE, SPEC, _, _ = simulate("softplus", 900)
TABLE |= {"e": TABLE["b"] + 1, "seven": np.full(900, 7)}
SPECS = [
    {"formula": "y ~ s(a, shape='increasing') + legendre(b) + g + seven", "exposure": "e"},
    {"formula": "y ~ . - e", "penalty": {"l1": "cv", "standardize": True}, "online": {"half_life": 200}},
    {"family": "negative_binomial", "estimator": "mle", "covariance": "HC3"},
    {"formula": "y ~ a + log(e)", "online": {"method": "sa", "mu": 0.2, "average": True}},
    {"formula": "y ~ s(a) + g", "online": {"half_life": "auto"}, "covariance": {"name": "HAC", "lags": 4}},
]
FORMS = [("to_json", vicore.Model.from_json), ("to_bytes", vicore.Model.from_bytes)]


@pytest.mark.parametrize("fields", SPECS)
@pytest.mark.parametrize(("save", "load"), FORMS)
def test_saving_mid_stream_is_the_same_as_not_stopping(fields, save, load):
    model = vicore.fit(rows(TABLE, 0, 500), **SPEC | fields).update(rows(TABLE, 500, 700))
    restored = load(getattr(model, save)())
    assert restored.describe() == model.describe()
    assert restored.update(rows(TABLE, 700)).to_json() == model.update(rows(TABLE, 700)).to_json()


def test_an_export_does_not_grow_with_the_rows():
    sizes = [len(vicore.fit(simulate("log", n)[0], **SPEC).to_json()) for n in (100, 10_000)]
    assert sizes[1] < 1.2 * sizes[0]


@pytest.fixture(scope="module")
def exported():
    return vicore.fit(TABLE, **SPEC | SPECS[0]).to_json()


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        ("format", 3, "Upgrade"),
        ("format", None, "no format number"),
        ("spec.link", "exec", "link"),
        ("spec.formula", "y ~ other", "other"),
        ("spec.formula", "y ~ a + legendre(b) + g + seven", "design.encoders"),
        ("spec.constraints.bounds", {"nothing": [0, 1]}, "no coefficient"),
        ("spec.penalty.l2", 1, "agree with the spec"),
        ("names.1", "renamed", "names"),
        ("coef.0", 99, "coef"),
        ("design.encoders.0.knots.0", 2, "knots"),
        ("design.encoders.2.reference", "z", "reference"),
        ("design.types.g", "number", "design.encoders"),
        ("basis.transform.1.0", 1, "triangular"),
        ("basis.gram.0.0", 0, "positive definite"),
        ("fit.smoothing", [], "fit.smoothing"),
        ("state.theta", [1], "entries"),
        ("state.theta.0", "1", "state.theta"),
        ("state.jacobian.0.1", 5, "symmetric"),
        ("state.jacobian.0", [1], "entries"),
        ("state.meat.0.0", -5, "positive definite"),
        ("state.tally.weight", 0, "weight"),
        ("state.wear.pull", [1], "state.wear"),
        ("state.wear.low", [["a"]], "state.wear.low"),
        ("state.lagged", [[1.0]], "state.lagged"),
        ("state.life", 50, "state.life"),
        ("state.rows", [], "Unknown field"),
    ],
)
def test_import_refuses_a_damaged_model(exported, path, value, words):
    document = target = json.loads(exported)
    *parents, last = (int(key) if key.isdigit() else key for key in path.split("."))
    for key in parents:
        target = target[key]
    target[last] = value
    with pytest.raises(vicore.Error) as caught:
        vicore.Model.from_json(json.dumps(document))
    assert caught.value.code == "invalid_spec"
    assert words in caught.value.detail


def test_import_obeys_the_limits_and_wants_json(exported):
    with pytest.raises(vicore.Error, match="limit of 10 coefficients"):
        vicore.Model.from_json(exported, limits=vicore.Limits(coefficients=10))
    with pytest.raises(vicore.Error, match="is JSON"):
        vicore.Model.from_json(exported[:-5])
