"""Names for the array types in signatures."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# The element type is left open, because NumPy's stubs lose it in most arithmetic.
Floats = NDArray[Any]
Integers = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
