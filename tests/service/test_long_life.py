"""Every route on a model that has lived for thousands of versions."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import vicore
from tests.service.samples import estimates, fit, observe, ok, refit, refused

SPEC = {"formula": "y ~ s(x, k=5) + shop", "family": "poisson", "online": {"new_levels": "add"}}
pytestmark = pytest.mark.parametrize("n_versions", [300, pytest.param(3000, marks=pytest.mark.slow)])


def live(api, n_versions):
    """The model's path, and the rows that it should hold."""
    random = np.random.default_rng(0)

    def draw(n, n_shops):
        x, shops = random.uniform(0, 3, n).tolist(), random.integers(0, n_shops, n).tolist()
        return [
            {"x": a, "shop": f"s{b}", "y": int(random.poisson(np.exp(np.sin(a))))}
            for a, b in zip(x, shops, strict=True)
        ]

    rows = draw(200, 2)
    path = fit(api, rows, SPEC)
    with ThreadPoolExecutor(8) as pool:
        for era in range(6):
            new = draw(n_versions // 6, 2 + era)
            last = max(receipt["version"] for receipt in pool.map(lambda row: observe(api, path, [row]), new))
            rows += new
            if era in (1, 5):
                observe(api, path, draw(40, 12))
                ok(api.post(f"{path}/rollback", json={"version": last}))
            if era == 2:
                refit(api, path)
            if era == 3:
                ok(api.patch(path, json={"online": {"warmup": 5}}))
    return path, rows


@pytest.mark.slow
def test_every_route_answers_for_every_kind_of_version(api, n_versions):
    path, rows = live(api, n_versions)
    model, listed = ok(api.get(path)), ok(api.get(f"{path}/versions"))["items"]
    assert (model["version"], model["n_obs"]) == (1 + n_versions + 6, len(rows))
    assert 100 < len(listed) < 110
    refused(api.get(path, params={"_version": 10}), 410, "version_gone")

    probe = {"x": 1.0, "shop": "s1", "y": 2}
    for entry in [*listed[:3], listed[40], *listed[-4:]]:
        at = {"_version": entry["version"]}
        assert ok(api.get(path, params=at))["n_obs"] == entry["n_obs"]
        for route in ("covariance", "effects", "versions"):
            ok(api.get(f"{path}/{route}", params=at))
        mean = ok(api.get(f"{path}/predict", params=at | {"x": 1, "shop": "s1"}))["predictions"][0]["mean"]
        copy = vicore.Model.from_json(api.get(f"{path}/export", params=at).content)
        assert copy.predict([probe]).mean == pytest.approx([mean])
        ok(api.post(f"{path}/predict", json=[probe] * 2, params=at | {"_interval": "prediction"}))
        ok(api.post(f"{path}/evaluate", json=rows[:50], params=at))
        ok(api.post(f"{path}/test", json={"hypotheses": [{"coefficients": {"shop[s1]": 1}}]}, params=at))
    for entry in (listed[40], listed[41], listed[-1]):
        page = api.get(f"{path}/report", params={"_version": entry["version"]})
        assert (page.status_code, "Loss on new rows" in page.text) == (200, True)
    assert api.get("/").is_success
    ok(api.get("/models"))
    ok(api.post("/models/import", content=api.get(f"{path}/export").content), 201)

    fresh = vicore.fit(rows, spec=SPEC)
    served = [row["mean"] for row in ok(api.post(f"{path}/predict", json=rows))["predictions"]]
    assert (np.abs(served - fresh.predict(rows).mean) < 0.75 * fresh.predict(rows).std_error).all()
    np.testing.assert_allclose(estimates(refit(api, path)), fresh.coef, atol=1e-5)
    assert api.delete(path).status_code == 204
