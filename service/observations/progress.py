"""How far a body that is committed in batches has come. It is stored with the request's key."""

from dataclasses import asdict, dataclass, replace
from typing import Any

from sqlalchemy import Connection

import vicore
from service.models.store import Version
from service.web.idempotency import Key
from vicore.results import ColumnType, Notice

# The reply to an observe.
Receipt = dict[str, Any]


@dataclass(frozen=True)
class Progress:
    """What a body has achieved, as plain data."""

    receipt: Receipt
    columns: dict[str, ColumnType]
    # A model that had seen no row had no columns, so this many rows were read with inferred types.
    n_inferred: int = 0
    n_rows: int = 0
    digest: str = ""
    finished: bool = False

    @classmethod
    def starting_at(cls, version: Version) -> "Progress":
        model = version.model
        receipt = {"model_id": version.model_id, "version": version.number, "n_obs": model.n_obs}
        return cls(receipt | {"n_accepted": 0, "n_dropped": 0, "notices": []}, model.columns)

    def after(self, receipt: Receipt, model: vicore.Model, n_rows: int, digest: str) -> "Progress":
        totals = {name: self.receipt[name] + receipt[name] for name in ("n_accepted", "n_dropped")}
        # The latest notice of each kind. Those of how the model stood before may no longer hold.
        past = ("stale", "warming") if model.status == "ready" else ()
        earlier = [notice for notice in self.receipt["notices"] if notice["code"] not in past]
        notices = {notice["code"]: notice for notice in (*earlier, *receipt["notices"])}
        for code in notices.keys() & {"rows_dropped", "rows_outside"}:
            outside = ", a value outside a category's breaks or levels," * ("rows_outside" in notices)
            dropped = f"{totals['n_dropped']:,} of the body's rows were dropped"
            notices[code] = {
                "code": code,
                "message": f"{dropped}, for a missing value{outside} or no weight.",
            }
        return replace(
            self,
            receipt=receipt | totals | {"notices": list(notices.values())},
            columns=self.columns or model.columns,
            n_inferred=self.n_inferred + (0 if self.columns else n_rows),
            n_rows=self.n_rows + n_rows,
            digest=digest,
        )

    def finish(self, closing: list[Notice]) -> "Progress":
        """The reader may have more to say after the last batch, as when that was followed by a total."""
        notices = {n["code"]: n for n in (*self.receipt["notices"], *(n.model_dump() for n in closing))}
        return replace(self, receipt=self.receipt | {"notices": list(notices.values())}, finished=True)

    def store(self, connection: Connection, key: Key, before: "Progress") -> None:
        if before.n_rows:
            key.amend(connection, asdict(self), expected=asdict(before))
        else:
            key.record(connection, asdict(self))


@dataclass(frozen=True)
class Instalment:
    """One batch's place in its body: what came before, and the hash of the rows up to its end."""

    before: Progress
    digest: str
