"""Every link, by the name that a spec gives it."""

from functools import lru_cache

from vicore.response.links import irregular, regular
from vicore.response.links.base import Link
from vicore.results import LinkDescription
from vicore.spec.parts import LinkSpec

LINKS: dict[str, type[Link]] = {
    "identity": regular.Identity,
    "log": regular.Log,
    "logit": regular.Logit,
    "probit": regular.Probit,
    "cloglog": regular.Cloglog,
    "cauchit": regular.Cauchit,
    "arctan": regular.Cauchit,
    "softplus": regular.Softplus,
    "relu": irregular.Relu,
    "clipped_exp": irregular.ClippedExp,
    "gmm_cdf": regular.GmmCdf,
    "inverse": regular.Inverse,
    "neg_log": regular.NegLog,
    "sine": irregular.Sine,
    "piecewise_linear": irregular.PiecewiseLinear,
    "sqrt": irregular.Sqrt,
}


@lru_cache(maxsize=256)
def make_link(spec: LinkSpec) -> Link:
    return LINKS[spec.name](**spec.parameters)


def catalogue() -> list[LinkDescription]:
    return [
        LinkDescription(
            name=name,
            formula=link.formula,
            parameters=LinkSpec.takes.get(name, ()) + LinkSpec.needs.get(name, ()),
            description=link.__doc__ or "",
        )
        for name, link in LINKS.items()
    ]
