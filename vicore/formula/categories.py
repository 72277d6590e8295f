"""The ways in which R and patsy make a category, and choose its reference."""

from dataclasses import replace

from vicore.columns.levels import spell
from vicore.formula.arithmetic import CATEGORIES, Arithmetic, literal
from vicore.formula.expressions import Recode, Variable
from vicore.formula.tokens import refuse
from vicore.names import quote
from vicore.terms.arguments import values
from vicore.terms.factor import Category
from vicore.terms.kind import Options, Value

#: The options that may be given by position, and those that must be named.
_OPTIONS = {
    "C": (("ref",), ("levels", "contrast")),
    "factor": (("levels", "labels"), ()),
    "as.factor": ((), ()),
    "relevel": (("ref",), ()),
}
_TREATMENT = ("Treatment", "contr.treatment", "treatment")
_OTHER_CONTRASTS = ("Sum", "Diff", "Helmert", "Poly", "sum", "helmert", "poly")


def _recoded(variable: Variable, options: Options) -> Variable:
    listed, labels = values(options, "levels"), values(options, "labels")
    if labels and len(labels) != len(listed):
        raise refuse("labels in factor() needs levels, with one for each: levels=c(0, 1), labels=c(…).")
    if not listed:
        return variable
    if len(set(listed)) < len(listed):
        raise refuse(f"The levels of {quote(variable.text)} list a value twice.")
    recode = Recode(variable.expression, tuple(map(literal, listed)), tuple(map(spell, labels or listed)))
    return Variable(recode, variable.text)


def _treatment(parser: Arithmetic) -> Value:
    """Its reference, or nothing."""
    called = parser.function
    parser.advance(2 if called else 1)
    return parser.arguments("Treatment", ("reference",), parser.value).get("reference", ()) if called else ()


def category(parser: Arithmetic) -> Variable:
    """At the call of one of `CATEGORIES`."""
    call, as_patsy = parser.advance(2).value, []

    def read(option: str) -> Value:
        word = parser.next.value if parser.next.kind == "name" else ""
        if word in _OTHER_CONTRASTS or (word.startswith("contr.") and word not in _TREATMENT):
            raise refuse(
                "Levels are contrasted only with a reference, which fits the same values. Write C(x)."
            )
        if word in _TREATMENT:
            as_patsy.append(word)
            return _treatment(parser)
        return parser.value(option)

    with parser.deeper():
        inner = category(parser) if parser.function in CATEGORIES else parser.plain()
    if parser.symbol != ")" and not parser.take(","):
        raise parser.unexpected("')'")
    options = parser.arguments(call, _OPTIONS[call][0], read, _OPTIONS[call][1])
    variable, given = _recoded(inner, options), values(options, "ref") + values(options, "contrast")
    if len(given) > 1 or (call == "relevel" and not given):
        raise refuse(f"ref in {call}() must be one level.")
    if not given:
        return variable if not variable.is_plain else replace(variable, kind=Category())
    kind, (reference,) = Category(spell(given[0])), given
    if isinstance(reference, float) and reference.is_integer() and (as_patsy or call == "relevel"):
        # A number is a position: to R always, and from 1; to patsy from 0, and only if it is no level.
        place = int(reference) if as_patsy else int(reference) - 1 if reference > 0 else None
        kind = replace(kind, place=place, place_first=not as_patsy)
    return replace(variable, kind=kind)
