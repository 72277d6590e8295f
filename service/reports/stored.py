"""What the pages read from the database."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from sqlalchemy import Connection, select

from service.db.tables import aliases, versions
from service.models.store import Head, Version, find_model, no_model
from service.models.timeline import EstimatesPoint, Timeline, load_timeline, pack_estimates, unpack_estimates
from service.reports.text import instant
from service.reports.words import kind_of
from service.web.replies import moment

MAKERS = {
    "fit": "fitted",
    "empty": "created",
    "import": "imported",
    "observe": "learnt from the stream",
    "rollback": "rolled back",
    "refit": "refitted",
    "settings": "given new settings",
}


@dataclass(frozen=True)
class Entry:
    """A model's line in the list."""

    id: str
    aliases: Sequence[str]
    formula: str
    kind: str
    status: str
    n_obs: int
    version: int
    updated_at: datetime


@dataclass(frozen=True)
class Background:
    aliases: Sequence[str]
    provenance: Sequence[str]
    timeline: Timeline


def aliases_of(connection: Connection, model_ids: Sequence[str]) -> dict[str, list[str]]:
    query = select(aliases.c.model_id, aliases.c.name).where(aliases.c.model_id.in_(model_ids))
    names = defaultdict(list)
    for model_id, name in connection.execute(query.order_by(aliases.c.name)):
        names[model_id].append(name)
    return names


def list_entries(connection: Connection, found: Sequence[tuple[Head, Version]]) -> list[Entry]:
    names, entries = aliases_of(connection, [head.id for head, _ in found]), []
    for head, version in found:
        model = version.model
        about = (model.spec.written, kind_of(model.spec), model.status, model.n_obs)
        entries.append(Entry(head.id, names[head.id], *about, version.number, moment(head.updated_at)))
    return entries


def load_background(connection: Connection, version: Version) -> Background:
    model_id, number = version.model_id, version.number
    head = find_model(connection, model_id)
    query = select(versions.c.kind, versions.c.created_at, versions.c.restores)
    made = connection.execute(
        query.where(versions.c.model_id == model_id, versions.c.number == number)
    ).first()
    if made is None:
        raise no_model(model_id)
    when, target = moment(made.created_at), f" to version {made.restores}" if made.restores else ""
    provenance = [
        model_id,
        f"version {number:,}" + (f" of {head.version:,}" if number < head.version else ""),
        f"{MAKERS[made.kind]}{target}, {instant(when)}",
        *(["first imported"] if head.origin == "import" and number > 1 else []),
    ]
    timeline = _ending_at(load_timeline(connection, model_id, until=number), version, made.kind, when)
    return Background(aliases_of(connection, [model_id])[model_id], provenance, timeline)


def _ending_at(timeline: Timeline, version: Version, kind: str, when: datetime) -> Timeline:
    """Estimates are stored for some versions only, and the plots should end where the table does."""
    model, points = version.model, timeline.estimates
    if not points or points[-1].version == version.number or not (packed := pack_estimates(model)):
        return timeline
    last = EstimatesPoint(version.number, kind, when, model.n_obs, *unpack_estimates(packed))
    return replace(timeline, estimates=[*points, last])
