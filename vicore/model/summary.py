"""A model's description as text, laid out after R's summary()."""

import textwrap
from collections.abc import Sequence

from vicore.results import Diagnostics, ModelDescription
from vicore.spec.parts import Choice

_STARS = ((0.001, "***"), (0.01, "**"), (0.05, "*"), (0.1, "."))


def _printable(text: str) -> str:
    """A name must not move the terminal's cursor."""
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _number(value: float | None, style: str = ".5g") -> str:
    return "NA" if value is None else format(value, style)


def _aligned(values: Sequence[float | None]) -> list[str]:
    """With one number of decimals, enough for the smallest, unless the sizes differ too much for that."""
    sizes = [abs(value) for value in values if value]
    if not sizes or min(sizes) < 1e-5 or max(sizes) >= 1e7:
        return [_number(value, ".3e" if value else "g") for value in values]
    decimals = next(d for d in range(2, 9) if min(sizes) * 10**d >= 100)
    return [_number(value, f".{max(decimals, 4) if max(sizes) < 100 else decimals}f") for value in values]


def _p_value(value: float | None) -> list[str]:
    if value is None:
        return ["NA", ""]
    return [
        "<2e-16" if value < 2e-16 else f"{value:.3g}",
        next((s for limit, s in _STARS if value < limit), ""),
    ]


def _table(header: list[str], rows: list[list[str]]) -> list[str]:
    cells = [[*header, ""], *([_printable(row[0]), *row[1:]] for row in rows)]
    widths = [max(len(row[i]) for row in cells) for i in range(len(header))]
    return [
        ("  ".join([name.ljust(widths[0]), *map(str.rjust, numbers, widths[1:])]) + " " + stars).rstrip()
        for name, *numbers, stars in cells
    ]


def _choice(choice: Choice) -> str:
    parameters = ", ".join(f"{name}={value}" for name, value in choice.parameters.items())
    return textwrap.shorten(f"{choice.name}({parameters})" if parameters else choice.name, 100)


def _heading(model: ModelDescription) -> list[str]:
    spec = model.spec
    roles = [
        f"{role.title()}: {name}" + f" ({spec.weight_type})" * (role == "weights")
        for role in ("offset", "exposure", "trials", "weights")
        if (name := getattr(spec, role))
    ]
    kinds = (
        f"Family: {_choice(spec.family)}   Link: {_choice(spec.chosen_link)}   Estimator: "
        f"{spec.estimator.upper()}"
    )
    lines = [f"Formula: {spec.written}", kinds, *(["   ".join(roles)] if roles else [])]
    if model.penalty is not None:
        lines.append(
            f"Penalty: l1 = {model.penalty.l1:.4g}, l2 = {model.penalty.l2:.4g}"
            + " (cross-validated)" * bool(model.penalty.path)
        )
    return [_printable(line) for line in lines]


def _tables(model: ModelDescription, curves: Sequence[str]) -> list[str]:
    hidden = tuple(name + "[" for name in curves)
    shown = [c for c in model.coefficients if not c.name.startswith(hidden)]
    numbers = _aligned([c.estimate for c in shown]), _aligned([c.std_error for c in shown])
    clustered = any(c.p_value_f is not None for c in model.coefficients)
    rows = [
        [c.name, e, s, _number(c.z, ".2f"), *_p_value(c.p_value_f if clustered else c.p_value)]
        for c, e, s in zip(shown, *numbers, strict=True)
    ]
    lines = ["", f"Coefficients ({_printable(_choice(model.spec.covariance))} standard errors):"]
    letter = "t" if clustered else "z"
    lines += _table(["", "Estimate", "Std. Error", f"{letter} value", f"Pr(>|{letter}|)"], rows)
    joint = [term for term in model.terms if term.df > 1 or term.edf is not None]
    if joint:
        rows = [
            [
                t.name,
                "" if t.edf is None else f"{t.edf:.2f}",
                str(t.df),
                _number(t.statistic, ".2f"),
                *_p_value(t.p_value_f if clustered else t.p_value),
            ]
            for t in joint
        ]
        lines += [
            "",
            "Terms (Wald tests, by Hotelling's F):" if clustered else "Terms (Wald tests):",
            *_table(
                [
                    "",
                    "edf" * any(row[1] for row in rows),
                    "df",
                    "Chisq",
                    "Pr(>F)" if clustered else "Pr(>Chisq)",
                ],
                rows,
            ),
        ]
    return [*lines, "---", "Signif. codes:  0 '***' 0.001 '**' 0.01 '*' 0.05 '.' 0.1 ' ' 1"]


def _groups(model: ModelDescription) -> list[str]:
    rows = []
    for group in model.groups:
        for k, (effect, spread) in enumerate(group.std_dev.items()):
            label = f"{group.name} ({group.n_levels:,} levels): {effect}" if not k else f"  {effect}"
            correlations = (
                _number(each, ".2f") for each in (group.correlation[k][:k] if group.correlation else ())
            )
            rows.append([label, _number(spread, ".4g"), " ".join(correlations), ""])
    header = ["", "Std. Dev.", "Corr" * any(row[2] for row in rows)]
    return ["", "Groups:", *_table(header, rows)] if rows else []


def _measures(figures: Diagnostics, n_obs: int) -> list[str]:
    theta = "" if figures.theta is None else f"   Theta: {figures.theta:.4g}"
    deviance, dispersion = _number(figures.deviance, ",.7g"), _number(figures.dispersion, ".4g")
    criteria = {
        "Null deviance": figures.null_deviance,
        "Log-likelihood": figures.log_likelihood,
        "AIC": figures.aic,
        "BIC": figures.bic,
    }
    # Models are compared by differences in these, so even a large one keeps a decimal.
    shown = [
        f"{name}: {value:{',.1f' if 1e6 <= abs(value) < 1e12 else ',.7g'}}"
        for name, value in criteria.items()
        if value is not None
    ]
    first = f"Rows: {n_obs:,}   Deviance: {deviance}   Dispersion: {dispersion}{theta}"
    return [first, "   ".join(shown)] if shown else [first]


def summarise(model: ModelDescription, curves: Sequence[str]) -> str:
    """The terms in `curves` show their joint test alone."""
    lines = _heading(model)
    if (figures := model.diagnostics) is not None:
        lines += [*_tables(model, curves), *_groups(model), "", *_measures(figures, model.n_obs)]
    if (solver := model.solver) is not None:
        ending = "converged in" if solver.converged else "stopped short after"
        lines.append(
            f"Solver: {solver.name}, {ending} {solver.iterations:,} iteration{'s' * (solver.iterations != 1)}"
        )
    for notice in model.notices:
        lines += ["", textwrap.fill(_printable(f"Note ({notice.code}): {notice.message}"), 100)]
    return "\n".join(lines)
