"""The routes of datasets and fits."""

import time
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from typing import Any, Unpack

from vifit_client.errors import Error, FitAbortedError, NotFoundError, StillRunningError, error_for
from vifit_client.exchange import Exchange, Pause, Plan, result, segment, write_headers
from vifit_client.options import ReadOptions, Spec, whole_spec
from vifit_client.progress import Progress, reporter
from vifit_client.results import Dataset, Fit, FitStatus, Model, Problem
from vifit_client.running import Operation
from vifit_client.tables import Table, json_body, table_body

# A quick fit is answered in one exchange; a slow one is polled, so that its progress can be seen.
BRIEFLY = {"Prefer": "wait=1"}
AT_ONCE = {"Prefer": "respond-async"}
POLL_SECONDS = (0.05, 1.0)


class FitRoutes(Exchange):
    @Operation
    def upload(
        self, data: Table, *, read: ReadOptions | None = None, idempotency_key: str | None = None
    ) -> Plan[Dataset]:
        """Store a table, to be given to any number of fits in place of the rows."""
        with table_body(data, read) as body:
            sending = self._send("POST", "/datasets", body, headers=write_headers(idempotency_key))
            return (yield from result(Dataset, sending))

    @Operation
    def list_datasets(self, *, limit: int | None = None) -> Plan[list[Dataset]]:
        """Newest first."""
        return self._list(Dataset, "/datasets", limit)

    @Operation
    def get_dataset(self, dataset: str | Dataset) -> Plan[Dataset]:
        """Its size, its columns and what was inferred in reading it."""
        return result(Dataset, self._send("GET", f"/datasets/{segment(dataset)}"))

    @Operation
    def delete_dataset(self, dataset: str | Dataset) -> Plan[None]:
        """Refused while a model or a fit depends on it."""
        return self._delete(f"/datasets/{segment(dataset)}")

    @Operation
    def fit(
        self,
        data: Table | Dataset,
        spec: str | Mapping[str, Any] | None = None,
        *,
        alias: str | None = None,
        read: ReadOptions | None = None,
        progress: Progress = False,
        timeout: float | None = None,
        idempotency_key: str | None = None,
        **fields: Unpack[Spec],
    ) -> Plan[Model]:
        """Fit a model and wait for it. `spec` is a formula or a whole spec; keywords add to it.

        The model's notices include what the service inferred in reading the rows.
        """
        headers = write_headers(idempotency_key) | BRIEFLY
        starting = self._start_fit(data, whole_spec(spec, fields), alias, read, headers)
        return self._wait(starting, progress, timeout)

    @Operation
    def start_fit(
        self,
        data: Table | Dataset,
        spec: str | Mapping[str, Any] | None = None,
        *,
        alias: str | None = None,
        read: ReadOptions | None = None,
        idempotency_key: str | None = None,
        **fields: Unpack[Spec],
    ) -> Plan[Fit]:
        """Queue a fit, as `fit` does, and return at once."""
        headers = write_headers(idempotency_key) | AT_ONCE
        return self._start_fit(data, whole_spec(spec, fields), alias, read, headers)

    @Operation
    def refit(
        self,
        model: str | Model,
        *,
        spec: str | Mapping[str, Any] | None = None,
        if_version: int | Model | None = None,
        progress: Progress = False,
        timeout: float | None = None,
        idempotency_key: str | None = None,
    ) -> Plan[Model]:
        """Fit anew on the original rows and every observed one, and wait for that next version.

        `spec` is a formula or a whole spec, in place of the model's own.
        """
        return self._wait(
            self._start_refit(model, spec, write_headers(idempotency_key, if_version) | BRIEFLY),
            progress,
            timeout,
        )

    @Operation
    def start_refit(
        self,
        model: str | Model,
        *,
        spec: str | Mapping[str, Any] | None = None,
        if_version: int | Model | None = None,
        idempotency_key: str | None = None,
    ) -> Plan[Fit]:
        """Queue a refit and return at once."""
        return self._start_refit(model, spec, write_headers(idempotency_key, if_version) | AT_ONCE)

    @Operation
    def wait(
        self, fit: str | Fit, *, progress: Progress = False, timeout: float | None = None
    ) -> Plan[Model]:
        """The fit's model, or its error. After `timeout` seconds, `StillRunningError`; the fit goes on."""
        return self._wait(self._get_fit(fit), progress, timeout)

    @Operation
    def get_fit(self, fit: str | Fit) -> Plan[Fit]:
        """Its progress while it runs; then its model, or its error."""
        return self._get_fit(fit)

    @Operation
    def list_fits(self, *, status: FitStatus | None = None, limit: int | None = None) -> Plan[list[Fit]]:
        """Newest first, without their models."""
        return self._list(Fit, "/fits", limit, status=status)

    @Operation
    def cancel_fit(self, fit: str | Fit) -> Plan[Fit]:
        """One that has already ended is left as it is: see its `status`."""
        return result(Fit, self._send("DELETE", f"/fits/{segment(fit)}"))

    def _start_fit(
        self,
        data: Table | Dataset,
        spec: dict[str, Any],
        alias: str | None,
        read: ReadOptions | None,
        headers: dict[str, str],
    ) -> Plan[Fit]:
        if isinstance(data, Dataset) and read:
            raise ValueError("A dataset has been read already. Give `read` to `upload` instead.")
        with (
            nullcontext(json_body({"dataset_id": data.id, "spec": spec, "alias": alias}))
            if isinstance(data, Dataset)
            else table_body(data, read, spec=spec, alias=alias)
        ) as body:
            return (yield from result(Fit, self._send("POST", "/fits", body, headers=headers)))

    def _start_refit(
        self, model: str | Model, spec: str | Mapping[str, Any] | None, headers: dict[str, str]
    ) -> Plan[Fit]:
        body = json_body({} if spec is None else {"spec": whole_spec(spec, {})})
        return result(Fit, self._send("POST", f"/models/{segment(model)}/refit", body, headers=headers))

    def _get_fit(self, fit: str | Fit) -> Plan[Fit]:
        return result(Fit, self._send("GET", f"/fits/{segment(fit)}"))

    def _wait(self, starting: Plan[Fit], progress: Progress, timeout: float | None) -> Plan[Model]:
        started = time.monotonic()
        fit = yield from starting
        with reporter(progress) as report:
            report(fit)
            while not fit.ended:
                waited = time.monotonic() - started
                if timeout is not None and waited >= timeout:
                    detail = f"The fit {fit.id} is still {fit.status}. Wait for it again, or cancel it."
                    raise StillRunningError(Problem(StillRunningError.code, detail, fit_id=fit.id))
                yield Pause(min(POLL_SECONDS[0] + waited / 20, POLL_SECONDS[1]))
                try:
                    fit = yield from self._get_fit(fit)
                except Error as error:
                    # Without the id, the caller could not come back for a fit that goes on.
                    error.problem = replace(error.problem, fit_id=fit.id)
                    raise
                report(fit)
        return _model_of(fit)


def _model_of(fit: Fit) -> Model:
    if fit.status == "cancelled":
        raise FitAbortedError(Problem(FitAbortedError.code, "The fit was cancelled.", 422, fit_id=fit.id))
    if fit.error:
        raise error_for(replace(fit.error, fit_id=fit.id))
    if fit.model is None:
        detail = f"The fit's model, {fit.model_id}, has been deleted."
        raise NotFoundError(Problem(NotFoundError.code, detail, 404, fit_id=fit.id))
    return replace(fit.model, notices=tuple(dict.fromkeys(fit.model.notices + fit.notices)))
