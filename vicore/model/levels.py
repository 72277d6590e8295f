"""A state's groups as plain fields and arrays, and what imported ones must satisfy."""

from collections.abc import Mapping
from dataclasses import fields as fields_of
from typing import Any

import numpy as np

from vicore.design.encoding import Design
from vicore.design.members import hashes_of, ids_of
from vicore.design.slopes import SlopeDesign, slope_designs
from vicore.errors import Limits
from vicore.fitting.census import check_size
from vicore.groups.projection import projected
from vicore.model.checks import require
from vicore.model.document import GroupsDocument
from vicore.numerics.arrays import Floats
from vicore.state.fitted import Fitted
from vicore.state.groups import AT, PULL, Grouping, Groups
from vicore.state.levels import Levels, Run, padded

_FIELD = "state.groups"


def groups_fields(groups: Groups) -> dict[str, Any]:
    def grouping_fields(each: Grouping) -> dict[str, Any]:
        run = each.levels.whole
        sums = padded(run.sums, each.size + groups.width) if each is groups.major else None
        own = {"whitening": each.whitening, "spread": each.spread}
        return own | {"labels": run.labels.T.tolist(), "marks": run.marks, "sums": sums}

    plain = {field.name: getattr(groups, field.name) for field in fields_of(groups)}
    return plain | {
        "places": groups.places.tolist(),
        "groupings": list(map(grouping_fields, groups.groupings)),
    }


def _grouping_of(slopes: SlopeDesign, fields: Mapping[str, Any]) -> Grouping:
    ids, labels = ids_of(list(map(hashes_of, fields["labels"]))), np.array(fields["labels"], dtype=object).T
    sums = np.zeros((len(ids), 2, len(slopes.names), 0)) if fields["sums"] is None else fields["sums"]
    order = slice(None) if (ids[1:] > ids[:-1]).all() else np.argsort(ids)
    run = Run(ids[order], labels[order], fields["marks"][order], sums[order])
    return Grouping(slopes.names, slopes.blocks, fields["whitening"], fields["spread"], Levels.of(run))


def groups_of(design: Design, fields: Mapping[str, Any]) -> Groups:
    pairs = zip(slope_designs(design), fields["groupings"], strict=True)
    groupings = tuple(_grouping_of(slopes, dict(each)) for slopes, each in pairs)
    return Groups(**{**fields, "groupings": groupings, "places": np.array(fields["places"], dtype=np.intp)})


def check_shapes(design: Design, document: GroupsDocument | None) -> None:
    slopes = slope_designs(design)
    n_groups = 0 if document is None else len(document.groupings)
    require(n_groups == len(slopes) and (document is None) == (not slopes), _FIELD, "be the formula's groups")
    if document is None:
        return
    width = len(document.effects)
    dense = document.origin, document.effects, document.bias, document.sums, document.eliminated
    wanted = [(design.width,), (width,), (width,), (2, width, width), (3, width, width), (4,)]
    fits = [array.shape for array in (*dense, document.totals)] == wanted and document.largest < n_groups
    require(fits and len(document.places) == design.width, _FIELD, "have an entry for each place")
    for place, (own, each) in enumerate(zip(slopes, document.groupings, strict=True)):
        own.check()
        size, count = len(own.names), len(each.marks)
        strips = (count, 2, size, size + width) if place == document.largest else None
        shapes = [
            None if a is None else a.shape for a in (each.whitening, each.spread, each.marks, each.sums)
        ]
        fits = shapes == [(size, size), (size, size), (count, PULL.start + size), strips]
        fits &= list(map(len, each.labels)) == [count] * len(own.group.keys)
        require(fits, f"{_FIELD}.groupings", "have an entry for each level and effect")


def _is_semidefinite(squares: Floats) -> bool:
    values = np.linalg.eigvalsh(squares)
    symmetric = np.allclose(squares, squares.swapaxes(-1, -2), rtol=1e-6, atol=1e-9 * np.abs(squares).max())
    return symmetric and bool((values[..., 0] >= -1e-9 * values[..., -1]).all())


def check_groups(fitted: Fitted, limits: Limits) -> None:
    if (groups := fitted.groups) is None:
        return
    major, run = groups.major, groups.major.levels.whole
    check_size(fitted.setup.design, groups, len(run), groups.width, limits)
    places = np.concatenate([[0], groups.places, *(each.places.ravel() for each in groups.minors.values())])
    require(np.array_equal(np.sort(places), np.arange(groups.width)), _FIELD, "use each place once")
    for each in groups.groupings:
        own = each.levels.whole
        require((own.ids[1:] > own.ids[:-1]).all(), f"{_FIELD}.groupings", "name each level once")
        require((own.marks[:, : PULL.start] >= 0).all(), f"{_FIELD}.groupings", "have no negative marks")
        require(_is_semidefinite(each.spread), f"{_FIELD}.groupings", "have spreads that are covariances")
    sound = (run.marks[:, AT] <= groups.clock).all() and _is_semidefinite(run.sums[:, 0, :, : major.size])
    require(sound and (groups.totals >= 0).all(), _FIELD, "hold sums of squares")
    try:
        derived = projected(fitted, groups).jacobian
    except np.linalg.LinAlgError:
        derived = np.nan * fitted.jacobian
    sizes = np.sqrt(groups.sums[0, groups.places, groups.places])
    agree = np.abs(derived - fitted.jacobian) <= 1e-6 * np.outer(sizes, sizes)
    require(agree.all(), _FIELD, "agree with state.jacobian")
