"""What the formulas without jumps share: first passages, and paths that never touch the barrier."""

import math

import numpy as np

from engine.numerics import normal
from engine.numerics.arrays import Array
from engine.structural.model.barrier import log_barrier
from engine.structural.model.firm import Firm
from engine.structural.model.recovery import NOTHING, Outcome, linear_range, outcome_over

_PEAK = (-8.0, -3.0, 3.0, 8.0)
_KNOT_RATIO = 64


def passage_density(firm: Firm, distance: float, t: Array) -> Array:
    """The density of the time at which x has first moved by `distance`, up or down."""
    variance = firm.volatility**2 * t
    exponent = -((distance - firm.drift * t) ** 2) / (2 * variance)
    return abs(distance) / (normal.ROOT_TWO_PI * t * np.sqrt(variance)) * np.exp(exponent)


def peak_knots(firm: Firm, distance: float) -> list[float]:
    """Times around the one at which the drift alone covers `distance`, if that peak is narrow."""
    speed, volatility = abs(firm.drift), firm.volatility
    if not 100 * volatility**2 < speed * abs(distance) < math.inf:
        return []
    time = abs(distance) / speed
    return [time + step * volatility * math.sqrt(time) / speed for step in _PEAK]


def drift_knots(firm: Firm) -> list[float]:
    """Times over which the drift carries a path away from a level for good."""
    time = (firm.volatility / firm.drift) ** 2 if abs(firm.drift) > 1e-30 else math.inf
    return [8 * time, 64 * time]


def passage_knots(firm: Firm, distance: float, horizon: float) -> list[float]:
    """Times that mark every scale of a first passage over `distance`."""
    knots = peak_knots(firm, distance) or drift_knots(firm)
    time = (distance / firm.volatility) ** 2 / 8
    while 0 < time < horizon / 4:
        knots.append(time)
        time *= _KNOT_RATIO
    return knots


def recovery_knots(firm: Firm, share: float, origin: float = 0.0) -> list[float]:
    """Times around those at which the drift carries x from `origin` to a corner of the payoff."""
    corners = (0.0, *linear_range(firm.recovery, share))
    distances = [corner - firm.log_level - origin for corner in corners]
    return [t for way in distances if way * firm.drift > 0 for t in peak_knots(firm, way)]


def untouched(
    firm: Firm, t: float, share: float, ceiling: float = math.inf, level: float = 0.0
) -> Outcome:
    """The outcome at t of ln(V/face) < ceiling, on the paths that have not touched x = level."""
    distance, pivot = firm.start - level, log_barrier(firm, t) + level
    bottom, top = (0.0, ceiling - pivot) if distance > 0 else (-math.inf, min(ceiling - pivot, 0.0))
    if bottom >= top or not distance:
        return NOTHING
    mean, variance = distance + firm.drift * t, firm.volatility**2 * t

    def band(low: float, high: float, count: int) -> list[float]:
        low, high = low - pivot, high - pivot
        low, high = low if low > bottom else bottom, high if high < top else top
        return normal.band(mean, variance, low, high, count, distance, pivot)

    return outcome_over(firm.recovery, share, band)
