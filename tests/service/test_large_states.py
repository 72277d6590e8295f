"""Models whose state is too large to write, or to load, with every version."""

import time

import numpy as np
import pytest
from sqlalchemy import func, select

import vicore
from service.db import pieces, tables
from service.models import history, lineage, store
from service.models.deleting import delete_slice
from service.models.marks import Mark
from service.models.upkeep import prune
from service.observations.learning import Observation
from service.web.rows import plain_rows
from tests.service.samples import draw, fit, keyed, observe, ok, refit, widened
from tests.service.test_versions import DAY, Stored
from vicore.model import upkeep

WIDE = {"formula": "count ~ a + C(cell)", "family": "gaussian"}
ROWS = widened(draw(2000))
FIRST, MORE = ROWS[:1700], ROWS[1700:]


@pytest.fixture
def stored(db, settings, monkeypatch):
    """Checkpoints go by the processor's time, which here is a thirty-second of a second an update."""
    ticks = iter(range(10**9))
    monkeypatch.setattr(time, "thread_time", lambda: next(ticks) / 32)
    return Stored(db, settings, FIRST, WIDE)


def current(stored, held=None):
    with stored.db.read() as connection:
        return store.load_current(connection, stored.id, held)


def forbid(monkeypatch, *methods):
    for name in methods:
        monkeypatch.setattr(vicore.Model, name, lambda *_, name=name: pytest.fail(f"{name} was called"))


@pytest.mark.parametrize("online", [{}, {"half_life": "auto"}])
@pytest.mark.parametrize("formula", ["y ~ a", "y ~ s(a) + s(b)", "y ~ a + C(cell)"])
def test_the_size_is_estimated_within_a_factor_of_two(formula, online):
    model = vicore.fit(FIRST, spec={"formula": formula, "online": online}).update(MORE[:5])
    assert 0.5 < upkeep.state_bytes(model) / len(model.to_bytes()) < 2


def test_an_observe_writes_its_rows_and_another_replica_replays_them(stored, monkeypatch):
    other = current(stored)
    with monkeypatch.context() as patch:
        forbid(patch, "to_bytes", "from_bytes")
        for row in MORE[:5]:
            stored.observe([row])
            other = current(stored, other)
    assert other.mark == stored.version.mark
    assert other.model.to_bytes() == stored.version.model.to_bytes() == current(stored).model.to_bytes()
    with stored.db.read() as connection:
        assert connection.scalar(select(tables.models.c.state)) is None


def test_checkpoints_bound_a_cold_load_and_every_version_keeps_its_numbers(stored, monkeypatch):
    seen = {}
    for row in MORE[:40]:
        stored.observe([row])
        seen[stored.version.number] = stored.version
    every = int(32 * stored.version.size / history.CHECKPOINT_BYTES_A_SECOND) + 1
    assert set(stored.snapshots()) >= {1, 1 + every, 1 + 2 * every}
    assert len(stored.snapshots()) <= 2 + 40 // every
    for number in (2, every, every + 1, every + 2, 41):
        assert stored.load(number).to_bytes() == seen[number].model.to_bytes()
    assert current(stored, seen[3]).model.to_bytes() == seen[41].model.to_bytes()
    # Just before a checkpoint, replaying past it is the shorter way.
    forbid(monkeypatch, "from_bytes")
    with stored.db.read() as connection:
        past = history.load_version(connection, stored.id, every + 2, seen[every])
    np.testing.assert_array_equal(past.model.coef, seen[every + 2].model.coef)


def test_a_held_version_is_not_replayed_across_a_rollback_or_from_another_past(stored):
    stored.observe(MORE[:2])
    held = stored.version
    stored.roll_back(1)
    stored.observe(MORE[2:4])
    expected = stored.version.model.to_bytes()
    assert current(stored, held).model.to_bytes() == expected
    lost = store.Version(stored.id, Mark(3, 1), held.model)
    assert current(stored, lost).model.to_bytes() == expected
    with stored.db.read() as connection:
        assert lineage.catch_up(connection, stored.id, lost.mark, lost.model) is None


