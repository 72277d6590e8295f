"""Fixtures for real servers. A test that uses one runs on SQLite and, where it is installed, PostgreSQL."""

import gc
from contextlib import ExitStack
from functools import cache

import pytest

from tests.servers import ForkedServer, Server


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A test is quick once, on SQLite. Its repeat on PostgreSQL is slow, unless it is about the database."""
    for item in items:
        repeats = "new_database" in item.fixturenames and item.callspec.params["new_database"] == "postgresql"
        if repeats and ("start_server" in item.fixturenames or item.path.name != "test_database.py"):
            item.add_marker(pytest.mark.slow)


def pytest_collection_finish():
    # Every full collection of garbage would otherwise walk all the libraries that the tests import.
    gc.freeze()


@pytest.fixture(scope="session")
def postgres():
    """One throwaway server for the session. A test that stops PostgreSQL should start its own."""
    from tests.postgres import postgres_or_skip

    with postgres_or_skip() as running:
        yield running


def in_the_data_folder():
    return None


@pytest.fixture(scope="session", params=["sqlite", "postgresql"])
def new_database(request):
    """Makes the URL of an empty database; None stands for SQLite in the data folder."""
    if request.param == "sqlite":
        return in_the_data_folder
    return request.getfixturevalue("postgres").create_database


@pytest.fixture
def database_url(new_database):
    return new_database()


@pytest.fixture
def start_server(tmp_path, database_url):
    """Starts servers on this test's own folder and database; a second one is a replica of the first."""

    def start(workers=1, **options):
        kind = ForkedServer if workers == 1 else Server
        return running.enter_context(kind(tmp_path, database_url, workers=workers, **options))

    with ExitStack() as running:
        yield start


@pytest.fixture(scope="session")
def shared_server(tmp_path_factory):
    """One for each kind of database. Pytest would end a fixture of its own whenever the kind changes."""

    @cache
    def start(new_database):
        return running.enter_context(ForkedServer(tmp_path_factory.mktemp("server"), new_database()))

    with ExitStack() as running:
        yield start


@pytest.fixture(scope="session")
def server(shared_server, new_database):
    """A server with default settings, shared by the tests that neither stop it nor need it empty."""
    return shared_server(new_database)


@pytest.fixture
def api(server):
    return server.client


@pytest.fixture
def settings(tmp_path, database_url):
    from service.settings import Settings

    return Settings(data_dir=tmp_path / "data", database_url=database_url)


@pytest.fixture
def db(settings):
    """The migrated database that `start_server` uses too."""
    from service.db.migrate import open_database

    database = open_database(settings)
    yield database
    database.close()
