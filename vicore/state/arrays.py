"""Arrays as fields of a state's records, which are also how those records are stored."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, WithJsonSchema

from vicore.numerics.arrays import Floats

LARGEST = 1e250


def _array(given: Any) -> Floats:
    try:
        array = np.asarray(given)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "fi" or not array.ndim or not (np.abs(array) < LARGEST).all():
        raise ValueError("This must be a list or a table of numbers, none of them absurdly large.")
    return array.astype(float, copy=False)


Array = Annotated[
    Floats,
    PlainValidator(_array),
    PlainSerializer(lambda array: array),
    WithJsonSchema({"type": "array", "items": {}}),
]
Size = Annotated[float, Field(strict=True, ge=0, lt=LARGEST)]
Count = Annotated[int, Field(strict=True, ge=0, lt=2**62)]
