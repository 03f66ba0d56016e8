"""Names for the array types, and the way from arrays to JSON numbers."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def number(value: float) -> float | None:
    """The value, or None where JSON has no spelling for it."""
    return float(value) if math.isfinite(value) else None


def numbers(values: ArrayLike) -> list[float | None]:
    """The values as a list, with None in place of NaN and the infinities."""
    array = np.asarray(values, dtype=float)
    listed: list[float | None] = array.tolist()
    for index in np.flatnonzero(~np.isfinite(array)):
        listed[index] = None
    return listed
