"""A database that goes back in time under running replicas."""

import numpy as np
import pytest

import vicore
from tests.postgres import postgres_or_skip
from tests.servers import ForkedServer, eventually
from tests.service.samples import GAUSSIAN, draw, fit, observe, ok, refit, refused, widened

pytestmark = pytest.mark.slow
SPECS = {"small": GAUSSIAN, "large": {"formula": "y ~ a + b + C(cell)"}}
ROWS = widened(draw(1500))
FIRST, PROBE = ROWS[:1400], ROWS[-3:]


def assert_serves(server, path, rows, spec, **params):
    served = ok(server.client.post(f"{path}/predict", json=PROBE, params=params))["predictions"]
    expected = vicore.fit(rows, spec=spec).predict(PROBE).mean
    np.testing.assert_allclose([row["mean"] for row in served], expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize("spec", SPECS.values(), ids=SPECS)
def test_replicas_let_go_of_versions_that_a_restore_lost(postgres, tmp_path, spec):
    url = postgres.create_database()
    kept, lost, new, last = (ROWS[start : start + 10] for start in range(1400, 1440, 10))
    with ForkedServer(tmp_path, url) as one, ForkedServer(tmp_path, url) as other:
        path = fit(one.client, FIRST, spec)
        observe(one.client, path, kept)
        dump = postgres.dump(url)
        for row in lost[:3]:
            observe(one.client, path, [row])
        assert_serves(other, path, FIRST + kept + lost[:3], spec)
        assert_serves(other, path, FIRST + kept + lost[:1], spec, _version=3)

        postgres.restore(url, dump)
        assert_serves(one, path, FIRST + kept, spec)
        refused(one.client.get(path, params={"_version": 3}), 404, "not_found")
        # The other replica is not asked again until the numbers that it holds have been given out anew.
        for row in new[:3]:
            observe(one.client, path, [row])
        assert_serves(other, path, FIRST + kept + new[:1], spec, _version=3)
        assert observe(other.client, path, last)["version"] == 6
        for server in (one, other):
            assert_serves(server, path, FIRST + kept + new[:3] + last, spec)


def test_a_standby_that_lagged_takes_the_primarys_place(tmp_path):
    with postgres_or_skip() as primary, ForkedServer(tmp_path, primary.create_database()) as server:
        path = fit(server.client, FIRST)
        with primary.standby() as standby:
            observe(server.client, path, ROWS[1400:1410])
            primary.stop()
            standby.start()
            assert observe(server.client, path, ROWS[1410:1420])["version"] == 2
            assert_serves(server, path, FIRST + ROWS[1410:1420], GAUSSIAN)


def test_a_model_folds_again_although_the_lost_fold_deleted_its_dataset(postgres, tmp_path):
    url, spec = postgres.create_database(), GAUSSIAN | {"online": {"keep_rows": 40}}
    with ForkedServer(tmp_path, url) as server:
        path = fit(server.client, ROWS[:30], spec)
        dump = postgres.dump(url)
        observe(server.client, path, ROWS[30:130])
        eventually(lambda: not list(server.data_dir.glob("datasets/*")))
        postgres.restore(url, dump)
        observe(server.client, path, ROWS[130:230])
        refit(server.client, path)
        assert_serves(server, path, ROWS[:30] + ROWS[130:230], GAUSSIAN)
