"""The formula parser."""

import atheris

from fuzz.harness import run

with atheris.instrument_imports(include=["vicore"]):
    from vicore import Limits
    from vicore.formula.parser import parse_formula

SEEDS = [
    "y ~ x",
    "y ~ . - 1",
    "log(y) ~ 0 + a*b + (c + d):e - a:b",
    '`unit price` ~ C(hour, ref="7") + log1p(x) + sqrt(z)',
    "y ~ I(x^2 - 3 * (z / 1e-3)) + legendre(x, degree=3, lower=-1, upper=1.5)",
    "y ~ s(t, k=10, shape='increasing') + s(u):g",
]
WORDS = [
    "C(",
    "I(",
    "s(",
    "log(",
    "legendre(",
    "ref=",
    "k=",
    "degree=",
    "shape=",
    "**",
    "1e999",
    "`",
    "é",
    "²",
]


def parse(data: bytes) -> None:
    parse_formula(data.decode(errors="replace"), Limits())


if __name__ == "__main__":
    run(parse, [seed.encode() for seed in SEEDS], WORDS)
