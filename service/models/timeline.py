"""A model's coefficients and loss over its life, thinned for plotting."""

import math
import zlib
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np
import orjson
from sqlalchemy import BigInteger, Connection, case, func, literal, select

import vicore
from service.db.tables import milestones, versions
from service.web.replies import moment

LANDMARK_BITS, WIDE_LANDMARK_BITS = 6, 2


@dataclass(frozen=True)
class EstimatesPoint:
    """By coefficient name; a value that did not exist then is absent or None."""

    version: int
    kind: str
    created_at: datetime
    n_obs: int
    estimates: dict[str, float | None]
    std_errors: dict[str, float | None]


@dataclass(frozen=True)
class LossPoint:
    """The mean loss, before they were learnt, of the `n_rows` rows since the previous point."""

    version: int
    created_at: datetime
    n_obs: int
    n_rows: int
    loss: float


@dataclass(frozen=True)
class CoursePoint:
    """Since the previous point: the most staleness, the last half-life, and what happened."""

    version: int
    n_obs: int
    staleness: float | None
    half_life: float | None
    n_refits: int
    drift: bool


@dataclass(frozen=True)
class Timeline:
    estimates: list[EstimatesPoint]
    losses: list[LossPoint]
    course: list[CoursePoint] = field(default_factory=list)


def is_landmark(number: int, wide: bool) -> bool:
    """The first 64 versions, then 32 in each doubling. A wide model's errors are slow: two, after those."""
    length = number.bit_length()
    if wide and length <= LANDMARK_BITS:
        return False
    return number % (1 << max(0, length - (WIDE_LANDMARK_BITS if wide else LANDMARK_BITS))) == 0


def pack_estimates(model: vicore.Model) -> bytes | None:
    if model.status != "ready":
        return None
    with np.errstate(invalid="ignore"):
        std_errors = np.sqrt(np.diagonal(model.covariance))
    return zlib.compress(orjson.dumps([model.names, model.coef.tolist(), std_errors.tolist()]), 1)


def unpack_estimates(packed: bytes) -> list[dict[str, float | None]]:
    names, *columns = orjson.loads(zlib.decompress(packed))
    return [dict(zip(names, column, strict=True)) for column in columns]


def load_course(connection: Connection, model_id: str, until: int, points: int) -> list[CoursePoint]:
    mine, marks = (milestones.c.model_id == model_id) & (milestones.c.number <= until), milestones.c
    stretch = (marks.number - 1) // literal(math.ceil(until / points), BigInteger)
    events = (
        func.sum(case((column, 1), else_=0)).label(column.name) for column in (marks.refitted, marks.drift)
    )
    figures = (func.max(column).label(column.name) for column in (marks.number, marks.staleness))
    groups = select(stretch.label("stretch"), *figures, *events).where(mine).group_by("stretch").subquery()
    query = select(groups, marks.n_obs, marks.half_life).where(mine, marks.number == groups.c.number)
    return [
        CoursePoint(row.number, row.n_obs, row.staleness, row.half_life, int(row.refitted), bool(row.drift))
        for row in connection.execute(query.order_by(marks.number))
    ]


def load_timeline(connection: Connection, model_id: str, until: int, points: int = 100) -> Timeline:
    """About `points` points of each series, oldest first, up to version `until`. Undone versions show too."""
    life = (versions.c.model_id == model_id) & (versions.c.number <= until)
    stretch = ((versions.c.number - 1) // literal(math.ceil(until / points), BigInteger)).label("stretch")
    scored = versions.c.loss.is_not(None)
    n_rows = func.sum(case((scored, versions.c.n_accepted)))
    stretches = connection.execute(
        select(
            stretch,
            func.max(case((versions.c.estimates.is_not(None), versions.c.number))).label("landmark"),
            func.max(case((scored, versions.c.number))).label("last"),
            n_rows.label("n_rows"),
            # Capped, so that a sum of huge losses cannot overflow, which PostgreSQL would refuse.
            func.sum(case((versions.c.loss > 1e200, 1e200), else_=versions.c.loss) * versions.c.n_accepted),
        )
        .where(life)
        .group_by("stretch")
        .order_by("stretch")
    ).all()
    wanted = {1} | {number for row in stretches for number in (row.landmark, row.last) if number}
    shown = (versions.c[name] for name in ("number", "kind", "created_at", "n_obs", "estimates"))
    found = {
        row.number: row
        for row in connection.execute(select(*shown).where(life, versions.c.number.in_(wanted)))
    }

    estimates, losses = [], []
    for number in sorted({1} | {row.landmark for row in stretches if row.landmark}):
        if (row := found.get(number)) and row.estimates:
            figures = unpack_estimates(row.estimates)
            estimates.append(EstimatesPoint(number, row.kind, moment(row.created_at), row.n_obs, *figures))
    for _, _, last, count, total in stretches:
        if count and (row := found.get(last)):
            losses.append(LossPoint(last, moment(row.created_at), row.n_obs, int(count), total / int(count)))
    return Timeline(estimates, losses, load_course(connection, model_id, until, points))
