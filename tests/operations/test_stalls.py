"""A database that pauses, pools or is strict, and processes that freeze while they hold its locks."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, nullcontext

import psutil
import psycopg
import pytest
from numpy.testing import assert_allclose
from sqlalchemy import exc, text

from service.db.migrate import open_database
from service.settings import Settings
from tests.operations.jobs import (
    estimates,
    expect,
    fit_when,
    least_squares,
    post_fit,
    queue_fit,
    rows,
    worker_for,
)
from tests.operations.middlemen import pgbouncer
from tests.postgres import frozen, postgres_or_skip
from tests.servers import ForkedServer, eventually

pytestmark = pytest.mark.slow
TIMEOUT = 3
#: Far more than a busy machine adds, and far less than waits that follow one another would take.
DEADLINE = TIMEOUT + 9
ROUTES = pytest.mark.parametrize("route", [nullcontext, pgbouncer], ids=["direct", "pgbouncer"])


def observe(server, seed, **options):
    with server.new_client(**options) as api:
        sent = {"json": {"data": rows(2, seed)}, "headers": {"Idempotency-Key": str(seed)}}
        return api.post("/models/m/observe", **sent)


def assert_learnt(server, seeds):
    model = expect(server.client.get("/models/m"), 200)
    assert model["n_obs"] == 50 + 2 * len(seeds)
    assert_allclose(estimates(model), least_squares(rows(), *(rows(2, seed) for seed in seeds)), rtol=1e-8)


@contextmanager
def holding(url, statement):
    """Another session's transaction, which has run the statement."""
    with psycopg.connect(url) as connection:
        connection.execute(statement)
        yield


def n_sessions(url, condition):
    with psycopg.connect(url, autocommit=True) as connection:
        query = f"SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND {condition}"
        return connection.execute(query).fetchone()[0]


@ROUTES
def test_replicas_learn_together_whatever_the_pooler_and_the_default_isolation(postgres, tmp_path, route):
    direct = postgres.create_database()
    with psycopg.connect(direct, autocommit=True) as connection:
        name = connection.info.dbname
        connection.execute(f"ALTER DATABASE {name} SET default_transaction_isolation = serializable")
    with (
        route(direct) as url,
        ForkedServer(tmp_path, url) as one,
        ForkedServer(tmp_path, url) as other,
        ThreadPoolExecutor(8) as threads,
    ):
        expect(post_fit(one.client, alias="m"), 201)
        for reply in threads.map(observe, [one, other] * 40, range(1, 81)):
            expect(reply, 200)
        expect(other.client.post("/models/m/refit"), 201)
        assert_learnt(one, range(1, 81))
        assert "vifit_database_up 1" in one.client.get("/metrics").text
        expect(one.client.delete("/models/m"), 204)


@ROUTES
def test_a_paused_database_gives_503_in_time_and_holds_up_no_shutdown(tmp_path, route):
    options = {"database_timeout": TIMEOUT, "drain_seconds": 1}
    with (
        postgres_or_skip() as postgres,
        route(postgres.create_database()) as url,
        ForkedServer(tmp_path, url, **options) as server,
        ThreadPoolExecutor(150) as threads,
    ):
        api, seeds = server.client, range(1, 41)
        expect(post_fit(api, alias="m"), 201)
        with postgres.paused():
            paths = ["/models/m/predict?x=1", "/models", "/fits", "/readyz"] * 24
            waiting = [threads.submit(observe, server, seed, timeout=DEADLINE) for seed in seeds]
            waiting += [threads.submit(api.get, path, timeout=DEADLINE) for path in paths]
            for reply in waiting:
                expect(reply.result(), 503, "unavailable")
            expect(api.get("/healthz"), 200)
            assert "vifit_database_up 0" in api.get("/metrics", timeout=DEADLINE).text
        for seed in seeds:
            eventually(lambda seed=seed: observe(server, seed).status_code == 200)
        assert_learnt(server, seeds)

        with postgres.paused():
            threads.submit(observe, server, 100)
            server.process.terminate()
            assert server.process.wait(DEADLINE) == 0


@pytest.mark.parametrize("statement", ["SELECT 1 FROM models FOR UPDATE", "LOCK TABLE models"])
def test_a_lock_that_someone_else_keeps_gives_503_in_time(postgres, tmp_path, statement):
    url = postgres.create_database()
    with ForkedServer(tmp_path, url, database_timeout=TIMEOUT) as server, ThreadPoolExecutor(90) as threads:
        expect(post_fit(server.client, alias="m"), 201)
        with holding(url, statement):
            for reply in threads.map(lambda seed: observe(server, seed, timeout=DEADLINE), range(1, 91)):
                expect(reply, 503)
        eventually(lambda: observe(server, 1).status_code == 200)
        assert_learnt(server, [1])


