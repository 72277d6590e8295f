"""A state as plain fields and arrays, which both stored forms hold; and format 1's fields as today's."""

import math
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from vicore.model.levels import groups_fields, groups_of
from vicore.solvers.penalties import Strengths
from vicore.state.fitted import Approximation, Fitted, Setup
from vicore.state.monitor import Monitor, RecentScores
from vicore.state.wear import Wear
from vicore.sums.baseline import Anchor, Baseline
from vicore.sums.meat import Tally

Fields = dict[str, Any]
_AS_THEY_ARE = ("score", "jacobian", "meat", "lagged", "life", "loss")


def _sums_fields(fitted: Fitted) -> Fields:
    plain = {name: getattr(fitted, name) for name in _AS_THEY_ARE}
    wear = fitted.wear and dict(fitted.wear)
    plain |= {"baseline": fitted.baseline, "groups": fitted.groups and groups_fields(fitted.groups)}
    plain |= {"fold": _sums_fields(fitted.fold)} if fitted.fold else {}
    return {"theta": fitted.coords, **plain, "tally": fitted.tally, "wear": wear}


def state_fields(fitted: Fitted) -> Fields:
    monitor, sa = fitted.monitor, fitted.approximation
    strengths = (rival.setup.strengths for rival in fitted.rivals)
    return _sums_fields(fitted) | {
        "monitor": dict(monitor) | {"scores": monitor.scores and dict(monitor.scores)},
        "approximation": sa and asdict(sa),
        "rivals": [
            _sums_fields(rival) | {"strengths": [own.l1, own.l2, *own.smoothing]}
            for rival, own in zip(fitted.rivals, strengths, strict=True)
        ],
    }


def _with_nans(fields: Any) -> Fields:
    return {name: math.nan if value is None else value for name, value in dict(fields).items()}


def _baseline_of(fields: Any) -> Baseline:
    sums = _with_nans(fields)
    return Baseline(Anchor(**_with_nans(sums.pop("anchor"))), **sums)


def _sums_of(setup: Setup, fields: Mapping[str, Any]) -> Fitted:
    tally = Tally(**_with_nans(fields["tally"]))
    baseline = fields.get("baseline") and _baseline_of(fields["baseline"])
    wear = fields.get("wear") and Wear.model_construct(**dict(fields["wear"]))
    plain = {name: fields[name] for name in _AS_THEY_ARE if name in fields}
    groups = fields.get("groups") and groups_of(setup.design, dict(fields["groups"]))
    plain["fold"] = _sums_of(setup, fields["fold"]) if "fold" in fields else None
    return Fitted(setup, fields["theta"], tally=tally, wear=wear, baseline=baseline, groups=groups, **plain)


def state_of(setup: Setup, fields: Mapping[str, Any]) -> Fitted:
    monitor, sa, rivals = dict(fields["monitor"]), fields["approximation"], []
    if scores := monitor.get("scores"):
        given: Fields = dict(scores)
        given["names"] = tuple(given["names"])
        monitor["scores"] = RecentScores.model_construct(**given)
    for rival in fields.get("rivals", ()):
        l1, l2, *smoothing = rival["strengths"]
        rivals.append(_sums_of(setup.with_strengths(Strengths(l1, l2, tuple(smoothing))), rival))
    return replace(
        _sums_of(setup, fields),
        monitor=Monitor.model_construct(**monitor),
        approximation=sa and Approximation(**sa),
        rivals=tuple(rivals),
    )


def from_format_1(state: Mapping[str, Any], n_initial: int) -> Fields:
    """Its drift test followed the loss, and only the finding carries over. It did not measure staleness."""
    monitor, tally = state["monitor"], state["tally"]
    streamed = tally["n_rows"] > n_initial and (monitor["recent_weight"] > 0 or monitor["count"] < 50)
    wear = Wear.new(tally["n_rows"], tally["weight"], 0.0, 0.0, np.zeros((2, len(state["theta"]))))
    wear = wear.changed(doubt="unmeasured" if streamed else None)
    return {**state, "monitor": {"drift_at": monitor["drift_at"]}, "wear": dict(wear)}
