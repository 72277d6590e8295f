"""What a model says of its groups: their spreads, their levels, and what a reader should know of them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from vicore.design.members import Members
from vicore.errors import Error, invalid_spec
from vicore.groups.effects import GroupEffects
from vicore.groups.elimination import gains, times, traces
from vicore.groups.ledger import Taken
from vicore.groups.spreads import LARGEST
from vicore.inference.covariance import Inference
from vicore.inference.wald import critical_value
from vicore.names import listing, quote, suggestion
from vicore.numerics.arrays import Floats, Integers
from vicore.response.equations import is_canonical
from vicore.results import GroupLevel, GroupSummary, LevelEffect, Notice

Order = Literal["level", "lowest", "highest"]
_MANY_LEVELS = 10
#: The dispersion that is worth a notice. It narrows a level's interval, and passes for a spread.
_OVERDISPERSED = 1.2
#: The share of their effects that a tenth of the levels may lose for nothing. Past it, coverage is under 90%.
_OVERPOOLED = 0.2


def summaries(inference: Inference) -> Iterator[GroupSummary]:
    if (effects := inference.effects) is None:
        return
    for place, group in enumerate(inference.fitted.setup.design.plan.groups):
        grouping, covariance = effects.groups.groupings[place], effects.covariance(place)
        spreads = np.sqrt(np.maximum(covariance.diagonal(), 0))
        correlation = np.clip(covariance / np.outer(spreads, spreads), -1, 1)
        yield GroupSummary(
            name=group.name,
            n_levels=grouping.levels.count,
            std_dev=dict(zip(grouping.names, spreads.tolist(), strict=True)),
            correlation=correlation.tolist() if len(set(grouping.blocks)) < grouping.size else None,
        )


def _biased(inference: Inference) -> Iterator[Notice]:
    """Of the coefficients whose bias is over half of their mean squared error."""
    if (groups := inference.fitted.groups) is None:
        return
    setup = inference.fitted.setup
    bias, variances = setup.axes.transform @ groups.bias[groups.places], inference.covariance.diagonal()
    if len(leaning := np.flatnonzero(inference.has_error & (2 * bias**2 > variances))):
        amounts = ", ".join(f"{quote(setup.design.names[j])} by {bias[j]:+.2g}" for j in leaning[:5])
        message = (
            f"With so few rows a level, estimates lean more than they vary: about {amounts}. Their standard "
            "errors allow for that."
        )
        yield Notice(code="biased", message=message)


def _overpooling(own: Floats, noise: Floats, spread: Floats) -> Floats:
    """The share of its effects that each level loses to the common ridge, beyond what its own noise asks."""
    quietness = np.clip(traces(own) / np.maximum(noise, 1e-300), 1, 1e6)[:, None, None]
    kept, due = (traces(times(gains(each, spread), each)) for each in (own, own * quietness))
    return np.asarray((due - kept) / len(spread))


def _misjudged(effects: GroupEffects, place: int, name: str) -> Iterator[Notice]:
    """Of a spread that is too small."""
    spec, spread = effects.fitted.setup.spec, effects.groups.groupings[place].spread
    own, noise = effects.sample(place)
    if np.vdot(own.mean(axis=0), spread) > LARGEST / 4:
        message = (
            f"Next to how much the levels of {name} differ, the response hardly varies within them. Their "
            "spread and the errors that follow from it are too small. If each level has one value, fit one "
            "row for each, without the group; otherwise check for wild values."
        )
        yield Notice(code="constant_in_levels", message=message)
    is_uneven = spec.estimator == "vi" and not is_canonical(spec)
    if is_uneven and np.quantile(_overpooling(own, noise, spread), 0.9) > _OVERPOOLED:
        message = (
            f"The levels of {name} differ widely in their noise, and the VI estimate pools them all as "
            "the noisy ones need. The others are drawn too far to the middle, often beyond their "
            'intervals, and the spread is too small. Use "estimator": "mle".'
        )
        yield Notice(code="overpooled", message=message)


def group_notices(inference: Inference) -> Iterator[Notice]:
    if (effects := inference.effects) is None:
        return
    for place, group in enumerate(summaries(inference)):
        name = quote(group.name)
        yield from _misjudged(effects, place, name)
        if flat := [effect for effect, spread in group.std_dev.items() if not spread]:
            message = (
                f"The levels of {name} differ in {listing(flat)} by no more than chance, so that spread is "
                "zero, and the model is as it would be without it. Intervals take the zero as known."
            )
            yield Notice(code="zero_spread", message=message)
        if group.n_levels < _MANY_LEVELS:
            message = (
                f"{name} has only {group.n_levels} level{'s' * (group.n_levels > 1)}, so its spread is "
                "poorly known. Intervals take it as known, and are too narrow for an unseen level and for "
                "whatever varies only between levels."
            )
            yield Notice(code="few_levels", message=message)
    yield from _biased(inference)
    if inference.varies_beyond(_OVERDISPERSED):
        family = inference.fitted.setup.spec.family
        message = (
            f"The responses vary {inference.dispersion:.2g} times as much as the family allows, so the "
            "groups' spreads are too large and their levels' intervals too narrow. Use the family "
            f'"{"quasibinomial" if family.is_binomial else "quasipoisson"}".'
        )
        yield Notice(code="overdispersed", message=message)


def _sorting_key(labels: Floats) -> Floats:
    """Whole numbers by value, and other text by its characters."""
    texts = labels.tolist()
    keys = [text.zfill(40) if text.isdecimal() else text for text in texts]
    ranks = np.empty(len(keys), dtype=np.intp)
    ranks[sorted(range(len(keys)), key=keys.__getitem__)] = np.arange(len(keys))
    # Equal labels must tie, so that the next column decides.
    return np.array(list(map(dict(zip(texts, ranks.tolist(), strict=True)).__getitem__, texts)))


@dataclass(frozen=True, eq=False)
class LevelTable:
    """One group's levels."""

    inference: Inference
    effects: GroupEffects
    place: int

    @classmethod
    def named(cls, inference: Inference, name: str) -> "LevelTable":
        names = [group.name for group in inference.fitted.setup.design.plan.groups]
        if inference.effects is None or name not in names:
            hint = suggestion(name, names) if names else "Its formula has none, such as (1 | g)."
            raise Error("not_found", f"The model has no group {quote(name)}. {hint}")
        return cls(inference, inference.effects, names.index(name))

    @cached_property
    def _by_level(self) -> Integers:
        labels = self.effects.groups.groupings[self.place].levels.whole.labels
        return np.lexsort([_sorting_key(column) for column in labels.T[::-1]])

    @cached_property
    def _by_effect(self) -> Integers:
        groups, grouping = self.effects.groups, self.effects.groups.groupings[self.place]
        effects = Taken.all(groups).effects if grouping is groups.major else groups.effects[grouping.places]
        return np.argsort(effects @ grouping.whitening[0], kind="stable")

    def page(self, start: int, limit: int | None, order: Order, level: float) -> list[GroupLevel]:
        if order not in get_args(Order):
            raise invalid_spec("order", f"order must be one of {listing(get_args(Order))}.")
        if start < 0 or (limit or 0) < 0:
            raise invalid_spec("limit", "start and limit cannot be negative.")
        z, grouping = critical_value(level), self.effects.groups.groupings[self.place]
        ranked = self._by_level if order == "level" else self._by_effect[:: 1 if order == "lowest" else -1]
        chosen, run, size = ranked[start:][:limit], grouping.levels.whole, grouping.size
        if not len(chosen):
            return []
        # A row for each effect of each level, on which that effect's slope is 1 and all else is 0.
        codes, slopes = np.arange(len(chosen)).repeat(size), np.tile(np.eye(size), (len(chosen), 1))
        share = self.effects.share(self.place, Members(run.ids[chosen], run.labels[chosen], codes, slopes))
        follows, variance = self.effects.uncertainty([share], slice(None))
        errors = np.sqrt(self.inference.std_errors(follows) ** 2 + variance)
        effects = (
            LevelEffect(estimate=e, std_error=s, lower=e - z * s, upper=e + z * s)
            for e, s in zip(share.linear.tolist(), errors.tolist(), strict=True)
        )
        columns = [key.text for key in self.inference.fitted.setup.design.plan.groups[self.place].keys]
        return [
            GroupLevel(
                level=":".join(labels),
                key=dict(zip(columns, labels, strict=True)),
                n_obs=round(n_rows),
                effects={name: next(effects) for name in grouping.names},
            )
            for labels, n_rows in zip(run.labels[chosen].tolist(), share.n_rows.tolist(), strict=True)
        ]
