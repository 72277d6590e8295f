"""Every setting, read from VIFIT_* environment variables."""

import re
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from pydantic import Field, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from vicore.errors import DEFAULT_LIMITS, Error, Limits

if TYPE_CHECKING:
    from service.tables import TableLimits

MIB = 2**20
GIB = 2**30


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="VIFIT_", env_ignore_empty=True, frozen=True)

    data_dir: Path = Field(Path("vifit-data"), description="Datasets and the SQLite file; replicas share it.")
    database_url: str | None = Field(
        None, repr=False, description="A SQLite or PostgreSQL URL; SQLite in the data folder when unset."
    )
    database_timeout: float = Field(
        15, ge=1, le=86_400, description="Seconds that the database may leave a request waiting."
    )
    root_path: str | None = Field(None, description="The path prefix that a proxy strips.")
    api_key: SecretStr | None = Field(None, description="One key with write scope.")
    no_auth: bool = Field(False, description="Serve without keys on any address and under any host name.")
    dask_scheduler: str | None = Field(None, description="The address of a Dask scheduler for large fits.")
    log_level: Literal["debug", "info", "warning", "error"] = Field(
        "info", description="The least level logged; warning turns the request lines off."
    )
    drain_seconds: float = Field(20, ge=0, description="How long SIGTERM waits for requests and fits.")
    model_cache_bytes: int = Field(512 * MIB, ge=0, description="Models that a process keeps in memory.")

    run_fits: Literal["all", "small", "none"] = Field(
        "all", description="Which fits an API process runs itself; the rest are left to `vifit worker`."
    )
    small_fit_cells: int = Field(
        2_000_000, ge=0, description="Rows times columns up to which a fit starts in a thread, not a process."
    )
    fit_processes: int = Field(1, ge=1, description="Large fits at once in each API or worker process.")
    fit_memory_budget: int = Field(
        512 * MIB, ge=1, description="Larger tables are fitted from disk in batches, or on Dask."
    )
    fit_memory_limit: int = Field(8 * GIB, ge=1, description="Memory at which a large fit is stopped.")
    fit_time_limit: float = Field(21_600, gt=0, description="Seconds after which a fit is stopped.")
    quick_refit_seconds: float = Field(
        0.6, ge=0, description="An automatic refit that takes longer leaves its observe for the background."
    )
    fit_attempts: int = Field(3, ge=1, description="Tries for a fit whose process or worker died.")
    keep_fits_seconds: float | None = Field(
        None, gt=0, description="How long the record of a fit that has ended is kept; for ever when unset."
    )
    fit_lease: float = Field(20, gt=0, description="Seconds of silence that pass a fit to another worker.")

    max_json_bytes: int = Field(64 * MIB, ge=1, description="The size of a JSON body.")
    max_upload_bytes: int = Field(5 * GIB, ge=1, description="The size of an uploaded file.")
    max_spool_bytes: int = Field(20 * GIB, ge=1, description="Disk space for all the uploads under way.")
    max_decompressed_bytes: int = Field(50 * GIB, ge=1, description="A file's size after decompression.")
    max_expansion: int = Field(250, ge=1, description="How many times its size a large file may unpack to.")
    max_row_bytes: int = Field(4 * MIB, ge=1, description="The length of one row of a text file.")
    max_table_bytes: int = Field(
        GIB, ge=1, description="A table that is read whole, as observe, predict and evaluate do."
    )
    max_import_bytes: int = Field(512 * MIB, ge=1, description="The size of an imported model.")
    max_nesting: int = Field(32, ge=1, description="How deep JSON may nest.")
    max_columns: int = Field(10_000, ge=1, description="Columns in a table.")
    max_formula_length: int = Field(DEFAULT_LIMITS.formula_length, ge=1, description="A formula's length.")
    max_formula_depth: int = Field(DEFAULT_LIMITS.formula_depth, ge=1, description="A formula's nesting.")
    max_coefficients: int = Field(DEFAULT_LIMITS.coefficients, ge=1, description="Coefficients in a model.")
    max_level_entries: int = Field(
        DEFAULT_LIMITS.level_entries, ge=1, description="The most sums that a group's levels may keep."
    )
    max_iter: int = Field(DEFAULT_LIMITS.max_iter, ge=1, description="The greatest solver.max_iter.")
    max_queued_fits: int = Field(1000, ge=1, description="Fits that may wait for a worker.")
    max_commit_every: int = Field(1_000_000, ge=1, description="The greatest _commit_every.")
    max_idle_seconds: float = Field(120, gt=0, description="How long a request's body may stay silent.")

    @field_validator("root_path")
    @classmethod
    def _check_root_path(cls, path: str | None) -> str | None:
        if path and not re.fullmatch(r"(/?[\w~-][\w.~-]*(/[\w~-][\w.~-]*)*)?/?", path, re.ASCII):
            raise ValueError("write a path such as /vifit, of letters, digits and . _ ~ -")
        return f"/{path.strip('/')}" if path and path != "/" else None

    @property
    def spool_dir(self) -> Path:
        return self.data_dir / "tmp"

    @cached_property
    def limits(self) -> Limits:
        return Limits(
            coefficients=self.max_coefficients,
            formula_length=self.max_formula_length,
            formula_depth=self.max_formula_depth,
            max_iter=self.max_iter,
            level_entries=self.max_level_entries,
        )

    @cached_property
    def table_limits(self) -> "TableLimits":
        # Commands that read no table should not wait for Arrow to load.
        from service.tables import TableLimits

        return TableLimits(
            json_bytes=self.max_json_bytes,
            upload_bytes=self.max_upload_bytes,
            decompressed_bytes=self.max_decompressed_bytes,
            memory_bytes=self.max_table_bytes,
            nesting=self.max_nesting,
            columns=self.max_columns,
            line_bytes=self.max_row_bytes,
            expansion=self.max_expansion,
            spool_dir=self.spool_dir,
            spool_bytes=self.max_spool_bytes,
        )


def load_settings() -> Settings:
    """The environment's settings; a bad one is named, but its value, which may be a secret, is not."""
    try:
        return Settings()
    except ValidationError as error:
        lines = (f"VIFIT_{str(item['loc'][0]).upper()}: {item['msg']}." for item in error.errors())
        raise Error("invalid_settings", " ".join(lines)) from None
