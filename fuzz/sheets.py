"""Exports the table fuzzer's sheets from one lasting process: a new one for each would take most of its time.

The workbook library may abort, so it cannot run in the fuzzer itself. Like the export, this imports nothing
of the project, whose libraries would not fit under the export's cap on memory.
"""

import json
import runpy
import subprocess
import sys
import traceback
from typing import Any

#: The modules whose errors mean a damaged workbook. Any other error is a fault in the export.
LIBRARIES = ("python_calamine", "pyo3_runtime", "xml.parsers.expat", "zipfile", "zlib")
DAMAGED, FAULT = 1, 2


class Exporter:
    def __init__(self, program: str) -> None:
        self._command = [sys.executable, "-P", __file__, program]
        self._process: Any = None

    def __call__(self, request: dict[str, Any]) -> subprocess.CompletedProcess[bytes]:
        pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        self._process = self._process or subprocess.Popen(self._command, **pipes)
        self._process.stdin.write(json.dumps(request).encode() + b"\n")
        self._process.stdin.flush()
        if line := self._process.stdout.readline():
            code, text = json.loads(line)
            assert code != FAULT, text
            return subprocess.CompletedProcess([], code, text.encode(), text.encode() * code)
        with self._process:
            self._process = None
        return subprocess.CompletedProcess([], DAMAGED, b"", b"memory allocation of")


if __name__ == "__main__":
    export = runpy.run_path(sys.argv[1])["export"]
    for request in sys.stdin:
        try:
            reply = 0, json.dumps(export(**json.loads(request)))
        except BaseException as error:
            foreign = type(error).__module__.startswith(LIBRARIES)
            expected = foreign or isinstance(error, MemoryError | OSError | OverflowError | ValueError)
            reply = DAMAGED if expected else FAULT, traceback.format_exc()
        print(json.dumps(reply), flush=True)
