import pickle
import socket
import threading
import time
from email.utils import formatdate

import pytest

import vifit_client
from tests.client.proxy import lose_reply, lose_request, pass_on, refuse
from tests.servers import ForkedServer, eventually, free_port
from vifit_client import Client

ROW = {"x": 1.0, "y": 3.0}


@pytest.mark.parametrize(
    "mishap",
    [lose_reply, lose_request, refuse(503, "busy"), refuse(409, "in_flight"), refuse(502)],
    ids=["reply", "request", "busy", "in_flight", "gateway"],
)
def test_a_row_is_counted_exactly_once(client, direct, proxy, model, mishap):
    proxy.script.extend([mishap, mishap])
    observed = client.observe(model, ROW)
    assert (observed.version, observed.n_accepted) == (2, 1)
    assert direct.get_model(model).n_obs == 51
    assert len(proxy.seen) == 3


def test_equal_rows_are_distinct_unless_they_share_a_key(client, model):
    assert [client.observe(model, ROW).n_obs for _ in range(2)] == [51, 52]
    assert [client.observe(model, ROW, idempotency_key="größe 1\n").n_obs for _ in range(2)] == [53, 53]


def test_every_write_survives_a_lost_reply(client, direct, proxy, rows, tmp_path):
    def losing(write, *args, **options):
        proxy.script.append(lose_reply)
        return write(*args, **options)

    def census():
        return [len(listed()) for listed in (direct.list_models, direct.list_datasets, direct.list_fits)]

    path = tmp_path / "rows.csv"
    path.write_text("x,y\n" + "".join(f"{row['x']},{row['y']}\n" for row in rows))
    before = census()
    dataset = losing(client.upload, path)
    model = losing(client.fit, path, "y ~ x")
    assert losing(client.observe, model, path, commit_every=25, if_version=1).n_obs == 100
    assert losing(client.refit, model).version == 4
    assert losing(client.rollback, model, 1, if_version=4).version == 5
    losing(client.create_model, "y ~ x")
    losing(client.import_model, direct.export_model(model))
    losing(client.set_alias, "lost", model)
    losing(client.delete_alias, "lost")
    assert census() == [before[0] + 3, before[1] + 1, before[2] + 2]
    losing(client.delete_model, model)
    losing(client.delete_dataset, dataset)
    assert census()[:2] == [before[0] + 2, before[1]]
    with pytest.raises(vifit_client.NotFoundError):
        client.delete_model(model)


def test_a_request_that_is_really_in_flight_is_waited_for(client, direct, proxy, service, model, options):
    head = (
        f"POST /models/{model.id}/observe HTTP/1.1\r\nHost: 127.0.0.1\r\nIdempotency-Key: slow\r\n"
        f"Authorization: Bearer {options['api_key']}\r\nContent-Length: 99\r\nExpect: 100-continue\r\n\r\n"
    )
    with socket.create_connection(("127.0.0.1", service.port)) as stalled:
        stalled.sendall(head.encode())
        # The service asks for the body only once it holds the key.
        assert stalled.recv(100).startswith(b"HTTP/1.1 100")

        def then_hang_up(handler, forward):
            pass_on(handler, forward)
            stalled.close()

        proxy.script.append(then_hang_up)
        assert client.observe(model, ROW, idempotency_key="slow").n_obs == 51
    assert len(proxy.seen) > 1


@pytest.mark.parametrize("after", [lambda: "1", lambda: formatdate(time.time() + 2.5, usegmt=True)])
def test_retry_after_is_honoured(client, proxy, model, after):
    proxy.script.append(refuse(503, "unavailable", after()))
    client.observe(model, ROW)
    assert proxy.seen[1].at - proxy.seen[0].at >= 1


def test_a_wait_beyond_the_budget_is_not_begun(client, proxy, model):
    proxy.script.append(refuse(503, "unavailable", "3600"))
    with pytest.raises(vifit_client.UnavailableError):
        client.observe(model, ROW)
    assert len(proxy.seen) == 1


def test_a_refusal_is_not_retried(client, proxy, model):
    with pytest.raises(vifit_client.UnknownColumnError):
        client.observe(model, {"y": 1})
    assert len(proxy.seen) == 1


def test_after_giving_up_the_errors_key_makes_a_repeat_safe(connect, proxy, model):
    client = connect(retry_for=0)
    proxy.script.append(lose_reply)
    with pytest.raises(vifit_client.UnreachableError) as raised:
        client.observe(model, ROW)
    key = pickle.loads(pickle.dumps(raised.value)).idempotency_key  # noqa: S301
    assert client.observe(model, ROW, idempotency_key=key).n_obs == 51


def test_no_service_is_a_clear_error(connect):
    client = connect(f"http://user:secret@127.0.0.1:{free_port()}", retry_for=0.2)
    assert not client.is_alive()
    with pytest.raises(vifit_client.UnreachableError, match=r"No reply from http://127\.0\.0\.1"):
        client.list_models()


@pytest.mark.parametrize("status", [200, 301, 404])
def test_another_programs_reply_is_a_clear_error(client, proxy, status):
    proxy.script.append(refuse(status))
    with pytest.raises(vifit_client.UnexpectedReplyError, match="Check the URL"):
        client.list_models()


def test_a_bad_url_or_key_is_refused_at_once():
    with pytest.raises(ValueError, match="http://"):
        Client("127.0.0.1:8000")
    with pytest.raises(ValueError, match="printable"):
        Client(api_key="two\nlines")


@pytest.mark.slow
def test_a_stream_is_counted_exactly_once_through_a_crash(tmp_path, rows, options):
    with ForkedServer(tmp_path) as server, Client(server.url, retry_for=120, **options) as client:
        model, acknowledged = client.fit(rows, "y ~ x"), []
        crash = threading.Thread(target=lambda: eventually(lambda: acknowledged) and server.restart())

        def source():
            crash.start()
            while crash.is_alive():
                yield from rows
            yield from rows

        streamed = client.stream(model, source(), batch_size=50, max_wait=600, on_batch=acknowledged.append)
        assert [observed.n_obs for observed in acknowledged] == list(range(100, streamed.n_accepted + 51, 50))
        assert client.get_model(model).n_obs == 50 + streamed.n_accepted
