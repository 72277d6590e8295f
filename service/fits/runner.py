"""Runs queued fits, in an API process or in `vifit worker`.

One thread claims fits and keeps their leases; each try has a thread of its own. Small, large and
automatic fits have separate places, so that no kind waits for another.
"""

import logging
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from service.datasets.store import sweep
from service.fits import queue
from service.fits.attempt import Attempt
from service.fits.expiry import AT_ONCE, expire
from service.fits.process import FitProcess
from service.web.context import Context

log = logging.getLogger(__name__)

SMALL_AT_ONCE = 2
#: The share of one core that automatic refits may take. A stream that never settles would want it all.
AUTOMATIC_SHARE = 0.25
POLL_SECONDS = 0.5
HEARTBEAT_SECONDS = 0.5
SWEEP_SECONDS = 600
SPARE_SECONDS = 60
GIVE_BACK_SECONDS = 3


class Runner:
    def __init__(self, context: Context) -> None:
        self._db, self._settings = context.db, context.settings
        #: When a drain must be over, on the monotonic clock.
        self.deadline = math.inf
        self._places: dict[queue.Lane, int] = {"small": 0, "large": 0, "automatic": 0}
        self._resting_until = 0.0
        self._attempts: set[Attempt] = set()
        self._listeners: dict[object, tuple[str, Callable[[], object]]] = {}
        self._woken = threading.Event()
        self._closed = False
        self._spare: FitProcess | None = None
        self._spare_until = 0.0
        self._beat = min(HEARTBEAT_SECONDS, self._settings.fit_lease / 4)
        self._next_beat = 0.0
        # What else is done now and then: each chore's interval, and when it is due.
        self._chores: dict[Callable[[], object], float] = {
            partial(sweep, self._db, self._settings): SWEEP_SECONDS,
            self._db.end_stalled: self._settings.database_timeout / 4,
        }
        if keep := self._settings.keep_fits_seconds:
            self._chores[self._expire] = min(max(keep / 10, 1), SWEEP_SECONDS)
        self._due = dict.fromkeys(self._chores, 0.0)
        self._failed_at = -math.inf

    def start(self, which: str, poll_seconds: float = POLL_SECONDS) -> None:
        """`which` is all, small or none. Polling finds the fits that other processes queued."""
        self._places["small"] = 0 if which == "none" else SMALL_AT_ONCE
        if which == "all":
            self._places |= {"large": self._settings.fit_processes, "automatic": 1}
        self._thread = threading.Thread(target=self._dispatch, args=[poll_seconds], name="fits", daemon=True)
        self._thread.start()

    def wake(self) -> None:
        self._woken.set()

    def warm_up(self) -> None:
        """Have a process ready for a while, in the hope of a large fit."""
        self._spare_until = time.monotonic() + SPARE_SECONDS
        self.wake()

    @contextmanager
    def listening(self, fit_id: str, callback: Callable[[], object]) -> Iterator[None]:
        """`callback` is called, on some other thread, whenever a try at the fit ends in this process."""
        token = object()
        self._listeners[token] = (fit_id, callback)
        try:
            yield
        finally:
            del self._listeners[token]

    @property
    def is_draining(self) -> bool:
        return self.deadline < math.inf

    def begin_drain(self) -> None:
        """Start no more large fits. It takes no lock, so a signal handler may call it."""
        self.deadline = min(self.deadline, time.monotonic() + self._settings.drain_seconds)
        self._places |= {"large": 0, "automatic": 0}

    def stop(self) -> None:
        """Let running fits finish until the drain's deadline, and give the others back to the queue."""
        self.begin_drain()
        self._places["small"] = 0
        # Nobody waits for an automatic refit, so it should not hold the drain up.
        for attempt in [attempt for attempt in list(self._attempts) if attempt.fit.automatic]:
            attempt.stop()
        self._join(self.deadline)
        self._closed = True
        self.wake()
        self._thread.join(GIVE_BACK_SECONDS)
        for attempt in list(self._attempts):
            attempt.stop()
        self._join(time.monotonic() + GIVE_BACK_SECONDS)
        if self._spare:
            self._spare.close()

    def _join(self, deadline: float) -> None:
        while self._attempts and time.monotonic() < deadline:
            time.sleep(0.02)

    def _dispatch(self, poll_seconds: float) -> None:
        while not self._closed:
            self._woken.clear()
            try:
                self._do_chores()
                self._keep_leases()
                self._claim()
                self._keep_spare()
            except Exception as failure:
                if time.monotonic() - self._failed_at > 10 * POLL_SECONDS:
                    log.warning("the queue of fits is out of reach", exc_info=failure)
                self._failed_at = time.monotonic()
                time.sleep(self._beat)
            self._woken.wait(min(poll_seconds, self._beat))

    def _keep_leases(self) -> None:
        now = time.monotonic()
        if now < self._next_beat:
            return
        self._next_beat = now + self._beat
        for attempt in list(self._attempts):
            attempt.heartbeat()
        # After an outage every lease looks lapsed. The living get a moment to renew theirs.
        if now - self._failed_at < self._settings.fit_lease / 4:
            return
        with self._db.read() as connection:
            if not queue.has_lapsed(connection):
                return
        with self._db.write() as connection:
            lapsed = queue.recover_lapsed(connection, self._settings)
        for fit_id in lapsed:
            log.warning("fit's worker fell silent", extra={"fields": {"fit_id": fit_id}})

    def _claim(self) -> None:
        taken = [queue.lane_of(attempt.fit) for attempt in list(self._attempts)]
        free = {lane for lane, places in self._places.items() if taken.count(lane) < places}
        if time.monotonic() < self._resting_until:
            free.discard("automatic")
        if not free:
            return
        with self._db.read() as connection:
            waiting = queue.waiting_lanes(connection)
        for lane in sorted(free & waiting, reverse=True):
            with self._db.write() as connection:
                fit = queue.claim(connection, self._settings, lane)
            if fit is not None:
                start = partial(FitProcess, one_core=True) if fit.automatic else self._take_process
                attempt = Attempt(self._db, self._settings, fit, start() if fit.large else None)
                self._attempts.add(attempt)
                threading.Thread(target=self._run, args=[attempt], name="fit", daemon=True).start()
                self.wake()

    def _run(self, attempt: Attempt) -> None:
        started = time.monotonic()
        try:
            attempt.run()
        finally:
            if attempt.fit.automatic:
                self._resting_until = started + (time.monotonic() - started) / AUTOMATIC_SHARE
            elif attempt.fit.large:
                # Whoever fits a large table tends to try another spec on it.
                self.warm_up()
            for fit_id, callback in self._listeners.copy().values():
                if fit_id == attempt.fit.id:
                    callback()
            self._attempts.remove(attempt)
            self.wake()

    def _take_process(self) -> FitProcess:
        spare, self._spare, self._spare_until = self._spare, None, 0.0
        if spare and spare.is_alive:
            return spare
        if spare:
            spare.close()
        return FitProcess()

    def _keep_spare(self) -> None:
        wanted = self._places["large"] and time.monotonic() < self._spare_until
        if wanted and not self._spare:
            self._spare = FitProcess()
        elif self._spare and not wanted:
            spare, self._spare = self._spare, None
            spare.close()

    def _do_chores(self) -> None:
        for chore, seconds in self._chores.items():
            if time.monotonic() >= self._due[chore]:
                self._due[chore] = time.monotonic() + seconds
                chore()

    def _expire(self) -> None:
        before = time.time() - (self._settings.keep_fits_seconds or 0)
        if self._db.free(partial(expire, ended_before=before)) == AT_ONCE:
            self._due[self._expire] = 0.0
