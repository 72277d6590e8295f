"""A throwaway PostgreSQL on a free loopback port, which a test can stop and start again."""

import os
import pwd
import shutil
import signal
import socket
import subprocess
import tempfile
import uuid
from contextlib import contextmanager, suppress
from copy import copy as copy_of
from pathlib import Path

import psutil
import psycopg
import pytest


def find_binaries():
    """The folder that holds the server's programs. Debian keeps it off the PATH."""
    on_path = shutil.which("initdb")
    if on_path:
        return Path(on_path).resolve().parent
    installed = Path("/usr/lib/postgresql").glob("*/bin/initdb")
    newest = max(installed, key=lambda path: float(path.parents[1].name), default=None)
    return newest and newest.parent


def postgres_or_skip():
    """A server to enter with `with`; the calling test is skipped where none is installed."""
    if find_binaries() is None:
        pytest.skip("PostgreSQL is not installed: no initdb on PATH or under /usr/lib/postgresql")
    return Postgres()


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def unprivileged():
    """Arguments for subprocess that drop root, under which PostgreSQL refuses to run."""
    if os.geteuid() != 0:
        return {}
    nobody = pwd.getpwnam("nobody")
    return {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}


@contextmanager
def frozen(processes):
    def send(number):
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.send_signal(number)

    try:
        send(signal.SIGSTOP)
        yield
    finally:
        send(signal.SIGCONT)


class Postgres:
    def __enter__(self):
        self.binaries = find_binaries()
        self.port = free_port()
        self.running = False
        # Not pytest's tmp_path, whose parents only the owner may enter.
        self.folder = Path(tempfile.mkdtemp(prefix="vifit-postgres-"))
        try:
            if account := unprivileged():
                os.chown(self.folder, account["user"], account["group"])
            self._run("initdb", "-D", "data", "-U", "vifit", "-A", "trust", "-E", "UTF8", "--no-locale", "-N")
            self.start()
        except BaseException:
            shutil.rmtree(self.folder)
            raise
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self.folder)

    def start(self):
        options = f"-p {self.port} -h 127.0.0.1 -k '' -c max_connections=200 -c shared_buffers=32MB"
        self._run("pg_ctl", "start", "-D", "data", "-l", "log", "-o", options)
        self.running = True

    def stop(self, mode="immediate"):
        """`immediate` is a crash, with recovery at the next start; `fast` is an orderly shutdown."""
        if self.running:
            self._run("pg_ctl", "stop", "-D", "data", "-m", mode)
            self.running = False

    def restart(self):
        self.stop()
        self.start()

    @contextmanager
    def paused(self):
        """Every process of the server is stopped, with its sockets open."""
        first = psutil.Process(int((self.folder / "data/postmaster.pid").read_text().split()[0]))
        first.suspend()
        with frozen([first, *first.children()]):
            yield

    def url(self, database="postgres"):
        return f"postgresql://vifit@127.0.0.1:{self.port}/{database}"

    def create_database(self):
        """The URL of a new, empty database."""
        name = f"test_{uuid.uuid4().hex}"
        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self.url(name)

    @contextmanager
    def standby(self):
        """A copy that has stopped following, and so lags by whatever comes next. Start it to promote it."""
        with tempfile.TemporaryDirectory(prefix="vifit-standby-") as folder:
            copy = copy_of(self)
            copy.folder, copy.running = Path(folder), False
            if account := unprivileged():
                os.chown(folder, account["user"], account["group"])
            self._run("pg_basebackup", "-d", self.url(), "-D", f"{folder}/data", "-c", "fast", "--no-sync")
            try:
                yield copy
            finally:
                copy.stop()

    def dump(self, url):
        """The path of a new dump of that database."""
        path = self.folder / f"{uuid.uuid4().hex}.dump"
        self._run("pg_dump", "--format", "custom", "--compress", "0", "--file", path, url)
        return path

    def restore(self, url, dump):
        """Over the database, under whoever is connected. It can lose a deadlock to them, and tries again."""
        for tries_left in range(20, -1, -1):
            try:
                self._run("pg_restore", "--clean", "--single-transaction", "--dbname", url, dump)
                break
            except RuntimeError as failure:
                if "deadlock" not in str(failure) or not tries_left:
                    raise

    def _run(self, program, *arguments):
        command = [self.binaries / program, *arguments]
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, **unprivileged())
        if done.returncode:
            log = self.folder / "log"
            raise RuntimeError(f"{program} failed: {done.stderr}{log.read_text() if log.exists() else ''}")
