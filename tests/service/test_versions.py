import random
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from sqlalchemy import func, select, update

import vicore
from service.db import tables
from service.models import history, lineage, store
from service.models.timeline import load_timeline
from service.models.upkeep import prune
from service.observations.committer import commit_group
from service.observations.learning import Observation
from service.observations.refitting import Pace
from service.web.rows import Rows, plain_rows
from tests.service.samples import (
    GAUSSIAN,
    POISSON,
    assert_has_learnt,
    design,
    draw,
    fit,
    keyed,
    least_squares,
    observe,
    ok,
    refit,
    refused,
)

FIRST, MORE = draw(60), draw(400, seed=1)
DAY = 24 * 3600


def roll_back(api, path, number, **options):
    return api.post(f"{path}/rollback", json={"version": number}, **options)


def test_a_rollback_is_a_new_version_equal_to_the_old(api):
    path = fit(api, FIRST)
    observe(api, path, MORE[:5])
    second = ok(api.get(path))
    observe(api, path, MORE[5:9])
    refused(roll_back(api, path, 2, headers={"If-Match": '"2"'}), 412, "version_mismatch")
    assert (
        ok(roll_back(api, path, 2, headers={"If-Match": '"3"'}))
        == ok(api.get(path))
        == second | {"version": 4}
    )
    last = ok(api.get(f"{path}/versions"))["items"][-1]
    assert (last["kind"], last["restores"]) == ("rollback", 2)
    refused(roll_back(api, path, 10**18), 404, "not_found")
    refused(roll_back(api, path, 0), 422, "invalid_spec")


@pytest.mark.parametrize("seed", range(3))
def test_any_mix_of_observes_rollbacks_and_refits_counts_the_right_rows(api, seed):
    path, rng, learnt = fit(api, FIRST), random.Random(seed), {1: FIRST}
    for number in range(2, 30):
        action = rng.choice(["observe", "observe", "rollback", "rollback", "refit"])
        learnt[number] = learnt[number - 1]
        if action == "observe":
            rows = rng.sample(MORE, rng.choice([1, 3, 30]))
            observe(api, path, rows)
            learnt[number] = learnt[number] + rows
        elif action == "rollback":
            target = rng.randrange(1, number)
            ok(roll_back(api, path, target))
            learnt[number] = learnt[target]
        else:
            assert refit(api, path)["version"] == number
    assert_has_learnt(refit(api, path), learnt[29])
    for number, rows in learnt.items():
        assert_has_learnt(ok(api.get(path, params={"_version": number})), rows)


def test_old_versions_go_but_fits_refits_and_their_rows_stay(api):
    path = fit(api, FIRST)
    observe(api, path, MORE[:1])
    observe(api, path, MORE[1:2])
    refit(api, path)
    seen = {}
    for row in MORE[2:130]:
        number = observe(api, path, [row])["version"]
        seen[number] = ok(api.get(f"{path}/covariance"))
    ok(api.get(path, params={"_version": 33}))
    observe(api, path, MORE[130:131])
    kept = [entry["version"] for entry in ok(api.get(f"{path}/versions"))["items"]]
    # The clock may have struck an hour meanwhile, which keeps one more.
    assert len(kept) <= 103
    assert set(kept) >= {1, 4, *range(34, 134)}
    for number in {2, 3, 20, 33} - set(kept):
        refused(api.get(path, params={"_version": number}), 410, "version_gone")
        refused(roll_back(api, path, number), 410, "version_gone")
    for number in (34, 35, 77, 132):
        assert ok(api.get(f"{path}/covariance", params={"_version": number})) == seen[number]
    first = ok(api.get(f"{path}/versions?limit=60"))
    second = ok(api.get(f"{path}/versions", params={"cursor": first["next"]}))
    assert ([entry["version"] for entry in first["items"] + second["items"]], second["next"]) == (kept, None)
    assert_has_learnt(refit(api, path), FIRST + MORE[:131])


@pytest.mark.slow
def test_refits_that_race_with_observes_lose_none(api):
    path = fit(api, FIRST)
    with ThreadPoolExecutor(4) as pool:
        observes = [pool.submit(observe, api, path, [row]) for row in MORE]
        refitted = [refit(api, path) for _ in range(3)]
    order = [row for _, row in sorted(zip([o.result()["version"] for o in observes], MORE, strict=True))]
    for earlier_refits, model in enumerate(refitted):
        assert_has_learnt(model, FIRST + order[: model["version"] - 2 - earlier_refits])
    assert_has_learnt(ok(api.get(path)), FIRST + MORE)


def test_a_rollback_that_races_with_observes_undoes_only_those_before_it(api):
    path = fit(api, FIRST)
    with ThreadPoolExecutor(4) as pool:
        observes = [pool.submit(observe, api, path, [row]) for row in MORE[:200]]
        observes[20].result()
        cut = ok(roll_back(api, path, 1))["version"]
    after = [row for done, row in zip(observes, MORE, strict=False) if done.result()["version"] > cut]
    assert_has_learnt(ok(api.get(path)), FIRST + after)
    assert_has_learnt(refit(api, path), FIRST + after)


