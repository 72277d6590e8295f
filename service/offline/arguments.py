"""Command-line arguments as a fit spec, reader options and a source of bytes."""

import errno
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from service.tables import ReadOptions, TableLimits, parse_json
from vicore.errors import Error, invalid_spec
from vicore.spec.fit import FitSpec, parse_spec

# One's own files need no protecting from: only the guards against runaway expansion stay.
LIMITS = TableLimits(json_bytes=2**30, upload_bytes=2**50, decompressed_bytes=2**50, memory_bytes=2**33)

_NAMES = ("formula", "estimator", "offset", "exposure", "trials", "event", "weights")
_NAMES_OR_OBJECTS = ("family", "link", "covariance")


def fit_spec(given: Mapping[str, Any]) -> FitSpec:
    """The fields of `--spec`, with the formula and the flags laid over them."""
    fields = _spec_fields(given["spec"]) if given["spec"] else {}
    fields |= {name: given[name] for name in _NAMES if given[name] is not None}
    for name in _NAMES_OR_OBJECTS:
        if (text := given[name]) is not None:
            fields[name] = _json(text.encode(), name) if text.lstrip().startswith("{") else text
    if given["cluster"] is not None:
        if given["covariance"] not in (None, "cluster"):
            raise invalid_spec("covariance", "Give --cluster or --covariance, and not both.")
        fields["covariance"] = {"name": "cluster", "column": given["cluster"]}
    strengths = {name: _strength(given[name]) for name in ("l1", "l2") if given[name] is not None}
    if strengths and isinstance(penalty := fields.get("penalty") or {}, dict):
        fields["penalty"] = penalty | strengths
    return parse_spec(fields)


def read_options(given: Mapping[str, Any]) -> ReadOptions:
    values = ((name, given.get(name)) for name in ReadOptions.model_fields)
    lists = ((name, value if isinstance(value, list | tuple) else [value]) for name, value in values)
    pairs = [(name, str(item)) for name, items in lists for item in items if item is not None]
    return ReadOptions.from_query(pairs, bare=True)


@contextmanager
def rereadable(data: Path) -> Iterator[Path]:
    """The file itself, or a copy of standard input or of a pipe, which can be read only once."""
    is_stdin = str(data) == "-"
    if not is_stdin and data.is_file():
        yield data
        return
    with tempfile.TemporaryDirectory(prefix="vifit-") as folder:
        copy = Path(folder, "input")
        with sys.stdin.buffer if is_stdin else data.open("rb") as source, copy.open("wb") as target:
            shutil.copyfileobj(source, target)
        yield copy


def check_destination(path: Path | None, *inputs: Path) -> None:
    """Refuses, before any work is done, a result that could not be saved or would destroy an input."""
    if path is None:
        return
    if not path.parent.is_dir():
        raise OSError(errno.ENOENT, os.strerror(errno.ENOENT), str(path.parent))
    if path.is_file() and any(other.is_file() and path.samefile(other) for other in inputs):
        raise OSError(errno.EEXIST, "This is also an input; write to another file", str(path))


def _spec_fields(spec: str) -> dict[str, Any]:
    text = spec.encode() if spec.lstrip().startswith("{") else Path(spec).read_bytes()
    fields = _json(text, "spec")
    if not isinstance(fields, dict):
        raise invalid_spec("spec", 'The spec must be an object, such as {"missing": "error"}.')
    return fields


def _json(text: bytes, option: str) -> Any:
    try:
        return parse_json(text)
    except Error as error:
        raise invalid_spec(option, f"--{option}: {error.detail}") from None


def _strength(text: str) -> float | str:
    with suppress(ValueError):
        return float(text)
    return text
