"""The routes that make, describe, move and name models."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, Unpack
from urllib.parse import quote

import httpx

from vifit_client.exchange import Exchange, Plan, id_of, if_match, result, segment, write_headers
from vifit_client.options import Spec, whole_spec
from vifit_client.results import (
    Alias,
    Covariance,
    Effects,
    GroupLevel,
    Model,
    Storage,
    TestResult,
    VersionEntry,
)
from vifit_client.running import Operation
from vifit_client.tables import Body, File, file_part, json_body


class ModelRoutes(Exchange):
    @Operation
    def create_model(
        self,
        spec: str | Mapping[str, Any] | None = None,
        *,
        alias: str | None = None,
        idempotency_key: str | None = None,
        **fields: Unpack[Spec],
    ) -> Plan[Model]:
        """An empty model, which learns from `observe` alone."""
        body = json_body({"spec": whole_spec(spec, fields), "alias": alias})
        return result(Model, self._send("POST", "/models", body, headers=write_headers(idempotency_key)))

    @Operation
    def list_models(self, *, limit: int | None = None) -> Plan[list[Model]]:
        """Newest first."""
        return self._list(Model, "/models", limit)

    @Operation
    def get_model(
        self, model: str | Model, *, version: int | None = None, level: float | None = None
    ) -> Plan[Model]:
        """The current version, or an earlier one. `level` is the coverage of intervals, 0.95 by default."""
        return result(Model, self._view(model, "", version, level))

    @Operation
    def change_model(
        self,
        model: str | Model,
        *,
        online: Mapping[str, Any],
        if_version: int | Model | None = None,
        idempotency_key: str | None = None,
    ) -> Plan[Model]:
        """Change these fields of a live model's `online` settings, as one new version."""
        body, headers = json_body({"online": dict(online)}), write_headers(idempotency_key, if_version)
        return result(Model, self._send("PATCH", f"/models/{segment(model)}", body, headers=headers))

    @Operation
    def delete_model(self, model: str | Model, *, if_version: int | Model | None = None) -> Plan[None]:
        """Its versions, its observed rows and its aliases go too."""
        name = id_of(model)
        if not name.startswith("m_"):
            # By the time of a retry, the alias could name another model.
            name = (yield from self._get_alias(name)).model_id
        yield from self._delete(f"/models/{segment(name)}", if_match(if_version))

    @Operation
    def covariance(self, model: str | Model, *, version: int | None = None) -> Plan[Covariance]:
        """The covariance of the coefficients."""
        return result(Covariance, self._view(model, "/covariance", version))

    @Operation
    def effects(
        self, model: str | Model, *, version: int | None = None, level: float | None = None
    ) -> Plan[Effects]:
        """Each term's curve or levels, with a confidence band."""
        return result(Effects, self._view(model, "/effects", version, level))

    @Operation
    def group_levels(
        self,
        model: str | Model,
        name: str,
        *,
        order: Literal["level", "lowest", "highest"] | None = None,
        limit: int | None = None,
        version: int | None = None,
        level: float | None = None,
    ) -> Plan[list[GroupLevel]]:
        """A group's levels with their effects: by name, or from the lowest or the highest first effect."""
        path = f"/models/{segment(model)}/groups/{quote(name, safe='')}"
        return self._list(GroupLevel, path, limit, order=order, _version=version, _level=level)

    @Operation
    def test(
        self, model: str | Model, hypotheses: Iterable[Mapping[str, Any]], *, version: int | None = None
    ) -> Plan[TestResult]:
        """The joint Wald test of hypotheses such as {"coefficients": {"a": 1, "b": -1}, "value": 0}."""
        path, body = f"/models/{segment(model)}/test", json_body({"hypotheses": hypotheses})
        return result(TestResult, self._send("POST", path, body, query={"_version": version}))

    @Operation
    def report(
        self, model: str | Model, *, version: int | None = None, level: float | None = None
    ) -> Plan[str]:
        """A self-contained HTML page with plots."""
        return (yield from self._view(model, "/report", version, level)).text

    @Operation
    def list_versions(self, model: str | Model, *, limit: int | None = None) -> Plan[list[VersionEntry]]:
        """The versions that are kept, oldest first."""
        return self._list(VersionEntry, f"/models/{segment(model)}/versions", limit)

    @Operation
    def storage(self, model: str | Model) -> Plan[Storage]:
        """The space that the model takes in the service."""
        return result(Storage, self._send("GET", f"/models/{segment(model)}/storage"))

    @Operation
    def rollback(
        self,
        model: str | Model,
        version: int,
        *,
        if_version: int | Model | None = None,
        idempotency_key: str | None = None,
    ) -> Plan[Model]:
        """Make a new version equal to an earlier one; with `if_version`, only from that current version."""
        path, headers = f"/models/{segment(model)}/rollback", write_headers(idempotency_key, if_version)
        return result(Model, self._send("POST", path, json_body({"version": version}), headers=headers))

    @Operation
    def export_model(self, model: str | Model, *, version: int | None = None) -> Plan[bytes]:
        """The whole model as JSON, for `import_model` or `vicore.Model.from_json`."""
        return (yield from self._view(model, "/export", version)).content

    @Operation
    def import_model(
        self, export: File, *, alias: str | None = None, idempotency_key: str | None = None
    ) -> Plan[Model]:
        """A new model from an export's bytes or path."""
        with file_part(export) as part:
            body = Body({"files": {"file": part}}, {"_alias": alias})
            sending = self._send("POST", "/models/import", body, headers=write_headers(idempotency_key))
            return (yield from result(Model, sending))

    @Operation
    def set_alias(self, name: str, model: str | Model) -> Plan[Alias]:
        """Create the alias, or switch it in one step."""
        body = json_body({"model_id": id_of(model)})
        return result(Alias, self._send("PUT", f"/aliases/{segment(name)}", body))

    @Operation
    def get_alias(self, name: str) -> Plan[Alias]:
        """The model that the alias points at."""
        return self._get_alias(name)

    @Operation
    def list_aliases(self, *, limit: int | None = None) -> Plan[list[Alias]]:
        """By name."""
        return self._list(Alias, "/aliases", limit)

    @Operation
    def delete_alias(self, name: str) -> Plan[None]:
        """The model itself stays."""
        return self._delete(f"/aliases/{segment(name)}")

    def _get_alias(self, name: str) -> Plan[Alias]:
        return result(Alias, self._send("GET", f"/aliases/{segment(name)}"))

    def _view(
        self, model: str | Model, part: str, version: int | None, level: float | None = None
    ) -> Plan[httpx.Response]:
        return self._send(
            "GET", f"/models/{segment(model)}{part}", query={"_version": version, "_level": level}
        )