def test_a_key_expires_after_a_day(start_server, db):
    api, key = start_server().client, keyed()
    path = fit(api, FIRST)
    observe(api, path, MORE[:1], headers=key)
    with db.write() as connection:
        connection.execute(update(tables.idempotency_keys).values(created_at=time.time() - DAY - 1))
    assert observe(api, path, MORE[:2], headers=key)["version"] == 3
    for days, left in ((0.99, 1), (1.01, 0)):
        prune(db, time.time() + days * DAY)
        with db.read() as connection:
            assert connection.scalar(select(func.count()).select_from(tables.idempotency_keys)) == left


class Stored:
    """A model driven through the store itself, so that a test can choose the order of events and the time."""

    def __init__(self, db, settings, rows=FIRST, spec=GAUSSIAN):
        self.db, self.settings = db, settings
        with db.write() as connection:
            self.version = store.create_model(connection, vicore.fit(rows, spec=spec), origin="import")
        self.id = self.version.model_id

    def append(self, change):
        with self.db.write() as connection:
            self.version = history.append_versions(
                connection, store.lock_model(connection, self.id), [change]
            )

    def commit(self, group):
        return commit_group(self.db, self.settings, Pace(10), self.id, self.version, group)

    def observe(self, rows):
        batch = {name: [row[name] for row in rows] for name in self.version.model.columns}
        self.version, _ = self.commit([Observation(Rows(batch, len(rows)))])

    def load(self, number):
        with self.db.read() as connection:
            return history.load_version(connection, self.id, number).model

    def roll_back(self, number):
        self.append(history.Change("rollback", self.load(number), restores=number))

    def snapshots(self):
        with self.db.read() as connection:
            return connection.scalars(select(tables.snapshots.c.number).order_by("number")).all()


def test_a_refit_starts_again_only_if_its_own_rows_were_undone(db, settings):
    stored = Stored(db, settings)
    stored.observe(MORE[:5])
    base, fitted = stored.version.mark, vicore.fit(FIRST + MORE[:5], spec=GAUSSIAN)
    stored.observe(MORE[5:9])
    stored.roll_back(1)
    with db.write() as connection:
        assert lineage.commit_refit(connection, stored.id, base, fitted) is None
    stored.roll_back(2)
    stored.observe(MORE[9:12])
    with db.write() as connection:
        done = lineage.commit_refit(connection, stored.id, base, fitted)
    assert done.number == 7
    np.testing.assert_allclose(done.model.coef, least_squares(FIRST + MORE[:5] + MORE[9:12]), atol=1e-10)


def test_one_version_an_hour_is_kept_for_thirty_days(db, settings, monkeypatch):
    clock = start = (time.time() // 3600 + 1) * 3600
    monkeypatch.setattr(time, "time", lambda: clock)
    stored = Stored(db, settings)
    for number, row in enumerate(MORE[:300], 2):
        clock = start + 3600 * (number // 50)
        stored.observe([row])
    assert [number for number in stored.snapshots() if number < 170] == [1, 50, 100, 150]
    np.testing.assert_allclose(stored.load(100).coef, least_squares(FIRST + MORE[:99]), atol=1e-10)
    clock = start + 30 * DAY + 2.5 * 3600
    prune(db, clock)
    assert [number for number in stored.snapshots() if number < 170] == [1, 150]
    with pytest.raises(vicore.Error, match="no longer kept"):
        stored.load(100)
    clock += 365 * DAY
    prune(db, clock)
    np.testing.assert_allclose(stored.load(202).coef, least_squares(FIRST + MORE[:201]), atol=1e-10)


def test_the_timeline_is_thinned_and_covers_the_whole_life(db, settings):
    stored = Stored(db, settings)
    for row in MORE[:299]:
        stored.observe([row])
    with db.read() as connection:
        timeline = load_timeline(connection, stored.id, until=300, points=10)
    assert [point.version for point in timeline.estimates][::5] == [1, 148, 296]
    assert list(timeline.estimates[5].estimates.values()) == pytest.approx(least_squares(FIRST + MORE[:147]))
    assert sum(point.n_rows for point in timeline.losses) == 299
    errors = [MORE[i]["y"] - design([MORE[i]])[0] @ least_squares(FIRST + MORE[:i]) for i in range(29)]
    assert timeline.losses[0].loss == pytest.approx(np.mean(np.square(errors)))


def test_observes_learnt_in_one_update_keep_their_own_versions_and_losses(db, settings):
    stored = Stored(db, settings, spec=POISSON)
    base, pieces = stored.version.model, [MORE[:1], MORE[1:4], MORE[4:6]]
    group = [Observation(plain_rows(rows, base.columns)) for rows in pieces]
    stored.version, outcomes = stored.commit(group)
    assert [(each.receipt["version"], each.receipt["n_obs"]) for each in outcomes] == [
        (2, 61),
        (3, 64),
        (4, 66),
    ]
    together = stored.version.model
    stored.observe(MORE[6:7])
    np.testing.assert_array_equal(stored.load(3).coef, base.update(MORE[:4]).coef)
    np.testing.assert_array_equal(stored.load(4).coef, together.coef)
    with db.read() as connection:
        losses = connection.scalars(select(tables.versions.c.loss).order_by("number")).all()
    assert losses[1:4] == pytest.approx([base.evaluate(rows).mean_deviance for rows in pieces])
