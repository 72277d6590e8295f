import asyncio
import itertools
import json
import signal
import sqlite3
import threading
from contextlib import closing

import pytest

from tests.client.proxy import lose_reply, pass_on
from tests.servers import eventually
from vifit_client import AsyncClient, InvalidDataError, StreamError, UnreachableError

NEVER = 600


def sent(proxy):
    return [json.loads(seen.body)["data"] for seen in proxy.seen]


def test_rows_go_in_order_in_batches(client, proxy, model, rows):
    def reusing_one_dict():
        shared = {}
        for row in rows:
            shared |= row
            yield shared
        yield {"x": None, "y": 1}

    streamed = client.stream(model, reusing_one_dict(), batch_size=20, max_wait=NEVER)
    assert sent(proxy) == [rows[:20], rows[20:40], [*rows[40:], {"x": None, "y": 1}]]
    assert (streamed.n_batches, streamed.n_accepted, streamed.n_dropped, streamed.last.n_obs) == (
        3,
        50,
        1,
        100,
    )


def test_an_empty_source_sends_nothing(client, proxy, model):
    assert client.stream(model, []).last is None
    assert not proxy.seen


def test_rows_are_sent_while_the_source_blocks(direct, model, rows):
    def source():
        for count, row in enumerate(rows[:3], 51):
            yield row
            eventually(lambda count=count: direct.get_model(model).n_obs == count)

    assert direct.stream(model, source(), max_wait=0.02).n_batches == 3


def test_rows_are_sent_while_an_async_source_waits(proxy, options, model, rows):
    async def run():
        acknowledged = asyncio.Queue()

        async def source():
            for row in rows[:3]:
                yield row
                await asyncio.wait_for(acknowledged.get(), 60)

        async with AsyncClient(proxy.url, **options) as client:
            await client.stream(model, source(), max_wait=0.02, on_batch=acknowledged.put_nowait)

    asyncio.run(run())
    assert sent(proxy) == [[row] for row in rows[:3]]


def test_timer_and_size_together_keep_the_order(direct, connect, proxy, model, rows):
    many = [{"x": x, "y": 1} for x in range(300)]
    assert connect().stream(model, many, batch_size=7, max_wait=1e-4).n_accepted == 300
    assert list(itertools.chain(*sent(proxy))) == many


def test_a_source_may_be_bound_to_its_thread(direct, model):
    with closing(sqlite3.connect(":memory:")) as database:
        cursor = database.execute("values (1, 2), (3, 4)")
        assert direct.stream(model, ({"x": x, "y": y} for x, y in cursor)).n_accepted == 2


def test_a_bad_batch_is_handed_back_and_the_source_can_go_on(client, model, rows):
    rows[25]["x"] = "oops"
    source = iter(rows)
    with pytest.raises(StreamError, match="Row 6") as raised:
        client.stream(model, source, batch_size=10, max_wait=NEVER)
    error = raised.value
    assert (error.code, type(error.__cause__)) == ("invalid_data", InvalidDataError)
    assert (error.streamed.n_accepted, error.batch, error.unsent) == (20, rows[20:30], [])
    del error.batch[error.errors[0].row - 1]
    assert client.stream(model, itertools.chain(error.batch, source)).last.n_obs == 99


def test_a_failure_while_the_source_blocks_is_logged_and_loses_nothing(direct, model, rows, caplog):
    def source():
        yield {"x": "oops", "y": 1}
        eventually(lambda: "The stream has stopped" in caplog.text)
        yield from rows

    remaining = source()
    with pytest.raises(StreamError) as raised:
        direct.stream(model, remaining, max_wait=0.01)
    assert raised.value.batch == [{"x": "oops", "y": 1}]
    assert [*raised.value.unsent, *remaining] == rows


def test_a_batch_in_doubt_can_be_repeated_under_its_key(connect, proxy, model, rows):
    client = connect(retry_for=0)
    proxy.script.extend([pass_on, lose_reply])
    with pytest.raises(StreamError) as raised:
        client.stream(model, rows, batch_size=20, max_wait=NEVER)
    error = raised.value
    assert isinstance(error.__cause__, UnreachableError)
    assert client.observe(model, error.batch, idempotency_key=error.idempotency_key).n_obs == 90


def test_rows_in_hand_are_sent_when_the_source_fails(client, direct, model, rows):
    def source():
        yield from rows[:5]
        raise OSError("the feed broke")

    with pytest.raises(OSError, match="the feed broke"):
        client.stream(model, source(), max_wait=NEVER)
    with pytest.raises(TypeError, match="mapping"):
        client.stream(model, [*rows[:5], "no row"], max_wait=NEVER)
    assert direct.get_model(model).n_obs == 60


def test_a_callback_can_end_an_endless_stream(client, direct, model, rows):
    def enough(observed):
        if observed.n_obs >= 80:
            raise LookupError

    with pytest.raises(LookupError):
        client.stream(model, itertools.cycle(rows), batch_size=10, max_wait=NEVER, on_batch=enough)
    assert direct.get_model(model).n_obs == 80


def test_ctrl_c_during_a_request_counts_its_rows_once(client, direct, proxy, model, rows):
    def interrupt(handler, forward):
        forward()
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        eventually(lambda: len(proxy.seen) > 1)

    # A test process that was started in the background ignores SIGINT.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    proxy.script.append(interrupt)
    try:
        with pytest.raises(KeyboardInterrupt):
            client.stream(model, rows, batch_size=20, max_wait=NEVER)
    finally:
        signal.signal(signal.SIGINT, before)
    assert sent(proxy) == [rows[:20]] * 2
    assert direct.get_model(model).n_obs == 70


def test_cancelling_sends_the_rows_in_hand(proxy, options, model, rows):
    async def run():
        idle = asyncio.Event()

        async def source():
            for row in rows:
                yield row
            idle.set()
            await asyncio.sleep(NEVER)

        async with AsyncClient(proxy.url, **options) as client:
            task = asyncio.create_task(client.stream(model, source(), max_wait=NEVER))
            await idle.wait()
            task.cancel()
            with pytest.raises(asyncio.CancelledError):
                await task

    asyncio.run(run())
    assert sent(proxy) == [rows]


@pytest.mark.parametrize("settings", [{"batch_size": 0}, {"max_wait": 0}, {"max_wait": float("nan")}])
def test_senseless_settings_are_refused(direct, settings):
    with pytest.raises(ValueError, match="batch_size"):
        direct.stream("any", [], **settings)


def test_times_with_offsets_are_committed_in_batches_and_refitted(direct):
    rows = [{"t": f"2024-03-{day:02}T00:30+0{day % 3}:00", "y": day % 7} for day in range(1, 31)]
    model = direct.fit(rows, "y ~ t")
    assert direct.observe(model, rows, commit_every=7).n_obs == 60
    assert direct.refit(model).coef == pytest.approx(model.coef)
