"""A real `vifit serve` on a free loopback port, which a test can stop, kill and start again."""

import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import httpx
import psutil

from tests.forks import Fork

VIFIT = [sys.executable, "-m", "service"]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def eventually(check, seconds=60):
    """The first true value that `check` returns."""
    deadline = time.monotonic() + seconds
    while not (value := check()):
        assert time.monotonic() < deadline, f"{check} did not come true in {seconds} s"
        time.sleep(0.02)
    return value


class Server:
    """Settings are given by their lower-case names. Servers on one folder and database are replicas."""

    def __init__(self, folder, database_url=None, *, workers=1, args=(), **settings):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.data_dir = self.folder / "data"
        self.settings = {"data_dir": self.data_dir, "database_url": database_url, **settings}
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.args = ["--port", str(self.port), "--workers", str(workers), *args]
        self.log_file = self.folder / f"server-{self.port}.log"
        self.process = None
        self.client = self.new_client()

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.close()
            raise

    def __exit__(self, *_):
        self.close()

    @property
    def env(self):
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("VIFIT_")}
        given = {f"VIFIT_{name.upper()}": str(v) for name, v in self.settings.items() if v is not None}
        return inherited | given

    @property
    def log(self):
        return self.log_file.read_text()

    def new_client(self, **options):
        key = self.settings.get("api_key")
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        defaults = {"headers": headers, "timeout": 120, "trust_env": False, "verify": False}
        return httpx.Client(base_url=self.url, **defaults | options)

    def start(self, wait=True):
        self.log_file.touch()
        self.process = self.launch(["serve", *self.args], self.log_file, self.log_file)
        if wait:
            self.wait_until_ready()
        return self

    def launch(self, args, stdout, stderr):
        """A `vifit` process under this server's settings, which appends to these two files."""
        with stdout.open("ab") as out, stderr.open("ab") as err:
            return subprocess.Popen(
                [*VIFIT, *args], env=self.env, stdout=out, stderr=err, start_new_session=True
            )

    def wait_until_ready(self):
        def answers():
            assert self.process.poll() is None, f"The server exited:\n{self.log}"
            with suppress(httpx.TransportError):
                return self.client.get("/healthz")

        eventually(answers, seconds=120)

    def processes(self):
        parent = psutil.Process(self.process.pid)
        return [parent, *parent.children(recursive=True)]

    def memory(self):
        """The resident bytes of the server's processes together."""
        total = 0
        for process in self.processes():
            with suppress(psutil.NoSuchProcess):
                total += process.memory_info().rss
        return total

    def cpu_seconds(self):
        total = 0
        for process in self.processes():
            with suppress(psutil.NoSuchProcess):
                total += sum(process.cpu_times()[:2])
        return total

    def stop(self):
        """SIGTERM; returns the exit status."""
        self.process.terminate()
        try:
            return self.process.wait(60)
        finally:
            self.kill()

    def kill(self):
        """SIGKILL to the process group that `start` made."""
        if self.process is None:
            return
        members = self.processes() if self.process.poll() is None else []
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        # A fork that has only just begun has no group of its own yet.
        self.process.kill()
        self.process.wait()
        self.process = None
        eventually(lambda: not any(map(is_alive, members)))

    def restart(self):
        """SIGKILL, then start on the same port and data."""
        self.kill()
        return self.start()

    def run(self, *args):
        """Another `vifit` command under this server's settings."""
        with tempfile.TemporaryDirectory() as folder:
            stdout, stderr = Path(folder, "stdout"), Path(folder, "stderr")
            process = self.launch(args, stdout, stderr)
            try:
                status = process.wait(120)
            finally:
                process.kill()
            return subprocess.CompletedProcess(args, status, stdout.read_text(), stderr.read_text())

    def close(self):
        self.kill()
        self.client.close()


class ForkedServer(Server):
    """Starts many times faster. Use `Server` for several workers, and to measure a process."""

    def launch(self, args, stdout, stderr):
        return Fork(args, self.env, stdout, stderr)


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
