"""The array types of the engine."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Complex = NDArray[np.complex128]


def powers(count: int, like: Array | Complex) -> Array:
    """0, 1, … along a new first axis, to broadcast against `like`."""
    return np.arange(float(count)).reshape(count, *(1,) * like.ndim)
