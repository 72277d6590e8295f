"""What the penalised kinds have in common."""

from dataclasses import dataclass
from typing import Any, ClassVar

from vicore.errors import invalid_spec
from vicore.numerics.arrays import Floats
from vicore.spec.fit import FitSpec
from vicore.terms.kind import Kind
from vicore.terms.options import FOREIGN_OPTIONS, OPTIONS
from vicore.terms.spread import Spread, sketch


@dataclass(frozen=True)
class Penalised(Kind):
    options: ClassVar[tuple[str, ...]] = OPTIONS
    foreign_options, variable_options, arity = FOREIGN_OPTIONS, ("by",), 4
    is_basis = is_centred = True

    def check(self, partners: list[Kind], spec: FitSpec, field: str) -> None:
        is_margin = self.tie is not None and self.tie.margins is not None
        others = [partner for partner in partners if not (is_margin and partner.tie == self.tie)]
        if any(isinstance(other, Penalised) for other in others):
            raise invalid_spec(field, "Two smooths cannot interact. For a surface, write te(x, z).")
        if self.has_by and len(others) > 1:
            message = f"{self.call}() with by= cannot be in an interaction. Make one column of the two."
            raise invalid_spec(field, message)
        if spec.online.method == "sa":
            message = f'{self.call}() has a roughness penalty, which "sa" cannot keep; use legendre().'
            raise invalid_spec("online", message)

    def gather(self, values: Floats, bounds: Any) -> Spread:
        return Spread(bounds[0], bounds[1], sketch(values))

    def presume(self, summary: Spread) -> Spread:
        return Spread.even(0, 1, self.full_width + 3)
