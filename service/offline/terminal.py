"""What the file commands say on standard error: notices, progress and refusals."""

import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

import typer

_QUERY_OPTION = re.compile(
    r"(?<![\w'])_(delimiter|decimal|encoding|sheet|types|date_order|skip_rows|na|first_year|totals|unknown)\b(=?)"
)
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_QUIET_SECONDS = 1.5


def printable(text: str) -> str:
    """Text in which a cell's escape codes cannot drive the terminal."""
    return _CONTROLS.sub(lambda control: ascii(control[0])[1:-1], text)


def say(label: str, message: str) -> None:
    """The service's message, with its query options spelt as flags."""
    message = message.replace("_header=false", "--no-header").replace("_header=true", "--header")
    message = _QUERY_OPTION.sub(lambda m: f"--{m[1].replace('_', '-')}{' ' if m[2] else ''}", message)
    typer.echo(f"{label}: {printable(message)}", err=True)


@contextmanager
def errors_as_messages() -> Iterator[None]:
    from vicore.errors import Error

    try:
        yield
    except Error as error:
        say(f"Error ({error.code})", error.detail)
        for fault in error.faults:
            if fault.message not in error.detail:
                say(f"  Row {fault.row}" if fault.row else "  Also", fault.message)
        raise typer.Exit(1) from None
    except BrokenPipeError:
        # Typer ends quietly when a reader such as `head` has had enough.
        raise
    except OSError as error:
        say("Error", f"{error.filename}: {error.strerror}." if error.filename else str(error))
        raise typer.Exit(1) from None


class Progress:
    """Silent for quick work. On a terminal it rewrites one line; in a log it writes a line a stage."""

    def __init__(self) -> None:
        self._started = time.monotonic()
        self._live = sys.stderr.isatty()
        self._shown: tuple[str, int] | None = None

    def __call__(self, fraction: float, stage: str) -> None:
        step = (stage, int(fraction * (100 if self._live else 10)))
        if step == self._shown or time.monotonic() - self._started < _QUIET_SECONDS:
            return
        self._shown = step
        line = f"{fraction:4.0%} {printable(stage)}"
        typer.echo(f"\r{line}\x1b[K" if self._live else line, err=True, nl=not self._live)

    def close(self) -> None:
        if self._live and self._shown:
            typer.echo("\r\x1b[K", err=True, nl=False)
