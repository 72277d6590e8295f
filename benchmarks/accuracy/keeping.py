"""A stream as the service keeps it, with every refit done at once, and its distance from a fresh fit."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

import vicore
from service.fits.background import RETRY_GROWTH
from vicore.model import upkeep


class Kept(NamedTuple):
    model: vicore.Model
    #: The refits so far, and the rows that they have read.
    n_refits: int
    n_read: int
    #: The codes that the update gave.
    notices: list[str]


def kept(
    model: vicore.Model, rows: pa.Table, batch: int, *, refits: bool = True, may_fail: bool = False
) -> Iterator[Kept]:
    """After each batch of the rows that `model` has not learnt yet. A refit that `may_fail` is put off."""
    n_refits = n_read = not_before = 0
    for start in range(model.n_obs, len(rows), batch):
        model = model.update(rows[start : start + batch])
        notices = [notice.code for notice in model.last_update.notices] if model.last_update else []
        for need in upkeep.refits_due(model)[: refits and model.n_obs >= not_before]:
            read = rows[need.n_skipped : start + batch]
            try:
                model = upkeep.refresh(model, read, need, vicore.Limits())
            except vicore.Error:
                if not may_fail:
                    raise
                not_before = int(RETRY_GROWTH * model.n_obs) + 1
            n_refits, n_read = n_refits + 1, n_read + len(read)
        yield Kept(model, n_refits, n_read, notices)


def at_the_end(model: vicore.Model, rows: pa.Table, batch: int, *, refits: bool = True) -> vicore.Model:
    for newer in kept(model, rows, batch, refits=refits):
        model = newer.model
    return model


def distance(model: vicore.Model, fresh: vicore.Model, rows: pa.Table) -> tuple[float, float]:
    """The largest gap in the mean, in the fresh fit's errors; and that between the errors, on 98% of rows."""
    ours, theirs = model.predict(rows), fresh.predict(rows)
    # Far out on a link's tail the mean's error says nothing.
    live = theirs.std_error > 1e-3 * np.nanmedian(theirs.std_error)
    gaps = np.abs(ours.mean - theirs.mean)[live] / theirs.std_error[live]
    ratios = np.abs(ours.std_error[live] / theirs.std_error[live] - 1)
    return float(gaps.max()), float(np.quantile(np.nan_to_num(ratios, nan=9), 0.98))
