"""JSON text, parsed within limits and with no key silently lost."""

import json
from collections import Counter
from typing import Any

import numpy as np
import orjson

from service.tables.columns import REPEATED, duplicate_name
from service.tables.context import Context
from service.tables.limits import DEFAULT_LIMITS, TableLimits, in_units, too_large
from service.tables.options import NO_OPTIONS
from service.tables.unpack.encoding import Transcoder, marked_encoding
from vicore.errors import Error, Fault, refusal

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}":'))
_DEPTH_STEPS = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")
_CONTAINER_BYTES = 250


def parse_json(body: bytes, limits: TableLimits = DEFAULT_LIMITS) -> Any:
    """The value of a JSON body. NaN and Infinity, which Python writes, are read as those floats."""
    check_json_size(len(body), limits)
    if marked_encoding(body):
        body = Transcoder(body, Context(NO_OPTIONS, limits)).feed(body, final=True)
    return load(body, limits)


def check_json_size(size: int, limits: TableLimits) -> None:
    if size > limits.json_bytes:
        raise too_large(
            f"The JSON is larger than the limit of {in_units(limits.json_bytes)}. "
            "Send a table of that size as CSV, NDJSON or Parquet."
        )


def load(text: bytes, limits: TableLimits, table: bool = False) -> Any:
    """In a `table`, a repeated key spoils only its own column."""
    structure = _structure(text)
    _check_shape(structure, limits)
    try:
        value = orjson.loads(text)
    except orjson.JSONDecodeError as error:
        if error.doc[error.pos : error.pos + 9].lstrip("-").startswith(("NaN", "Inf")) or "inf" in error.msg:
            return _load_slowly(text, table)
        raise _malformed(error) from None
    # orjson keeps the last of two equal keys. Each key has a colon, so a shortfall gives it away.
    return value if _count_keys(value) == structure.count(b":") else _load_slowly(text, table)


def _structure(text: bytes) -> bytes:
    """The brackets and colons that stand outside strings."""
    if b"\\" in text:
        text = text.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = text.translate(None, _NOT_STRUCTURE).replace(b'""', b"")
    if b'"' not in marks:
        return marks
    codes = np.frombuffer(marks, np.uint8)
    quotes = codes == ord('"')
    return bytes(codes[~(np.logical_xor.accumulate(quotes) | quotes)])


def _check_shape(structure: bytes, limits: TableLimits) -> None:
    containers = structure.count(b"[") + structure.count(b"{")
    if containers <= limits.nesting:
        return
    limits.check_memory(containers * _CONTAINER_BYTES, "The JSON", "Send it as CSV, NDJSON or Parquet.")
    steps = np.frombuffer(structure.translate(_DEPTH_STEPS, b":"), np.int8)[: 2 * containers]
    if steps.cumsum(dtype=np.int32).max() > limits.nesting:
        raise too_large(f"The JSON is nested more than {limits.nesting} deep. Send flat rows or columns.")


def _count_keys(value: Any) -> int:
    """At most the number of keys, and exactly that in the usual bodies, without visiting any cell."""
    if type(value) is dict:
        return len(value) + sum(_count_keys(item) for item in value.values() if type(item) in (dict, list))
    if type(value) is list and value and type(value[0]) is dict:
        return sum(len(item) for item in value if type(item) is dict)
    return 0


def _load_slowly(text: bytes, table: bool) -> Any:
    try:
        value = json.loads(
            text.decode(),
            object_pairs_hook=_marking_repeats if table else _without_repeats,
            parse_int=_integer,
        )
        json.dumps(value, ensure_ascii=False).encode()
    except json.JSONDecodeError as error:
        raise _malformed(error) from None
    except UnicodeError:
        raise Error("malformed_body", "The JSON is not valid Unicode. Send it as UTF-8.") from None
    return value


def _integer(digits: str) -> int | float:
    return int(digits) if len(digits) <= 20 else float(digits)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    value = dict(pairs)
    if len(value) < len(pairs):
        counts = Counter(key.encode(errors="replace").decode() for key, _ in pairs)
        twice = (key for key, count in counts.items() if count > 1)
        raise refusal("invalid_data", [Fault(duplicate_name(key), column=key) for key in twice])
    return value


def _marking_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    value: dict[str, Any] = {}
    for key, cell in pairs:
        if key in value and (key == "data" or type(cell) is dict):
            return _without_repeats(pairs)
        value[key] = cell if key not in value else [REPEATED] * len(cell) if type(cell) is list else REPEATED
    return value


def _malformed(error: json.JSONDecodeError) -> Error:
    if error.doc and (error.pos >= len(error.doc.rstrip()) or "end of data" in error.msg):
        return Error("malformed_body", "The JSON is cut short. Send the whole of it.")
    where = f"line {error.lineno}, column {error.colno}"
    return Error("malformed_body", f"The JSON is not valid at {where}: {error.msg}. Correct it there.")
