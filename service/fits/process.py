"""A process for one large fit, so that it can neither starve nor kill the process that answers requests.

The parent sends a Task down a socket pair. The child sends back progress and then one outcome.
"""

import os
import resource
import signal
import socket
import subprocess
import sys
import threading
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path

import vicore
from service.fits.task import Progress, Task, aborted, defect
from service.web.logs import configure_logs

NICENESS = 10
THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
WATCH_INTERVAL = 0.05


class ProcessDiedError(Exception):
    """The child ended without an outcome. Another try may fare better."""


class FitProcess:
    """Starts at once, so that it can load its libraries before there is a task for it."""

    def __init__(self, *, one_core: bool = False) -> None:
        environment = os.environ | dict.fromkeys(THREAD_COUNTS * one_core, "1")
        ours, theirs = socket.socketpair()
        with ours, theirs:
            command = [sys.executable, "-P", "-m", "service.fits.process", str(theirs.fileno())]
            self._child = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, pass_fds=[theirs.fileno()], env=environment
            )
            self._pipe = Connection(ours.detach())
        with suppress(OSError):
            ours_now = os.getpriority(os.PRIO_PROCESS, 0)
            os.setpriority(os.PRIO_PROCESS, self._child.pid, ours_now + NICENESS)
            # When the machine runs out of memory, Linux should pick this process.
            Path(f"/proc/{self._child.pid}/oom_score_adj").write_text("1000")

    @property
    def is_alive(self) -> bool:
        return self._child.poll() is None

    def run(self, task: Task, progress: Progress, memory_limit: int) -> vicore.Model:
        """`progress` is called many times a second, and what it raises ends the wait."""
        reported = (0.0, "starting")
        self._send(task)
        while True:
            progress(*reported)
            if self._resident_bytes() > memory_limit:
                raise aborted(
                    f"The fit needed more than {memory_limit / 2**20:,.0f} MiB of memory. Use fewer "
                    "coefficients, lower VIFIT_FIT_MEMORY_BUDGET or raise VIFIT_FIT_MEMORY_LIMIT."
                )
            match self._receive():
                case (fraction, stage):
                    reported = (fraction, stage)
                case bytes(model):
                    return vicore.Model.from_bytes(model)
                case vicore.Error() as error:
                    raise error

    def close(self) -> None:
        self._child.kill()
        self._child.wait()
        self._pipe.close()

    def _send(self, task: Task) -> None:
        # A child that is already dead shows as such at the first read.
        with suppress(ConnectionError):
            self._pipe.send(task)

    def _receive(self) -> tuple[float, str] | bytes | vicore.Error | None:
        try:
            return self._pipe.recv() if self._pipe.poll(WATCH_INTERVAL) else None
        except (EOFError, OSError):
            code = self._child.wait()
        raise ProcessDiedError(f"signal {-code}" if code < 0 else f"exit status {code}")

    def _resident_bytes(self) -> int:
        """Zero on systems other than Linux, where the limit therefore does not hold."""
        try:
            pages = Path(f"/proc/{self._child.pid}/statm").read_text().split()[1]
        except OSError:
            return 0
        return int(pages) * resource.getpagesize()


def exit_with_parent(pipe: Connection) -> None:
    # The parent sends nothing after the task, so the pipe only becomes readable by closing.
    pipe.poll(None)
    os._exit(1)


def serve_one_task(pipe: Connection) -> None:
    # A signal to the whole process group asks the parent to drain, which includes this fit.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    configure_logs("warning")
    with suppress(EOFError, ConnectionError):
        task: Task = pipe.recv()
        threading.Thread(target=exit_with_parent, args=[pipe], daemon=True).start()
        try:
            outcome: bytes | vicore.Error = task.run(lambda *report: pipe.send(report)).to_bytes()
        except vicore.Error as error:
            outcome = error
        except Exception as failure:
            outcome = defect(failure)
        pipe.send(outcome)


if __name__ == "__main__":
    serve_one_task(Connection(int(sys.argv[1])))
