"""The course of a soak, and what must hold at its end. Every wait has a deadline, so it stops by itself."""

import json
import random
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import httpx
import numpy as np
from sqlalchemy import func, select

import vicore
from service.db.engine import Database
from service.db.tables import milestones
from service.models.lineage import observed_batches
from service.models.staging import as_table
from service.settings import Settings
from tests.servers import eventually
from tests.service.samples import fit, ok
from tests.soak.faults import Deployment
from tests.soak.streams import LINEAR, SPECS, Callers, draw, first_rows

N_CALLERS = 6
ALLOWED = {"200", "409 in_flight", "503 unavailable", "503 busy", "no connection"}
PROBE = draw(10**9, 50)


def soak(folder, faults, restores, seed=0):
    """Its figures, by name."""
    started = time.monotonic()
    with Deployment(Path(folder), random.Random(seed)) as deployment:
        deployment.start()
        api = deployment.replicas[0].client
        for name, spec in SPECS.items():
            fit(api, first_rows(name), spec, alias=name)
        callers = Callers([replica.url for replica in deployment.replicas])
        with ThreadPoolExecutor(N_CALLERS) as threads:
            feeding = [threads.submit(callers.feed) for _ in range(N_CALLERS)]
            try:
                suffered = afflict(deployment, callers, faults, restores)
                callers.stopping.set()
                for caller in feeding:
                    caller.result(120)
            finally:
                callers.stopping.set()
                callers.abandoned.set()
        assert set(callers.replies) <= ALLOWED, callers.replies
        figures = {"faults": dict(suffered), "restores": len(deployment.restores)}
        figures |= judge(deployment, callers)
        figures |= {"replies": dict(callers.replies), "slowest reply, s": round(callers.slowest, 1)}
        # A 500 whose caller was cut off would still show here, as would a defect in a refit.
        for message in ("request failed", "fit failed"):
            assert not (errors := logged(deployment.folder, "*.log", level="error", message=message)), errors
    return figures | {"minutes": round((time.monotonic() - started) / 60, 1)}


def afflict(deployment, callers, n_faults, n_restores):
    suffered, hand = Counter(), []

    def recover(n_observes):
        target = len(callers.ledger) + n_observes
        eventually(lambda: len(callers.ledger) >= target, seconds=120)

    def strike():
        if not hand:
            hand.extend(deployment.rng.sample(deployment.faults, len(deployment.faults)))
        (fault := hand.pop())()
        suffered[fault.__name__] += 1
        recover(2 * N_CALLERS)

    for era in range(1, n_restores + 2):
        while suffered.total() < era * n_faults // (n_restores + 1) - (era <= n_restores):
            strike()
        if era <= n_restores:
            with deployment.losing():
                recover(3 * N_CALLERS)
                strike()
            recover(3 * N_CALLERS)
    return suffered


def judge(deployment, callers):
    ledger, restores, api = callers.ledger, deployment.restores, deployment.replicas[0].client
    doubtful = [each for each in ledger if any(restore.may_have_lost(each) for restore in restores)]
    lost = [each for each in ledger if any(restore.surely_lost(each) for restore in restores)]
    assert lost or not restores
    n_missing = 0
    with closing(Database(Settings(data_dir=deployment.folder / "data", database_url=deployment.url))) as db:
        for name in SPECS:
            n_missing += check_kept(db, api, name, ledger, doubtful, lost)
            check_one_answer(deployment.replicas, name)
        with db.read() as connection:
            n_refits = connection.scalar(select(func.count()).where(milestones.c.refitted))
    assert n_refits

    # The manual's cure for a lossy failover: send whatever may have been lost again, with its key.
    callers.abandoned.clear()
    with httpx.Client(timeout=60, trust_env=False) as client, ThreadPoolExecutor(1) as thread:
        try:
            thread.submit(lambda: [callers.deliver(client, each) for each in doubtful]).result(600)
        finally:
            callers.abandoned.set()
    assert set(callers.replies) <= ALLOWED, callers.replies
    replicas, gaps = [*deployment.replicas, deployment.add_replica()], {}
    for name in SPECS:
        gaps[name] = float(f"{gap_to_fresh_fit(api, name, rows_of(name, ledger)):.2g}")
        check_one_answer(replicas, name)
    background = len(logged(deployment.folder, "worker.log", message="fit succeeded", large=True))
    return {
        "observes acknowledged": len(ledger),
        "rows acknowledged": sum(len(each.rows) for each in ledger),
        "rows that the restores lost": n_missing,
        "observes sent again": len(doubtful),
        "automatic refits kept": n_refits,
        "refits by the worker": background,
        "largest gap to a fresh fit, standard errors": gaps,
    }


def rows_of(name, observes):
    return [row for each in observes if each.model == name for row in each.rows]


def check_kept(db, api, name, ledger, doubtful, lost):
    """The model counts once each row that the database kept, and nothing else. Returns how many it lost."""
    model, sent = ok(api.get(f"/models/{name}")), rows_of(name, ledger)
    n_missing = len(first_rows(name)) + len(sent) - model["n_obs"]
    assert len(rows_of(name, lost)) <= n_missing <= len(rows_of(name, doubtful)), name
    if model["spec"]["online"]["keep_rows"] is None:
        batches = observed_batches(db, model["id"], [range(1, model["version"] + 1)])
        stored = [x for batch in batches for x in as_table(batch)["x"].to_pylist()]
        missing = {row["x"] for row in sent} - set(stored)
        kept = [row for row in sent if row["x"] not in missing]
        assert sorted(stored) == sorted(row["x"] for row in kept), name
        assert {row["x"] for row in rows_of(name, lost)} <= missing, name
        assert missing <= {row["x"] for row in rows_of(name, doubtful)}, name
        gap_to_fresh_fit(api, name, kept)
    return n_missing


def gap_to_fresh_fit(api, name, observed):
    rows = first_rows(name) + observed
    assert ok(api.get(f"/models/{name}"))["n_obs"] == len(rows), name
    served = [row["linear"] for row in ok(api.post(f"/models/{name}/predict", json=PROBE))["predictions"]]
    fresh = vicore.fit(rows, spec=SPECS[name]).predict(PROBE)
    gap = np.abs((served - fresh.linear) / fresh.std_error).max()
    assert gap < (1e-6 if name in LINEAR else 1), (name, gap)
    return gap


def check_one_answer(replicas, name):
    answers = {replica.client.post(f"/models/{name}/predict", json=PROBE).content for replica in replicas}
    assert len(answers) == 1, name
    assert len(json.loads(answers.pop())["predictions"]) == len(PROBE)


def logged(folder, files, **fields):
    lines = (line for path in folder.glob(files) for line in path.read_text().splitlines())
    return [line for line in map(json.loads, lines) if fields.items() <= line.items()]
