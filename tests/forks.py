"""`vifit` commands forked from a process that has already imported the service.

Importing takes nine tenths of a server's start. A fork is still a process of its own, with its own
environment, process group, signals and exit status.
"""

import multiprocessing
import os
import subprocess
import sys

FORKS = multiprocessing.get_context("forkserver")
FORKS.set_forkserver_preload(
    [
        *("service.app", "service.cli", "service.reports.drawing", "alembic.command", "psycopg", "uvicorn"),
        *("anyio._backends._asyncio", "pyarrow.parquet", "scipy.interpolate", "scipy.optimize"),
    ]
)


def run_vifit(arguments, env, stdout, stderr):
    from service.cli import app

    os.setsid()
    os.environ.clear()
    os.environ.update(env)
    for stream, path in ((sys.stdout, stdout), (sys.stderr, stderr)):
        with path.open("ab") as file:
            os.dup2(file.fileno(), stream.fileno())
    sys.argv = ["vifit", *arguments]
    app()


class Fork:
    """As much of `subprocess.Popen` as the tests use. Output is appended to the files that are named."""

    def __init__(self, arguments, env, stdout, stderr):
        self.args = arguments
        self._process = FORKS.Process(target=run_vifit, args=(arguments, env, stdout, stderr))
        self._process.start()
        self.pid, self.terminate, self.kill = self._process.pid, self._process.terminate, self._process.kill

    def poll(self):
        return self._process.exitcode

    def send_signal(self, number):
        if self.poll() is None:
            os.kill(self.pid, number)

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.poll() is None:
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.poll()
