"""The deployment of the soak, and what can befall it. It signals only the processes that it started."""

import time
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

import psutil

from tests.operations.jobs import worker_for
from tests.postgres import frozen, postgres_or_skip
from tests.servers import ForkedServer

TIMEOUT = 3
SETTINGS = {"database_timeout": TIMEOUT, "fit_lease": 3, "run_fits": "small", "fit_attempts": 100}
#: Some pauses are ridden out, and others outlast every timeout and lease.
PAUSES = (0.2, 0.5, 1, TIMEOUT / 2 + 0.5, TIMEOUT + 1.5)


@dataclass
class Restore:
    """Whatever was committed between the dump and the restore is lost."""

    dump_began: float
    dump_ended: float
    began: float = 0.0
    ended: float = 0.0

    def surely_lost(self, observe):
        return self.dump_ended < observe.sent_at and observe.acknowledged_at < self.began

    def may_have_lost(self, observe):
        return self.dump_began < observe.acknowledged_at and observe.sent_at < self.ended


class Deployment(ExitStack):
    def __init__(self, folder, rng):
        super().__init__()
        self.folder, self.rng, self.restores = folder, rng, []
        self.faults = [
            *(self.kill_replica, self.pause_replica) * 2,
            *(self.kill_worker, self.pause_worker, self.kill_postgresql, self.pause_postgresql),
        ]

    def start(self):
        self.postgres = self.enter_context(postgres_or_skip())
        self.url = self.postgres.create_database()
        # One replica refits within its observes where it can, and the other leaves that to the worker.
        self.replicas = [self.add_replica(), self.add_replica(quick_refit_seconds=0)]
        self._worker = self.enter_context(ExitStack())
        self.kill_worker()

    def add_replica(self, **settings):
        return self.enter_context(ForkedServer(self.folder, self.url, **SETTINGS, **settings))

    def kill_replica(self):
        self.rng.choice(self.replicas).restart()

    def pause_replica(self):
        self._pause(frozen(self.rng.choice(self.replicas).processes()))

    def kill_worker(self):
        self._worker.close()
        self.worker = self._worker.enter_context(worker_for(self.replicas[0]))

    def pause_worker(self):
        self._pause(frozen([psutil.Process(self.worker.pid)]))

    def kill_postgresql(self):
        self.postgres.restart()

    def pause_postgresql(self):
        self._pause(self.postgres.paused())

    @contextmanager
    def losing(self):
        """The database goes back to how it stood before the block."""
        began = time.monotonic()
        dump = self.postgres.dump(self.url)
        restore = Restore(began, time.monotonic())
        yield
        restore.began = time.monotonic()
        self.postgres.restore(self.url, dump)
        restore.ended = time.monotonic()
        self.restores.append(restore)

    def _pause(self, pausing):
        with pausing:
            time.sleep(self.rng.choice(PAUSES))
