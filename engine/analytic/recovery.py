"""Moments of the recovery R = of_face + share × V, floored and capped, with V in units of face."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from engine.model import Model
from engine.spec.contracts import Recovery

Array = NDArray[np.float64]
Complex = NDArray[np.complex128]
Value = TypeVar("Value", float, Array, Complex)

Outcome = tuple[float, float, float]
"""E[D], E[R D] and E[R² D], for the indicator D of some kind of default."""

NOTHING: Outcome = (0.0, 0.0, 0.0)


def outcome_at(recovery: Recovery, share: float, value: float) -> Outcome:
    """A sure default of a firm worth `value`."""
    paid = min(recovery.of_face + share * value, 1.0)
    if paid < 0 and recovery.limited_liability:
        paid = 0.0
    return 1.0, paid, paid * paid


def linear_range(recovery: Recovery, share: float) -> tuple[float, float]:
    """The values of ln V between which R is neither floored nor capped."""
    fixed = recovery.of_face
    if not share or fixed == 1:
        return -math.inf, -math.inf
    floored = fixed < 0 and recovery.limited_liability
    return math.log(-fixed / share) if floored else -math.inf, math.log((1 - fixed) / share)


def outcome_over(
    recovery: Recovery, share: float, band: Callable[[float, float, int], Value]
) -> tuple[Value, Value, Value]:
    """The outcome of a default whose law is band(low, high, j) = E[V^j D; low ≤ ln V < high]."""
    fixed = recovery.of_face
    if not share or fixed == 1:
        mass, paid = band(-math.inf, math.inf, 0), outcome_at(recovery, 0.0, 0.0)[1]
        return mass, paid * mass, paid * paid * mass
    low, high = linear_range(recovery, share)
    mass, value, square = band(low, high, 0), band(low, high, 1), band(low, high, 2)
    capped = band(high, math.inf, 0)
    return (
        mass + capped if low == -math.inf else mass + capped + band(-math.inf, low, 0),
        fixed * mass + share * value + capped,
        fixed * fixed * mass + 2 * fixed * share * value + share * share * square + capped,
    )


def log_barrier(model: Model, t: Value) -> Value:
    """ln(H(t) / face)."""
    return model.log_level - model.growth * (model.maturity - t)


def kink_times(model: Model) -> list[float]:
    """When a growing barrier carries the recovery on it to its floor or its cap."""
    if not model.growth:
        return []
    levels = linear_range(model.recovery, model.recovery.of_firm_value)
    times = (model.maturity + (level - model.log_level) / model.growth for level in levels)
    return [t for t in times if 0 < t < model.maturity]


def outcome_on_barrier(model: Model, t: Array) -> Array:
    """The rows 1, R and R² for a default exactly on the barrier at each time."""
    recovery = model.recovery
    paid = recovery.of_face + recovery.of_firm_value * np.exp(log_barrier(model, t))
    paid = np.minimum(np.maximum(paid, 0.0) if recovery.limited_liability else paid, 1.0)
    return paid ** np.arange(3).reshape(3, *(1,) * t.ndim)
