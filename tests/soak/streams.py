"""The models of the soak, the callers that feed them, and the ledger of what each was told."""

import itertools
import random
import threading
import time
from collections import Counter
from dataclasses import dataclass

import httpx
import numpy as np

SPECS = {
    "plain": {"formula": "y ~ x"},
    "folding": {"formula": "y ~ x", "online": {"keep_rows": 100}},
    "large": {"formula": "y ~ x + cell"},
    "smooth": {"formula": "count ~ s(x)", "family": "poisson"},
    "group": {"formula": "y ~ x + (1 | g)"},
}
#: An update of these is exact, so their estimates show which rows they have counted, and how often.
LINEAR = ("plain", "folding", "large")
PAUSE_SECONDS = 0.1


def draw(seed, n_rows):
    """No two values of x are alike, so they name the rows."""
    rng = np.random.default_rng(seed)
    x, g = rng.uniform(0, 3, n_rows), rng.integers(0, 60, n_rows)
    columns = {
        "x": x,
        "g": np.char.add("g", g.astype(str)),
        "cell": np.char.add("c", ((seed + np.arange(n_rows)) % 200).astype(str)),
        "y": 1 + 2 * x + np.sin(g) + rng.normal(size=n_rows),
        "count": rng.poisson(np.exp(np.sin(2 * x))),
    }
    cells = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in cells]


def first_rows(name):
    return draw(0, 600 if name == "large" else 120)


@dataclass
class Observe:
    seed: int
    model: str
    sent_at: float
    acknowledged_at: float | None = None

    @property
    def rows(self):
        return draw(self.seed, (1, 1, 3, 20)[self.seed % 4])


class Callers:
    """Each repeats an observe, with its key and at any replica, until it is acknowledged."""

    def __init__(self, urls):
        self.ledger, self.replies, self.slowest = [], Counter(), 0.0
        self.stopping, self.abandoned = threading.Event(), threading.Event()
        self._urls, self._seeds, self._tallying = urls, itertools.count(1), threading.Lock()

    def feed(self):
        with httpx.Client(timeout=60, trust_env=False) as client:
            while not self.stopping.wait(PAUSE_SECONDS):
                seed = next(self._seeds)
                observe = Observe(seed, random.Random(seed).choice(list(SPECS)), time.monotonic())
                self.deliver(client, observe)
                observe.acknowledged_at = time.monotonic()
                self.ledger.append(observe)
                self._send(client, "POST", f"/models/{observe.model}/predict", json=observe.rows[:1])

    def deliver(self, client, observe):
        sent = {"json": observe.rows, "headers": {"Idempotency-Key": str(observe.seed)}}
        while self._send(client, "POST", f"/models/{observe.model}/observe", **sent) != "200":
            assert not self.abandoned.wait(PAUSE_SECONDS), f"{observe} was never acknowledged"

    def _send(self, client, method, path, **sent):
        started = time.monotonic()
        try:
            reply = client.request(method, random.choice(self._urls) + path, **sent)
            outcome = "200" if reply.status_code == 200 else f"{reply.status_code} {reply.json()['code']}"
        except httpx.TimeoutException:
            outcome = "hung"
        except httpx.TransportError:
            outcome = "no connection"
        with self._tallying:
            self.replies[outcome] += 1
            self.slowest = max(self.slowest, time.monotonic() - started)
        return outcome
