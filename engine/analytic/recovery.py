"""Moments of the recovery R = of_face + share × V, floored and capped, with V in units of face."""

import math
from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from engine.model.firm import Model
from engine.spec.contracts import Recovery

Array = NDArray[np.float64]
Complex = NDArray[np.complex128]
Value = TypeVar("Value", float, Array, Complex)

Outcome = tuple[float, float, float]
"""E[D], E[R D] and E[R² D], for the indicator D of some kind of default."""

NOTHING: Outcome = (0.0, 0.0, 0.0)


def outcome_at(recovery: Recovery, share: float, value: float) -> Outcome:
    """A sure default of a firm worth `value`."""
    paid = recovery.of_face + share * value
    if paid > 1:
        paid = 1.0
    elif paid < 0 and recovery.limited_liability:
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
    recovery: Recovery, share: float, band: Callable[[float, float, int], Iterable[Value]]
) -> tuple[Value, Value, Value]:
    """The outcome of a default with a given law.

    band(low, high, count) gives E[V^j D; low ≤ ln V < high] for each j below `count`.
    """
    fixed = recovery.of_face
    if not share or fixed == 1:
        (mass,), paid = band(-math.inf, math.inf, 1), outcome_at(recovery, 0.0, 0.0)[1]
        return mass, paid * mass, paid * paid * mass
    low, high = linear_range(recovery, share)
    (mass, value, square), (capped,) = band(low, high, 3), band(high, math.inf, 1)
    (floored,) = band(-math.inf, low, 1) if low > -math.inf else (0 * capped,)
    return (
        mass + capped + floored,
        fixed * mass + share * value + capped,
        fixed * fixed * mass + 2 * fixed * share * value + share * share * square + capped,
    )


def powers(count: int, like: Array | Complex) -> Array:
    """0, 1, … along a new first axis, to broadcast against `like`."""
    return np.arange(float(count)).reshape(count, *(1,) * like.ndim)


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
    return np.array([np.ones_like(paid), paid, paid * paid])
