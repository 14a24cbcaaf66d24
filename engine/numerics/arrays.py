"""The array types of the engine."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Complex = NDArray[np.complex128]


def powers(count: int, like: Array | Complex) -> Array:
    """0, 1, … along a new first axis, to broadcast against `like`."""
    return np.arange(float(count)).reshape(count, *(1,) * like.ndim)


def finite_or_none(array: Array) -> Any:
    """The array as nested lists, with None in place of NaN and of the infinities."""
    finite = np.isfinite(array)
    if np.count_nonzero(finite) == finite.size:  # several times as quick as `all`
        return array.tolist()
    objects = array.astype(object)
    objects[~finite] = None
    return objects.tolist()
