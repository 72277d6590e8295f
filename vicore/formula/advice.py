"""What to write in place of something that the grammar lacks."""

from collections.abc import Collection

from vicore.names import nearest, quote

_POWER = "For a power, write I(x^2)."
_LOGIC = 'A condition goes inside a call, as in I(x > 0 & g == "a").'
SYMBOL_HINTS = {
    "^": _POWER,
    "**": _POWER,
    "|": "A group goes in parentheses: (1 | g).",
    ",": "Give the formula alone; the table and the family go beside it.",
    "=": "To compare, write ==.",
    "$": "Write the column's name alone, without its table.",
    "[": "Columns are named, not indexed.",
    "~": "There is one '~', after the response. For \"not\", write '!'.",
    "and": "Write & for it.",
    "or": "Write | for it.",
    **dict.fromkeys(("<", "<=", ">", ">=", "==", "!=", "&", "!"), _LOGIC),
    **dict.fromkeys(("%%", "%/%"), "Arithmetic goes inside a call, as in I(x %% 7)."),
}

_CURES = {
    "Write ns(x, df=4) for a natural cubic spline.": "cr rcs nsk naturalSpline",
    'Write s(x, bs="cc") for a cyclic curve.': "cc pbc",
    "Give only its formula; the table and the family go beside it.": "lm glm glm.nb gam bam lmer glmer aov",
    "Write s(x) for a smooth curve.": "lo loess pspline pb ps cs smooth.spline",
    "Write bs(x, degree=1, knots=c(10, 20)) for a broken line.": "lsp lspline",
    "Write poly(x, 2) for a polynomial.": "pol orthpoly vander",
    "Write te(x, z) for a surface, or poly(x, 2) * poly(z, 2).": "t2 polym",
    "Write factor(x), which fits the same values.": "ordered as.ordered as.character str as_factor catg",
    "Write a:b for the combinations of two categories.": "interaction paste paste0",
    "Write relevel(x, ref=…) to choose the reference.": "fct_relevel reorder",
    "Write cut(x, quantile(x, 0:4/4), include.lowest=TRUE) for equal groups.": "qcut pd.qcut cut2 ntile",
    "Write cut(x, c(0, 10, Inf)) for intervals.": "pd.cut findInterval digitize",
    "Write ifelse(condition, a, b), which may be nested.": "if case_when recode select",
    "Write weekday(x), in which Monday is 1.": "wday weekdays dayofweek",
    "Write yday(x) for the day of the year.": "week isoweek dayofyear julian",
    "Write year(x), month(x), day(x), weekday(x), yday(x) or hour(x).": "format strftime months",
    "Write (1 | g) for an effect of each group, or C(g) for a fixed one.": "Error re frailty strata",
    'Set the spec\'s "covariance" to cluster the errors.': "cluster",
    'Set the spec\'s "weights".': "weights",
    "A row cannot read other rows, so add it to the table as a column.": "lag lead diff cumsum shift rank",
    "There are no survival models. Fit the events as poisson with offset(log(time)).": "Surv",
    "It belongs at the start: cbind(successes, failures) ~ x.": "cbind",
    "It is a term of its own: y ~ x + offset(log(n)).": "offset",
    "A list of values is an option, or follows %in%.": "c seq",
}
_INSTEAD = {name: cure for cure, names in _CURES.items() for name in names.split()}


def unknown_function(name: str, known: Collection[str]) -> str:
    bare = name.removeprefix("np.")
    owner, _, method = bare.rpartition(".")
    if bare in _INSTEAD:
        cure = _INSTEAD[bare]
    elif owner and method in known:
        cure = f"Write {method}(x)."
    elif close := nearest(bare, known):
        cure = f"The nearest is {close}()."
    else:
        cure = f"They are {', '.join(known)}."
    here = " here" * (bare in ("cbind", "offset", "c", "seq"))
    return f"{quote(name)} is not a function of formulas{here}. {cure}"
