import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from alembic import command
from alembic.script import ScriptDirectory
from sqlalchemy import event, text

import vicore
from service.db.engine import Database, database_url
from service.db.migrate import alembic_config, open_database, revisions
from service.db.pieces import PIECE_BYTES
from service.db.tables import BATCHES
from service.models.store import create_model
from service.observations.committer import commit_group
from service.observations.learning import Observation
from service.observations.refitting import Pace
from service.settings import Settings
from service.web.rows import Rows
from tests.servers import ForkedServer
from tests.service.samples import GAUSSIAN, draw


def test_the_migrations_build_the_declared_tables(db):
    config = alembic_config()
    with db.write() as connection:
        config.attributes["connection"] = connection
        command.check(config)


def test_the_upgrade_cuts_long_values_into_pieces(settings):
    batch = random.Random(0).randbytes(2 * PIECE_BYTES + 5)
    config, key = alembic_config(), {"model_id": "m_1", "number": 2}
    with closing(Database(settings)) as db, db.write() as connection:
        config.attributes["connection"] = connection
        command.upgrade(config, "0001")
        connection.execute(text("INSERT INTO models VALUES ('m_1', 2, 'empty', NULL, 0, 0, 0, 0, 'state')"))
        entry = "INSERT INTO versions (model_id, number, kind, created_at, n_obs, batch)"
        connection.execute(text(f"{entry} VALUES ('m_1', 2, 'observe', 0, 1, :batch)"), {"batch": batch})
    with closing(open_database(settings)) as db, db.read() as connection:
        assert connection.scalar(text("SELECT length(batch) FROM versions")) == PIECE_BYTES
        assert connection.scalar(text("SELECT batch_bytes FROM models")) == len(batch)
        assert (BATCHES.read(connection, key) == batch) is True


def test_the_migrations_are_numbered_in_order():
    scripts = ScriptDirectory.from_config(alembic_config()).walk_revisions()
    assert [script.revision for script in scripts] == revisions()[::-1]


def test_processes_that_start_together_migrate_safely(tmp_path, database_url):
    replicas = [ForkedServer(tmp_path, database_url) for _ in range(3)]
    try:
        for replica in replicas:
            replica.start(wait=False)
        for replica in replicas:
            replica.wait_until_ready()
            assert replica.client.get("/models").status_code == 200
    finally:
        for replica in replicas:
            replica.close()


def test_connections_that_migrate_at_the_same_instant_take_turns(settings):
    with ThreadPoolExecutor(4) as pool:
        opened = list(pool.map(open_database, [settings] * 4))
    with opened[0].read() as connection:
        assert connection.scalar(text("SELECT count(*) FROM alembic_version")) == 1
    for db in opened:
        db.close()


def test_a_database_from_a_newer_release_is_refused(db, tmp_path, database_url):
    with db.write() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    server = ForkedServer(tmp_path, database_url)
    done = server.run("serve", *server.args)
    server.close()
    assert done.returncode == 1
    assert "newer release" in done.stderr
    assert "Traceback" not in done.stderr


def test_commits_wait_for_the_disk(db):
    with db.read() as connection:
        if db.is_sqlite:
            assert [
                connection.scalar(text(f"PRAGMA {name}")) for name in ("journal_mode", "synchronous")
            ] == ["wal", 2]
        else:
            assert connection.scalar(text("SHOW synchronous_commit")) == "on"


@pytest.mark.parametrize("url", ["mysql://host/name", "sqlite://", "secret password"])
def test_an_unusable_url_is_refused_without_repeating_it(url):
    with pytest.raises(vicore.Error, match="VIFIT_DATABASE_URL must look like") as refusal:
        database_url(Settings(database_url=url))
    assert "secret" not in str(refusal.value)


@pytest.mark.slow
def test_an_observe_costs_the_database_no_more_as_the_model_ages(tmp_path):
    """SQLite counts the steps of its virtual machine, which unlike a clock is exact."""
    settings = Settings(data_dir=tmp_path)
    db, steps = open_database(settings), []
    event.listen(
        db.engine, "checkout", lambda driver, *_: driver.set_progress_handler(lambda: steps.append(1), 1)
    )
    with db.write() as connection:
        # A refit would read all the rows.
        version = create_model(connection, vicore.fit(draw(80), spec=GAUSSIAN, online={"refit": "never"}))
    one_row = Observation(Rows({"a": [0.5], "b": [1.0], "y": [2.0]}, 1))

    def cost_of(commits, size):
        nonlocal version
        steps.clear()
        for _ in range(commits):
            version, _ = commit_group(db, settings, Pace(10), version.model_id, version, [one_row] * size)
        return len(steps)

    cost_of(200, 1)
    young = cost_of(200, 1)
    cost_of(60, 50)
    cost_of(200, 1)
    old = cost_of(200, 1)
    db.close()
    assert version.number == 3801
    assert old < 1.1 * young
