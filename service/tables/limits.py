"""How large a table may be, and the refusal when it is larger."""

from dataclasses import dataclass
from pathlib import Path

from vicore.errors import Error

MB = 2**20
BLOCK_BYTES = 16 * MB
"""Tables pass through the reader in blocks of about this size."""

CELL_BYTES = 8

# Small files may compress as well as they like: unpacking this much is quick whatever it holds.
_FREE_EXPANSION_BYTES = 96 * MB


@dataclass(frozen=True)
class TableLimits:
    json_bytes: int = 64 * MB
    upload_bytes: int = 5 * 1024 * MB
    decompressed_bytes: int = 20 * 1024 * MB
    memory_bytes: int = 1024 * MB
    nesting: int = 32
    columns: int = 10_000
    line_bytes: int = 4 * MB
    expansion: int = 250
    """How many times its own size a large compressed file may unpack to."""
    spool_dir: Path | None = None
    """Where files that cannot be read as a stream are unpacked, within `spool_bytes` in all."""
    spool_bytes: int = 20 * 1024 * MB

    def check_columns(self, count: int) -> None:
        if count > self.columns:
            raise too_large(
                f"The table has {count:,} columns and the limit is {self.columns:,}. "
                "Send only the columns that the model needs."
            )

    def check_memory(self, size: int, what: str, cure: str) -> None:
        if size > self.memory_bytes:
            raise too_large(f"{what} needs more than {in_units(self.memory_bytes)} of memory. {cure}")

    def check_line(self, size: int) -> None:
        if size > self.line_bytes:
            raise too_large(
                f"A row is longer than the limit of {in_units(self.line_bytes)}. "
                "Check that each row ends in a line break and that every quote is closed."
            )

    def check_lines(self, text: bytes, end: int) -> None:
        """Each line of `text` up to `end`, at the cost of one search for each stretch of the limit's size."""
        start = 0
        while end - start > self.line_bytes:
            stop = start + self.line_bytes + 1
            last = text.rfind(b"\n", start, stop)
            if (last := max(last, text.rfind(b"\r", max(last, start), stop))) < 0:
                self.check_line(stop - start)
            start = last + 1

    def most_unpacked(self, packed: int) -> int:
        return min(self.decompressed_bytes, max(_FREE_EXPANSION_BYTES, packed * self.expansion))

    def check_expansion(self, packed: int, unpacked: int) -> None:
        if unpacked > max(_FREE_EXPANSION_BYTES, packed * self.expansion):
            raise too_large(
                f"The file unpacks to more than {self.expansion:,} times its size, which is the limit. "
                "Send it as uncompressed CSV, or in parts."
            )

    def check_unpacked(self, packed: int, unpacked: int) -> None:
        self.check_expansion(packed, unpacked)
        if unpacked > self.decompressed_bytes:
            raise too_large(
                f"The file unpacks to more than the limit of {in_units(self.decompressed_bytes)}. "
                "Send fewer rows or columns."
            )


DEFAULT_LIMITS = TableLimits()


def too_large(detail: str) -> Error:
    return Error("too_large", detail)


def in_units(size: int) -> str:
    for unit, name in ((1024 * MB, "GB"), (MB, "MB"), (1024, "kB")):
        if size >= unit:
            return f"{size / unit:.4g} {name}"
    return f"{size} bytes"
