"""The routes that give rows to a model: to predict, to score or to learn."""

from typing import Any, Literal
from urllib.parse import urlencode

from vifit_client.exchange import Exchange, Plan, result, segment, write_headers
from vifit_client.options import ReadOptions
from vifit_client.results import Model, Observed, Predictions, Scores
from vifit_client.running import Operation
from vifit_client.tables import Table, one_row, table_body
from vifit_client.values import plain

# Proxies refuse long URLs.
LONGEST_QUERY = 2000


class RowRoutes(Exchange):
    @Operation
    def predict(
        self,
        model: str | Model,
        data: Table,
        *,
        level: float | None = None,
        interval: Literal["confidence", "prediction", "none"] | None = None,
        terms: bool = False,
        unknown: Literal["error", "null", "reference"] | None = None,
        new_level: Literal["zero", "average"] | None = None,
        version: int | None = None,
        read: ReadOptions | None = None,
    ) -> Plan[Predictions]:
        """A prediction for each row, by default with a 95% confidence interval for its mean."""
        path = f"/models/{segment(model)}/predict"
        query: dict[str, Any] = {"_level": level, "_interval": interval, "_terms": terms or None}
        query |= {"_unknown": unknown, "_new_level": new_level, "_version": version}
        if not read and (features := _as_query(data)):
            return (yield from result(Predictions, self._send("GET", path, query=features | query)))
        with table_body(data, read) as body:
            return (yield from result(Predictions, self._send("POST", path, body, query=query)))

    @Operation
    def evaluate(
        self,
        model: str | Model,
        data: Table,
        *,
        by: str | None = None,
        version: int | None = None,
        read: ReadOptions | None = None,
    ) -> Plan[Scores]:
        """Error, balance and ranking on these rows; also for each level or band of the column `by`."""
        with table_body(data, read) as body:
            sending = self._send(
                "POST", f"/models/{segment(model)}/evaluate", body, query={"_by": by, "_version": version}
            )
            return (yield from result(Scores, sending))

    @Operation
    def observe(
        self,
        model: str | Model,
        data: Table,
        *,
        if_version: int | Model | None = None,
        commit_every: int | None = None,
        read: ReadOptions | None = None,
        idempotency_key: str | None = None,
    ) -> Plan[Observed]:
        """Learn all of the rows or none, once however often the request is retried.

        With `commit_every`, they are committed that many at a time, so that a CSV or NDJSON file may be of
        any length.
        """
        return self._observe(model, data, write_headers(idempotency_key, if_version), read, commit_every)

    def _observe(
        self,
        model: str | Model,
        data: Table,
        headers: dict[str, str],
        read: ReadOptions | None = None,
        commit_every: int | None = None,
    ) -> Plan[Observed]:
        path, query = f"/models/{segment(model)}/observe", {"_commit_every": commit_every}
        with table_body(data, read, as_lines=commit_every is not None) as body:
            return (yield from result(Observed, self._send("POST", path, body, query=query, headers=headers)))


def _as_query(data: Table) -> dict[str, Any] | None:
    """One row as a query, which the service answers soonest; None if it needs a body."""
    row = plain(one_row(data))
    # Options start with an underscore, and a query has no null or list.
    if not row or any(
        name.startswith("_") or not isinstance(cell, str | int | float) for name, cell in row.items()
    ):
        return None
    return row if len(urlencode(row)) <= LONGEST_QUERY else None
