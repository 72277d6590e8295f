"""Formulas: whatever the parser accepts must be planned, fitted, stored and used, or be refused."""

import random
import re

import atheris
import numpy as np

from fuzz.harness import run

with atheris.instrument_imports(include=["vicore.formula", "vicore.terms", "vicore.design"]):
    import vicore
    from vicore.formula.dates import PARTS
    from vicore.formula.functions import FUNCTIONS, OPERATORS
    from vicore.formula.transforms import TRANSFORMS
    from vicore.terms.catalogue import KINDS

_draw = np.random.default_rng(0)
ROWS = {
    **{name: _draw.uniform(0.1, 9, 40) for name in ("x", "z", "unit price")},
    "u": [None, -1.0, 0.0, 2.0, 2.0] * 8,
    "y": _draw.integers(1, 4, 40),
    "n": _draw.integers(4, 8, 40),
    "g": ["a", "b", "c", "a"] * 10,
    "b": _draw.random(40) < 0.5,
    "t": [f"2024-{1 + i % 12:02}-{1 + i % 27:02}T{i % 24:02}:30+01:00" for i in range(40)],
}
LIMITS = vicore.Limits(coefficients=40)
SEEDS = [
    "y ~ x",
    "y ~ . - 1",
    "log(y) ~ 0 + x*g + (z + u):b - x:g",
    '`unit price` ~ C(n, ref="7") + log1p(x) + sqrt(z)',
    "y ~ I(x^2 - 3 * (z / 1e-3)) + legendre(x, degree=3, lower=-1, upper=1.5)",
    "y ~ s(x, k=5, shape='increasing') + s(z, k=4):b",
    "y ~ g/x + (x + z + b)^2 + u %in% g + offset(log(n))",
    "cbind(y, n - y) ~ relevel(factor(g), ref=2) + C(n, Treatment(reference=5))",
    "cbind(y, n) ~ factor(g, levels=c('b', 'a'), labels=['p', 'q'])",
    "y > 1 ~ I(g == 'a' & !b | u %in% 0:2) + ifelse(is.na(u), 0, np.log(u + 2))",
    "y ~ ifelse(x > 4, 'far', g) + pmin(x, 2 * pi) + I(n %% 2) + Q('unit price')",
    "y ~ cut(x, 3) + cut(z, c(-Inf, median(z), 8), right=F, include.lowest=TRUE)",
    "scale(y) ~ poly(scale(x), 2) + bs(z, df=4, degree=2) + ns(u, knots=(0, 1))",
    "y ~ ns(x, knots=quantile(x, seq(0.2, 0.8, by=0.3)), Boundary.knots=c(1, 8))",
    "y ~ factor(weekday(t)) + s(hour(t), bs='cc', k=4) + I(t >= as.Date('2024-06-01'))",
    "y ~ te(x, z, k=c(3, 3), by=b) + (1 + x || g)",
    "y ~ x + (1 | g) + (0 + z | n)",
    "log(y) ~ poly(x, 2) + (b | g/n) + s(u, bs='re')",
    "cbind(y, n) ~ (scale(x) | g:b) + (1 | month(t))",
    "y > 1 ~ offset(log(z)) + (0 + g || cut(x, 4))",
]
CALLS = [*KINDS, *FUNCTIONS, *TRANSFORMS, *PARTS, "c", "seq", "offset", "factor"]
WORDS = [
    *(f"{name}(" for name in CALLS),
    *(f"{name}=" for kind in KINDS.values() for name in (*kind.options, "ref", "levels", "breaks", "by")),
    *OPERATORS,
    *("%in%", "**", "||", "TRUE", "NA", "Inf", "pi", "'a'", "1e999", "1e49", "1e-300", "`", "é", "²"),
]

_PIECE = re.compile(r"(?<![\w.'])(?:[\w.]+\((?:[^()]|\([^()]*\))*\)|'\w*'|[\w.]+(?![\w.(=]))")
_FOUND = (_PIECE.match(seed, start) for seed in SEEDS for start in range(len(seed)))
PIECES = sorted({*(found[0] for found in _FOUND if found), "0", "-1", "NA", "1e49", "1e-300"})


def mutate(data: bytes, most: int, seed: int) -> bytes:
    """Changed bytes seldom parse, so most changes swap a name, a value or a call for another."""
    draw, text = random.Random(seed), data.decode(errors="replace")
    if draw.random() < 0.2 or not (old := _PIECE.search(text, draw.randrange(len(text) + 1))):
        return atheris.Mutate(data, most)
    other, operator = draw.choice(PIECES), draw.choice([*OPERATORS, ":", "%in%"])
    grouped = f"({old[0]} {draw.choice(['|', '||'])} {other})"
    new = draw.choice([other, grouped, f"{draw.choice(CALLS)}({old[0]})", f"{old[0]} {operator} {other}"])
    return (text[: old.start()] + new + text[old.end() :]).encode()[:most]


def use(data: bytes) -> None:
    formula = data.decode(errors="replace")
    family = "binomial" if formula.startswith(("cbind", "y >")) else "gaussian"
    model = vicore.fit(ROWS, formula=formula, family=family, limits=LIMITS)
    try:
        copy = vicore.Model.from_json(model.to_json())
    except vicore.Error as error:
        raise AssertionError("A model's own export was refused.") from error
    copy.effects()
    for group in copy.describe().groups:
        copy.group_levels(group.name)
    copy.predict_row({name: values[1] for name, values in ROWS.items()})
    copy.predict(ROWS, interval="prediction", unknown="null", new_level="average")
    copy.update(ROWS)
    vicore.empty(model.spec).update({name: values[:3] for name, values in ROWS.items()}).update(ROWS)


if __name__ == "__main__":
    run(use, [seed.encode() for seed in SEEDS], WORDS, custom_mutator=mutate)
