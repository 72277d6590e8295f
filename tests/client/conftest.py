"""The client never sees the database, so one SQLite server serves all of its tests."""

import asyncio
import inspect

import numpy as np
import pytest

from tests.client.proxy import Proxy
from tests.servers import ForkedServer
from vifit_client import AsyncClient, Client

KEY = "a-key-for-the-client-tests"


class Awaited:
    """An AsyncClient that a test can call as it would a Client."""

    def __init__(self, *args, **options):
        self._runner, self._client = asyncio.Runner(), AsyncClient(*args, **options)

    def __getattr__(self, name):
        method = getattr(self._client, name)
        assert inspect.iscoroutinefunction(method)
        return lambda *args, **options: self._runner.run(method(*args, **options))

    def close(self):
        self.aclose()
        self._runner.close()


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    with ForkedServer(tmp_path_factory.mktemp("client"), api_key=KEY) as running:
        yield running


@pytest.fixture
def proxy(service):
    with Proxy(service.url) as running:
        yield running


@pytest.fixture
def options():
    return {"api_key": KEY, "trust_env": False, "verify": False}


@pytest.fixture(params=[Client, Awaited], ids=["sync", "async"])
def connect(request, proxy, options):
    """Makes clients of either kind, by default through the proxy."""
    made = []

    def make(url=proxy.url, **overrides):
        made.append(request.param(url, **options | overrides))
        return made[-1]

    yield make
    for client in made:
        client.close()


@pytest.fixture
def client(connect):
    return connect()


@pytest.fixture
def direct(service, options):
    with Client(service.url, **options) as client:
        yield client


@pytest.fixture
def rows():
    rng = np.random.default_rng(0)
    return [{"x": x, "y": 1 + 2 * x + noise} for x, noise in rng.normal(size=(50, 2)).tolist()]


@pytest.fixture
def model(direct, rows):
    return direct.fit(rows, "y ~ x")
