"""The settings for learning from a stream."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from vicore.spec.records import Checked, about


class OnlineSpec(Checked):
    """How the model learns from observed rows."""

    method: Literal["newton", "sa"] = about(
        "newton tracks a full refit; sa is the paper's stochastic approximation.", "newton", default="newton"
    )
    half_life: Annotated[float, Field(ge=1, le=1e15)] | Literal["auto"] | None = about(
        'A row counts half as much after this many further rows; null never forgets. "auto" keeps choosing '
        "it by how well rows are predicted before they are learnt.",
        5000,
        default=None,
    )
    refit: Literal["auto", "never"] = about(
        "auto solves again from the stored rows when the sums have gone stale, and lets chosen strengths "
        "follow the rows. never keeps strengths and knots as they were fitted.",
        "never",
        default="auto",
    )
    mu: Annotated[float, Field(ge=1e-100, le=1e100)] | None = about(
        "sa: row t has the gain 1/(mu·(t + 1)). Left out, the fit's minty_modulus.", 0.5, default=None
    )
    average: bool = about("sa: report the running mean of the iterates.", True, default=False)
    warmup: Annotated[int, Field(ge=1, le=1_000_000)] | None = about(
        "Rows that an empty model gathers before its first estimate; ten a coefficient when left out.",
        200,
        default=None,
    )
    new_levels: Literal["error", "add"] = about(
        "Whether an observed level that the model has not seen is refused or gains a coefficient.",
        "add",
        default="error",
    )
    keep_rows: Annotated[int, Field(ge=1, le=10**15)] | None = about(
        "The service folds the rows before the last so many into sums, which a refit still counts, and "
        "deletes them. Left out, it keeps all.",
        100_000,
        default=None,
    )

    @property
    def fixed_half_life(self) -> float | None:
        return None if self.half_life == "auto" else self.half_life

    @property
    def adapts(self) -> bool:
        """Whether the model is refitted and retuned unasked."""
        return self.refit == "auto" and self.method == "newton"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.method == "newton" and (self.mu is not None or self.average):
            raise ValueError('mu and average belong to method "sa"; newton has no step size.')
        if self.method == "sa" and self.half_life is not None:
            raise ValueError('The gain of "sa" shrinks with every row, so it cannot forget; use "newton".')
        if self.method == "sa" and self.keep_rows is not None:
            raise ValueError(
                '"sa" keeps no sums that rows could be folded into; use "newton" with keep_rows.'
            )
        return self