def test_observes_learnt_together_are_replayed_together(stored):
    held, columns = stored.version, stored.version.model.columns
    stored.version, _ = stored.commit([Observation(plain_rows([row], columns)) for row in MORE[:3]])
    with stored.db.read() as connection:
        middle = history.load_version(connection, stored.id, 3, held)
    for start in (held, middle):
        assert current(stored, start).model.to_bytes() == stored.version.model.to_bytes()


def test_an_hourly_version_is_kept_without_its_state(db, settings, monkeypatch):
    clock = start = (time.time() // 3600 + 1) * 3600
    monkeypatch.setattr(time, "time", lambda: clock)
    monkeypatch.setattr(history, "CHECKPOINT_BYTES_A_SECOND", 1)
    stored = Stored(db, settings, FIRST, WIDE)
    stored.roll_back(1)
    stored.observe(MORE[:1])
    clock += 3600
    stored.observe(MORE[1:2])
    hourly = stored.version
    stored.roll_back(1)
    columns = hourly.model.columns
    stored.version, _ = stored.commit([Observation(plain_rows([row], columns)) for row in MORE[:110]])
    prune(db, clock := start + 29 * DAY)
    with db.read() as connection:
        query = select(func.length(tables.snapshots.c.state)).filter_by(number=hourly.number)
        assert (stored.snapshots(), connection.scalar(query)) == ([1, 2, 4, 5], 0)
    assert stored.load(4).to_bytes() == hourly.model.to_bytes()
    prune(db, clock := start + 31 * DAY)
    assert stored.snapshots() == [1, 5]


def test_long_values_are_stored_in_pieces(db, settings, monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_BYTES", 1000)
    stored = Stored(db, settings, FIRST, WIDE)
    stored.observe(MORE)
    assert current(stored).model.to_bytes() == stored.version.model.to_bytes()
    (batch,) = lineage.observed_batches(db, stored.id, [range(1, 3)])
    assert batch["a"] == [row["a"] for row in MORE]
    kinds = (tables.BATCHES, tables.SNAPSHOTS)
    with db.write() as connection:
        for column in (column for kind in kinds for column in (kind.column, kind.table.c.data)):
            assert connection.scalar(select(func.max(func.length(column)))) == 1000
        while delete_slice(connection, stored.id):
            pass
        assert not any(connection.scalar(select(func.count()).select_from(kind.table)) for kind in kinds)


def test_every_route_serves_a_large_model_from_any_replica(start_server):
    one, other = start_server().client, start_server().client
    path, key = fit(one, FIRST, WIDE), keyed()
    exports = {}
    for turn, row in enumerate(MORE[:6]):
        writer, reader = (one, other)[:: 1 if turn % 2 else -1]
        number = observe(writer, path, [row], headers=key if turn == 2 else {})["version"]
        exports[number] = writer.get(f"{path}/export").content
        assert reader.get(f"{path}/export").content == exports[number]
    assert observe(one, path, [MORE[2]], headers=key)["version"] == 4
    ok(one.post(f"{path}/rollback", json={"version": 4}))
    assert other.get(f"{path}/export").content == exports[4]
    ok(other.patch(path, json={"online": {"new_levels": "add"}}))
    observe(one, path, MORE[6:9])
    cold = start_server().client
    assert ok(cold.get("/models"))["items"] == [ok(one.get(path))]
    assert cold.get(f"{path}/export", params={"_version": 6}).content == exports[6]
    served = [coefficient["estimate"] for coefficient in refit(other, path)["coefficients"]]
    np.testing.assert_allclose(served, vicore.fit(FIRST + MORE[:3] + MORE[6:9], spec=WIDE).coef, atol=1e-8)
