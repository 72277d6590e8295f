import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial.legendre import Legendre

import vicore
from tests.effort import seeded
from vicore.formula.parser import parse_formula

RANDOM = np.random.default_rng(0)
N = 400
TABLE = {
    "a": RANDOM.choice(["p", "q", "r"], N),
    "b": RANDOM.choice(["u", "v"], N),
    "n": RANDOM.choice([2.0, 10.0, 2.5], N),
    "x": RANDOM.normal(size=N),
    "z": RANDOM.uniform(1, 2, N),
    "odd: name": RANDOM.normal(size=N),
    "y": RANDOM.normal(size=N),
}


def fit(formula, **fields):
    return vicore.fit(TABLE, formula=formula, **fields)


# The columns, and their order, are those of R's model.matrix.
@pytest.mark.parametrize(
    ("right", "names"),
    [
        ("1", "(Intercept)"),
        ("x:z + b", "(Intercept) b[v] x:z"),
        ("a * b", "(Intercept) a[q] a[r] b[v] a[q]:b[v] a[r]:b[v]"),
        ("b + b:a", "(Intercept) b[v] b[u]:a[q] b[v]:a[q] b[u]:a[r] b[v]:a[r]"),
        ("0 + a + b", "a[p] a[q] a[r] b[v]"),
        ("x + b - 1", "x b[u] b[v]"),
        ("x:b", "(Intercept) x:b[u] x:b[v]"),
        ("a:z + b:z - 1", "a[p]:z a[q]:z a[r]:z z:b[v]"),
        ("(x + z):b + x", "(Intercept) x x:b[v] z:b[u] z:b[v]"),
        ("x * z * b - x:z:b", "(Intercept) x z b[v] x:z x:b[v] z:b[v]"),
        ("b/a", "(Intercept) b[v] b[u]:a[q] b[v]:a[q] b[u]:a[r] b[v]:a[r]"),
        ("x + x + x:x", "(Intercept) x"),
        (". - a - `odd: name` - n", "(Intercept) b[v] x z"),
        ("C(n)", "(Intercept) n[2.5] n[10]"),
        ("C(n, ref=10) + C(a, ref='q')", "(Intercept) n[2] n[2.5] a[p] a[r]"),
        ("log(z) + I(x^2) + legendre(x, degree=1)", "(Intercept) log(z) I(x^2) legendre(x)[1]"),
        ("s(x, k=4)", "(Intercept) s(x)[1] s(x)[2] s(x)[3]"),
        ("X + Z", "(Intercept) X Z"),
    ],
)
def test_names_and_order(right, names):
    assert fit(f"y ~ {right}").names == names.split()


@pytest.mark.parametrize(
    ("text", "compute"),
    [
        ("I(-x^2 + 2*z - 1/z)", lambda x, z: -(x**2) + 2 * z - 1 / z),
        ("I(z^-x^2)", lambda x, z: z ** -(x**2)),
        ("I(x - z - 1e-1*x/z/2)", lambda x, z: x - z - 0.1 * x / z / 2),
        ("log1p(sqrt(z) * (x + 9))", lambda x, z: np.log1p(np.sqrt(z) * (x + 9))),
    ],
)
def test_arithmetic_follows_the_usual_precedence(text, compute):
    expected = np.polyfit(compute(TABLE["x"], TABLE["z"]), TABLE["y"], 1)[::-1]
    np.testing.assert_allclose(fit(f"y ~ {text}").coef, expected, rtol=1e-8)


@pytest.mark.parametrize("copies", [1, 30])
def test_interactions_of_levels_and_bases_are_their_products(copies):
    """With 30 copies the matrix is kept as codes."""
    table = {name: np.tile(values, copies) for name, values in TABLE.items()}
    model = vicore.fit(table, formula="y ~ a * legendre(x, degree=2, lower=-5, upper=5) * b")
    u = table["x"] / 5
    parts = {f"legendre(x)[{k}]": Legendre.basis(k)(u) - Legendre.basis(k)(0) for k in (1, 2)}
    parts |= {f"{name}[{level}]": table[name] == level for name in "ab" for level in set(table[name])}
    X = np.column_stack(
        [np.prod([parts.get(p, 1 + 0 * u) for p in name.split(":")], axis=0) for name in model.names]
    )
    np.testing.assert_allclose(model.coef, np.linalg.lstsq(X, table["y"])[0], atol=1e-8)


