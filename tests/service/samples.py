"""Seeded tables, and the calls and independent answers that the service's tests share."""

import socket
import uuid

import numpy as np

GAUSSIAN = {"formula": "y ~ a + b"}
POISSON = {"formula": "count ~ a + shop", "family": "poisson"}


def draw(n, seed=0):
    """Rows for both specs above."""
    rng = np.random.default_rng(seed)
    a, b, shop = rng.normal(size=n), rng.uniform(0, 3, n), rng.integers(0, 3, n)
    y = 1 + 2 * a - b + rng.normal(size=n) * (1 + b)
    count = rng.poisson(np.exp(0.5 + 0.3 * a + 0.2 * shop))
    columns = {"a": a, "b": b, "shop": np.array(["east", "north", "west"])[shop], "y": y, "count": count}
    return [
        dict(zip(columns, cells, strict=True))
        for cells in zip(*(c.tolist() for c in columns.values()), strict=True)
    ]


def widened(rows):
    """With a column of so many levels that a model of it is stored as a large one."""
    return [row | {"cell": f"c{number % 200}"} for number, row in enumerate(rows)]


def as_csv(rows):
    lines = [rows[0].keys(), *(row.values() for row in rows)]
    return "".join(
        ",".join("" if cell is None else str(cell) for cell in line) + "\n" for line in lines
    ).encode()


def design(rows):
    return np.array([[1, row["a"], row["b"]] for row in rows])


def least_squares(rows):
    return np.linalg.lstsq(design(rows), [row["y"] for row in rows], rcond=None)[0]


def unique(prefix="k"):
    return f"{prefix}-{uuid.uuid4().hex}"


def keyed(key=None):
    return {"Idempotency-Key": key or unique()}


def open_post(server, url, key, length):
    """A socket on which a POST has got as far as its body."""
    connection = socket.create_connection(("127.0.0.1", server.port), timeout=60)
    headers = {"Host": "localhost", "Content-Length": length, **key}
    lines = [f"POST {url} HTTP/1.1", *(f"{name}: {value}" for name, value in headers.items()), "", ""]
    connection.sendall("\r\n".join(lines).encode())
    return connection


def ok(reply, status=200):
    assert reply.status_code == status, reply.text
    return reply.json()


def refused(reply, status, code):
    assert reply.headers["content-type"] == "application/problem+json", reply.text
    problem = reply.json()
    assert (reply.status_code, problem["status"], problem["code"]) == (status, status, code), problem
    assert all(problem[member] for member in ("type", "title", "detail"))
    return problem


def fit(api, rows, spec=GAUSSIAN, **more):
    """The new model's path."""
    done = ok(
        api.post("/fits", json={"data": rows, "spec": spec, **more}, headers={"Prefer": "wait=100"}), 201
    )
    return f"/models/{done['model_id']}"


def empty(api, spec=GAUSSIAN, **more):
    return "/models/" + ok(api.post("/models", json={"spec": spec, **more}), 201)["id"]


def observe(api, path, rows, **options):
    return ok(api.post(f"{path}/observe", json=rows, **options))


def refit(api, path):
    return ok(api.post(f"{path}/refit", headers={"Prefer": "wait=100"}), 201)["model"]


def estimates(model):
    return np.array([coefficient["estimate"] for coefficient in model["coefficients"]])


def assert_has_learnt(model, rows):
    """A gaussian model's updates are exact, so it shows which rows it has counted, and how often."""
    assert model["n_obs"] == len(rows)
    np.testing.assert_allclose(estimates(model), least_squares(rows), rtol=0, atol=1e-8)
