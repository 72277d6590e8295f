"""A formula's text as tokens, and a cursor that moves over them."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import NamedTuple

from vicore.errors import Error, invalid_spec
from vicore.formula.advice import SYMBOL_HINTS
from vicore.names import quote

_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)L?
      | Q\(\s*(?P<quoted>"[^"]+"|'[^']+')\s*\)
      | (?:(?:base|stats|splines|mgcv|lubridate|dplyr)::)?
        (?P<name>(?:[^\W\d]|\.(?=[\w.]))[\w.\u0300-\u036f]*)
      | (?P<backticked>`(?:[^`\\]|\\.)+`)
      | (?P<text>"[^"]*"|'[^']*')
      | (?P<symbol>\*\*|\|\||&&|//|[<>=!]=|%(?:in%|/%|%)?|[-+*/^:~(),=.|&!<>\[\]])
      | (?P<other>\S)""",
    re.VERBOSE | re.DOTALL,
)


class Token(NamedTuple):
    kind: str
    value: str
    #: As it appears in a coefficient's name.
    shown: str
    start: int
    end: int


def _tokens(text: str) -> Iterator[Token]:
    for match in _TOKEN.finditer(text):
        kind = match.lastgroup or ""
        value = match[kind][1:-1] if kind in ("backticked", "quoted", "text") else match[kind]
        if kind == "backticked":
            value = re.sub(r"\\([`\\])", r"\1", value)
        shown = match[kind] if kind == "text" else value
        yield Token("backticked" if kind == "quoted" else kind, value, shown, *match.span())
        if kind == "other":
            break
    yield Token("end", "", "", len(text), len(text))


def refuse(message: str) -> Error:
    return invalid_spec("formula", message)


class Cursor:
    def __init__(self, text: str, max_depth: int) -> None:
        self.tokens = list(_tokens(text))
        self.position = self.depth = 0
        self.max_depth = max_depth

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    @property
    def symbol(self) -> str | None:
        return self.next.value if self.next.kind == "symbol" else None

    def name_before(self, symbol: str) -> str | None:
        followed = self.next.kind == "name" and self.tokens[self.position + 1][:2] == ("symbol", symbol)
        return self.next.value if followed else None

    @property
    def function(self) -> str | None:
        """The function whose call begins here."""
        return self.name_before("(")

    def advance(self, count: int = 1) -> Token:
        self.position += count
        return self.tokens[self.position - count]

    def take(self, *symbols: str) -> str | None:
        return self.advance().value if self.symbol in symbols else None

    def unexpected(self, wanted: str) -> Error:
        token = self.next
        found = "its end" if token.kind == "end" else f"{quote(token.value)} at character {token.start + 1}"
        hint = SYMBOL_HINTS.get(token.value, "A name with spaces or signs goes in `backticks`.")
        return refuse(f"The formula needs {wanted}, but has {found}. {hint}")

    def expect(self, symbol: str) -> None:
        if not self.take(symbol):
            raise self.unexpected(quote(symbol))

    @contextmanager
    def deeper(self, by: int = 1) -> Iterator[None]:
        self.depth += by
        if self.depth > self.max_depth:
            raise refuse(f"The formula nests deeper than the limit of {self.max_depth}.")
        yield
        self.depth -= by

    def written(self, start: int) -> str:
        """What has been read since `start`, with single spaces and no backticks."""
        tokens = self.tokens[start : self.position]
        return tokens[0].shown + "".join(" " * (b.start > a.end) + b.shown for a, b in pairwise(tokens))

    def compact(self, start: int) -> str:
        """The same in a form that spacing does not change, and that no other expression has."""
        tokens = self.tokens[start : self.position]
        return "".join(f"`{t.value!r}`" if t.kind == "backticked" else t.shown for t in tokens)
