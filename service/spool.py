"""The files of bodies under way, and the bound on the space that they take together.

The folder itself is the tally, so that all processes share it. Each file is locked for as long as its request
lives, which tells it from one that a crash left behind.
"""

import fcntl
import os
import shutil
import threading
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from vicore.errors import Error

SUFFIX = ".vifit-body"
#: What bodies leave free for the database: this much, or this share of a small disk.
FREE_BYTES, FREE_SHARE = 512 * 2**20, 0.1
_turn = threading.Lock()


class Spool:
    """One body's file. It grows only while all of them together stay within `room`."""

    def __init__(self, folder: Path, room: int) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.path, self._room = folder / (uuid.uuid4().hex + SUFFIX), room
        self._file = self.path.open("wb")
        fcntl.flock(self._file, fcntl.LOCK_EX)

    def write(self, chunks: Sequence[bytes]) -> None:
        with _turn:
            self._check_room(sum(map(len, chunks)))
            self._file.writelines(chunks)
            self._file.flush()

    def close(self) -> None:
        self.path.unlink(missing_ok=True)
        with suppress(OSError):
            self._file.close()

    def _check_room(self, more: int) -> None:
        folder = self.path.parent
        if self._file.tell() + more > self._room:
            limit = f"{self._room:,} bytes that such uploads may take together"
            raise Error(
                "too_large", f"The body is over the {limit}. Send less, or raise VIFIT_MAX_SPOOL_BYTES."
            )
        if self._lack(more):
            remove_orphans(folder)
        if error := self._lack(more):
            raise error

    def _lack(self, more: int) -> Error | None:
        disk = shutil.disk_usage(self.path.parent)
        if disk.free - more < min(FREE_BYTES, FREE_SHARE * disk.total):
            return Error("unavailable", "The disk is too full for a body of this size. Send less at once.")
        if spooled_bytes(self.path.parent) + more > self._room:
            return Error("busy", "Other uploads have taken the space for them. Send it again shortly.")
        return None


@contextmanager
def spooled(folder: Path, room: int, chunks: Iterable[bytes]) -> Iterator[Path]:
    with closing(Spool(folder, room)) as spool:
        for chunk in chunks:
            spool.write([chunk])
        yield spool.path


def spooled_bytes(folder: Path) -> int:
    total = 0
    for path in folder.glob(f"*{SUFFIX}"):
        with suppress(FileNotFoundError):
            total += path.stat().st_size
    return total


def remove_orphans(folder: Path) -> None:
    for path in folder.glob(f"*{SUFFIX}"):
        with suppress(OSError), path.open("rb") as file:
            # An empty one may be about to be locked.
            if os.fstat(file.fileno()).st_size:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
                path.unlink()
