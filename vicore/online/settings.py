"""Changing how a live model learns."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from vicore.design.plan import check_spec
from vicore.errors import Limits, invalid_spec
from vicore.spec.fit import FitSpec, parse_spec
from vicore.spec.online import OnlineSpec
from vicore.state.fitted import Fitted

#: What was accepted once met the limits of its day, and stays usable if they are lowered.
NO_LIMITS = Limits(
    coefficients=10**6, formula_length=10**9, formula_depth=100, max_iter=2**62, level_entries=2**62
)


def changed_spec(spec: FitSpec, settings: Mapping[str, Any]) -> FitSpec:
    """The settings that are not named stay, and None puts one back to its default."""
    online = dict(spec.online) | dict(settings)
    given = {name: v for name, v in online.items() if v is not None or name not in OnlineSpec.model_fields}
    changed = parse_spec(dict(spec) | {"online": given})
    check_spec(changed, NO_LIMITS)
    return changed


def with_spec(fitted: Fitted, spec: FitSpec) -> Fitted:
    """For a spec that reads the same columns into the same terms."""
    design = replace(fitted.setup.design, plan=replace(fitted.setup.design.plan, spec=spec))
    states = [fitted, *fitted.rivals]
    own, *others = (replace(state, setup=replace(state.setup, design=design)) for state in states)
    return replace(own, rivals=tuple(others))


def with_settings(fitted: Fitted, spec: FitSpec) -> Fitted:
    old, new, sa = fitted.setup.spec.online, spec.online, fitted.approximation
    if sa is not None and new.method != "sa":
        message = (
            '"sa" has kept no sums that "newton" could go on from. Refit under a spec with the new method.'
        )
        raise invalid_spec("online.method", message)
    if sa is not None and new.mu is not None:
        fitted = replace(fitted, approximation=replace(sa, mu=new.mu))
    if new.half_life != old.half_life:
        # The sums still weight their rows as before, until a refit ages them anew.
        aged = fitted.tally.n_rows > fitted.setup.record.n_initial
        wear = fitted.worn.changed(doubt=fitted.worn.doubt or ("reweighted" if aged else None))
        fitted = replace(fitted, life=None, loss=0.0, rivals=(), wear=wear)
    return with_spec(fitted, spec)
