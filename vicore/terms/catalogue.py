"""Every kind of term. A new one is named here, and nowhere else."""

from vicore.terms.bspline import BSplines, NaturalSplines, Splines
from vicore.terms.cyclic import Cyclic
from vicore.terms.factor import Category, Factor
from vicore.terms.kind import Kind
from vicore.terms.legendre import Legendre, Polynomial
from vicore.terms.linear import Linear
from vicore.terms.poly import Poly, Powers
from vicore.terms.spline import Smooth, Spline
from vicore.terms.tensor import Natural, Tensor, TensorInteraction

#: By their function in formulas.
KINDS: dict[str, type[Kind]] = {kind.call: kind for kind in (Category, Polynomial, Smooth)}
KINDS |= {kind.call: kind for kind in (Tensor, TensorInteraction, Poly, BSplines, NaturalSplines)}
Encoder = Factor | Linear | Legendre | Spline | Cyclic | Natural | Powers | Splines
