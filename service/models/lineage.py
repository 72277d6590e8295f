"""Which observed rows a version has learnt, and how a refit joins a model that has moved on."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

from sqlalchemy import ColumnElement, Connection, func, select

import vicore
from service.db.engine import Database
from service.db.pieces import PIECE_BYTES
from service.db.tables import BATCHES, versions
from service.models.batches import in_bulk
from service.models.history import Change, append_versions
from service.models.marks import Mark, is_stored
from service.models.store import Version, find_model, load_current, lock_model, mark_of, ready
from service.web.rows import Batch
from vicore.errors import Error
from vicore.model import upkeep
from vicore.online.settings import NO_LIMITS

PAGE_BYTES = 16 * 2**20
PAGE_VERSIONS = 2000
# The version numbers whose rows count, oldest first.
Lineage = list[range]


@dataclass(frozen=True)
class RefitBase:
    """The version that a refit starts from. A model that began empty has no dataset."""

    version: Version
    dataset_id: str | None
    n_observed: int


def refit_base(connection: Connection, name: str) -> RefitBase:
    head = find_model(connection, name)
    current = load_current(connection, head.id)
    if head.origin == "import" and not upkeep.n_folded(current.model):
        raise Error(
            "not_updatable",
            "An imported model came without its rows, so it cannot be refitted. It can still observe; "
            "for a full fit, POST /fits with its spec and all the rows.",
        )
    ready(current)
    total = select(func.sum(versions.c.n_accepted + versions.c.n_dropped))
    counts = (
        connection.scalar(total.where(of_kind(head.id, span)))
        for span in lineage(connection, head.id, current.number)
    )
    return RefitBase(current, head.dataset_id, sum(int(count or 0) for count in counts))


def last_spans(connection: Connection, version: Version, n_rows: int) -> Lineage | None:
    """The versions that hold its last `n_rows` rows or a few more; None if it has observed fewer."""
    spans: Lineage = []
    if n_rows <= 0:
        return spans
    for span in reversed(lineage(connection, version.model_id, version.number)):
        for stop in range(span.stop, span.start, -PAGE_VERSIONS):
            page = of_kind(version.model_id, range(max(stop - PAGE_VERSIONS, span.start), stop))
            counts = select(versions.c.number, versions.c.n_accepted).where(page)
            for number, count in connection.execute(counts.order_by(versions.c.number.desc())).all():
                if (n_rows := n_rows - count) <= 0:
                    return [range(number, span.stop), *spans]
        spans.insert(0, span)
    return None


def observed_batches(db: Database, model_id: str, spans: Lineage) -> Iterator[Batch]:
    """In order, and in batches of modest size."""
    for span in spans:
        while span:
            with db.read() as connection:
                batches, span = read_page(connection, model_id, span)
            yield from batches


def catch_up(
    connection: Connection, model_id: str, base: Mark, fitted: vicore.Model
) -> tuple[Mark, vicore.Model] | None:
    """Learn the rows observed since version `base`. Returns the version reached, and the model.

    None means that it must be fitted afresh: the spec changed, or rows that it has learnt were undone by a
    rollback or lost with the database, or rows that it lacks have been deleted.
    """
    latest = mark_of(head := find_model(connection, model_id))
    if not is_stored(connection, model_id, base):
        return None
    added = [range(base.number + 1, latest.number + 1)]
    if holds(connection, model_id, added[0], "settings") or holds(connection, model_id, added[0], "refit"):
        return None
    if holds(connection, model_id, added[0], "rollback"):
        had, has = (lineage(connection, model_id, mark.number) for mark in (base, latest))
        parted = [(span, "observe") for span in without(had, has)]
        parted += product([*without(had, has), *without(has, had)], ("settings", "refit"))
        if any(holds(connection, model_id, span, kind) for span, kind in parted):
            return None
        added = without(has, had)
    if any(span and span.start <= head.trimmed for span in added):
        return None
    # The rows were accepted under the model's own spec, which may have let new levels in.
    new_levels, learning = fitted.spec.online.new_levels, fitted
    for span in added:
        while span:
            batches, span = read_page(connection, model_id, span)
            for batch in batches:
                learning = learning.with_online(new_levels="add").update(batch, limits=NO_LIMITS)
    fitted = fitted if learning is fitted else learning.with_online(new_levels=new_levels)
    return latest, fitted


def commit_refit(connection: Connection, model_id: str, base: Mark, fitted: vicore.Model) -> Version | None:
    """Make `fitted`, which has learnt the rows of version `base`, the next version; None as in `catch_up`.

    Observes wait while this learns the rows since `base`, so call `catch_up` outside the transaction first.
    """
    head = lock_model(connection, model_id)
    caught_up = catch_up(connection, model_id, base, fitted)
    return append_versions(connection, head, [Change("refit", caught_up[1])]) if caught_up else None


def lineage(connection: Connection, model_id: str, number: int) -> Lineage:
    """Walk back from a version, jumping at each rollback to the version that it restored."""
    query = select(versions.c.number, versions.c.restores).where(
        versions.c.model_id == model_id, versions.c.restores.is_not(None)
    )
    spans = []
    for rollback, restored in connection.execute(query.order_by(versions.c.number.desc())).all():
        if rollback <= number:
            spans.append(range(rollback + 1, number + 1))
            number = restored
    return [range(1, number + 1), *reversed(spans)]


def without(spans: Lineage, others: Lineage) -> Lineage:
    """Two lineages share a beginning and then part for good, so a span can only lose its start."""
    shared = {span.start: span.stop for span in others}
    rests = (range(shared.get(span.start, span.start), span.stop) for span in spans)
    return [rest for rest in rests if rest]


def of_kind(model_id: str, span: range, kind: str = "observe") -> ColumnElement[bool]:
    within = versions.c.number.between(span.start, span.stop - 1)
    return (versions.c.model_id == model_id) & within & (versions.c.kind == kind)


def holds(connection: Connection, model_id: str, span: range, kind: str) -> bool:
    return bool(connection.scalar(select(versions.c.number).where(of_kind(model_id, span, kind)).limit(1)))


def read_page(connection: Connection, model_id: str, span: range) -> tuple[list[Batch], range]:
    """The first rows of a span, and the rest of the span."""
    page = span[:PAGE_VERSIONS]
    sizes = select(versions.c.number, func.length(versions.c.batch)).where(of_kind(model_id, page))
    room = PAGE_BYTES
    for number, size in connection.execute(sizes.order_by(versions.c.number)).all():
        if (room := room - size) <= 0 or size >= PIECE_BYTES:
            page = range(page.start, number + 1)
            break
    firsts = select(versions.c.number, versions.c.batch).where(of_kind(model_id, page))
    stored = (
        BATCHES.whole(connection, {"model_id": model_id, "number": number}, first)
        for number, first in connection.execute(firsts.order_by(versions.c.number)).all()
    )
    return list(in_bulk(stored)), span[len(page) :]