@ROUTES
def test_a_replica_that_freezes_inside_a_transaction_loses_its_lock(postgres, tmp_path, route):
    direct = postgres.create_database()
    with (
        route(direct) as url,
        ForkedServer(tmp_path, url, database_timeout=6) as one,
        ForkedServer(tmp_path, url, database_timeout=6) as other,
        ThreadPoolExecutor() as threads,
        psycopg.connect(direct) as gate,
    ):
        expect(post_fit(one.client, alias="m"), 201)
        gate.execute("SELECT 1 FROM models FOR UPDATE")
        caught = threads.submit(observe, one, 1)
        eventually(lambda: n_sessions(direct, "wait_event_type = 'Lock'"))
        with frozen(one.processes()):
            gate.rollback()
            eventually(
                lambda: n_sessions(direct, "state = 'idle in transaction' AND backend_xid IS NOT NULL")
            )
            expect(observe(other, 2), 200)
        expect(caught.result(), 503)
        eventually(lambda: observe(one, 1).status_code == 200)
        assert_learnt(other, [1, 2])


def test_a_process_that_freezes_in_the_middle_of_a_statement_loses_its_lock(postgres, tmp_path):
    url = postgres.create_database()
    with ForkedServer(tmp_path, url, database_timeout=TIMEOUT) as server:
        expect(post_fit(server.client, alias="m"), 201)
        # A statement whose last message never comes, as from a replica that stops between two writes.
        with closing(psycopg.connect(url, application_name="vifit")) as stalled:
            stalled.pgconn.enter_pipeline_mode()
            stalled.pgconn.send_query_params(b"SELECT 1 FROM models FOR UPDATE", None)
            stalled.pgconn.send_flush_request()
            stalled.pgconn.flush()
            eventually(lambda: n_sessions(url, "backend_xid IS NOT NULL AND wait_event = 'ClientRead'"))
            eventually(lambda: observe(server, 1).status_code == 200)
        assert_learnt(server, [1])


def test_a_worker_that_freezes_as_it_stores_a_fit_loses_that_fit(postgres, tmp_path):
    url = postgres.create_database()
    options = {"database_timeout": 6, "fit_lease": 2, "run_fits": "none"}
    with ForkedServer(tmp_path, url, **options) as server, psycopg.connect(url) as gate:
        fit_id = queue_fit(server.client, alias="m")
        gate.execute("LOCK TABLE aliases")
        with worker_for(server) as hung:
            eventually(lambda: n_sessions(url, "wait_event_type = 'Lock' AND query ~ 'aliases'"))
            with frozen([psutil.Process(hung.pid)]), worker_for(server):
                gate.rollback()
                fit_when(server.client, fit_id, "succeeded")
        assert len(server.client.get("/models").json()["items"]) == 1


def test_a_process_that_computes_inside_a_transaction_keeps_it(postgres, tmp_path):
    settings = Settings(data_dir=tmp_path, database_url=postgres.create_database(), database_timeout=2)
    with closing(open_database(settings)) as db:
        with db.write() as connection:
            connection.execute(text("DELETE FROM fit_totals"))
            time.sleep(3)
        with db.read() as connection:
            assert connection.scalar(text("SELECT count(*) FROM fit_totals")) == 0

        def swallow_a_failure():
            with db.write() as connection, pytest.raises(exc.DataError):
                connection.execute(text("SELECT 1 / 0"))

        with pytest.raises(exc.OperationalError, match="transaction was lost"):
            swallow_a_failure()


def test_a_read_only_database_and_one_without_its_tables_give_503(postgres, tmp_path):
    url = postgres.create_database()
    with ForkedServer(tmp_path, url) as server, psycopg.connect(url, autocommit=True) as admin:
        expect(post_fit(server.client, alias="m"), 201)
        admin.execute("ALTER TABLE aliases RENAME TO elsewhere")
        for path in ("/aliases", "/models/m"):
            expect(server.client.get(path), 503, "unavailable")
        admin.execute("ALTER TABLE elsewhere RENAME TO aliases")

        admin.execute(f"ALTER DATABASE {admin.info.dbname} SET default_transaction_read_only = on")
        admin.execute(
            "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = current_database() "
            "AND pid <> pg_backend_pid()"
        )
        expect(observe(server, 1), 503, "unavailable")
        admin.execute(f"ALTER DATABASE {admin.info.dbname} RESET default_transaction_read_only")
        eventually(lambda: observe(server, 1).status_code == 200)