def test_response_and_features_are_taken_literally():
    table = {"": np.arange(N), "log(x)": TABLE["x"], "a + b": TABLE["b"], "w": TABLE["z"], "y ~": TABLE["y"]}
    assert vicore.fit(table, response="y ~", weights="w").names == ["(Intercept)", "log(x)", "a + b[v]"]
    assert vicore.fit(table, response="y ~", features=["log(x)"], intercept=False).names == ["log(x)"]


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("y ~ __import__('os').system('true')", "not a function"),
        ("y ~ I(x.__class__[0])", "'['"),
        ("y ~ x^2", "I(x^2)"),
        ("y ~ x:(1 | a)", "only be added"),
        ("y ~ x - (1 | a)", "only be added"),
        ("y ~ ((1 | a) | b)", "only be added"),
        ("y ~ x | a", "in parentheses"),
        ("y ~ x z", "character 7"),
        ("y ~ (x", "')'"),
        ("x + z", "'~'"),
        ("y ~ y", "own feature"),
        ("y ~ 0", "no coefficients"),
        ("y ~ s(x, kk=4)", "'k'"),
        ("y ~ s(x, k=2.5)", "whole number"),
        ("y ~ s(x, z)", "one column"),
        ("y ~ s(x):s(z)", "cannot interact"),
        ("y ~ log(s(x))", "makes a term"),
        ("y ~ C(a, ref='pp')", "'p'"),
        ("y ~ a + C(a)", "share the name"),
        ("y ~ s(x) + s(x, k=5)", "share the name"),
        ("y ~ " + "(" * 5000 + "x" + ")" * 5000, "nests deeper"),
        ("y ~ I(" + "-" * 5000 + "x)", "nests deeper"),
        ("y ~ x" + " + x" * 20_000, "characters"),
        ("y ~ " + " * ".join(f"I(x + {i})" for i in range(60)), "limit of 2,000"),
    ],
    ids=lambda text: text[:30],
)
def test_a_bad_formula_is_refused_with_its_cause(formula, words):
    with pytest.raises(vicore.Error) as caught:
        fit(formula)
    assert caught.value.code == "invalid_spec"
    assert words in caught.value.detail


def test_groups_are_lifted_out_of_the_right_side():
    formula = parse_formula("y ~ (x || a/b) + s(n, bs='re')")
    assert formula.right == "1"
    assert [group.correlated for group in formula.groups] == [False, True]
    assert (formula.groups[1].effects, formula.groups[1].by.text) == ("1", "n")


PIECES = [
    *"xzab+-*:()~.,=^/01`'",
    " ",
    "y",
    "s(",
    "C(",
    "I(",
    "log(",
    "legendre(",
    *[
        "poly(",
        "ns(",
        "cut(",
        "scale(",
        "ifelse(",
        "offset(",
        "factor(",
        "c(",
        "%in%",
        "==",
        ">",
        "&",
        "|",
        "!",
    ],
    "k=",
    "ref=",
    "4",
    "1e999",
    "é",
]


@seeded(500)
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.text(max_size=20))
def test_any_text_fits_or_is_refused(right):
    try:
        model = fit(f"y ~ {right}")
    except vicore.Error as error:
        code = error.code
    else:
        assert len(model.names) == len(set(model.names)) == len(model.coef)
        return
    assert code in ("invalid_spec", "unknown_column", "invalid_data")


@seeded(100)
@given(st.text(min_size=1, max_size=20))
def test_backticks_carry_any_name(name):
    escaped = name.replace("\\", "\\\\").replace("`", "\\`")
    variable = parse_formula(f"y ~ `{escaped}`").right
    assert (variable.expression, variable.name) == (name, name)
