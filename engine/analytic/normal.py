"""Partial moments of the normal law, in forms that neither overflow nor lose a far tail.

A far tail is a density times Mills's ratio, erfcx, so a huge weight never meets a tiny probability.
"""

import math

import numpy as np
from scipy import special

from engine.analytic.recovery import Array, powers

ROOT_PI = math.sqrt(math.pi)
ROOT_TWO_PI = math.sqrt(2 * math.pi)
_FAR = 20.0


def erfcx(y: float) -> float:
    """exp(y²) erfc(y) for y ≥ 0, without numpy's cost for one number."""
    if y < 25:
        return math.exp(y * y) * math.erfc(y)
    z = 0.5 / (y * y)
    return (1 - z * (1 - 3 * z * (1 - 5 * z * (1 - 7 * z * (1 - 9 * z))))) / (y * ROOT_PI)


def band(
    mean: float,
    variance: float,
    low: float,
    high: float,
    count: int,
    slope: float = 0.0,
    pivot: float = 0.0,
) -> list[float]:
    """E[exp(jY + slope (Y − pivot)); low ≤ Y < high] for each j below `count`, for a normal Y."""
    if low >= high or not variance:
        return [math.exp(j * mean) if low <= mean < high else 0.0 for j in range(count)]
    width, moments = math.sqrt(2 * variance), []
    for power in range(count):
        centre = mean + (power + slope) * variance
        log_weight = (power + slope) * (mean + centre) / 2 - slope * pivot
        first, last = (low - centre) / width, (high - centre) / width
        if first < 0 and last < -first:
            first, last, near, far = -last, -first, high, low
        else:
            near, far = low, high
        if first < _FAR:
            moments.append(math.exp(log_weight) * (math.erfc(first) - math.erfc(last)) / 2)
            continue
        tails = [
            erfcx(gap) * math.exp(power * y + slope * (y - pivot) - ((y - mean) / width) ** 2)
            for gap, y in ((first, near), (last, far))
            if gap < math.inf
        ]
        moments.append((tails[0] - sum(tails[1:])) / 2)
    return moments


def bands(
    mean: Array | float,
    variance: Array,
    low: Array | float,
    high: Array | float,
    count: int,
    slope: Array | float = 0.0,
    pivot: float = 0.0,
    *,
    times_y: bool = False,
) -> Array:
    """`band` for arrays, with a further factor Y if `times_y`.

    Variances are positive, and an edge is infinite everywhere or nowhere.
    """
    filled = np.less(low, high)
    if not filled.any():
        return np.zeros((count, *np.broadcast(mean, variance, filled).shape))
    power = powers(count, variance)
    centre, width = mean + (power + slope) * variance, np.sqrt(2 * variance)
    factor, density = (centre, width / ROOT_PI) if times_y else (1.0, 0.0)
    whole = np.exp((power + slope) * (mean + centre) / 2 - slope * pivot)
    total = np.where((low < centre) & (centre <= high), factor * whole, 0.0)
    for edge, sign in ((low, 0.5), (high, -0.5)):
        if np.isfinite(edge).all():
            gap = (edge - centre) / width
            height = np.exp(power * edge + (slope * (edge - pivot) - ((edge - mean) / width) ** 2))
            tail = np.copysign(special.erfcx(np.abs(gap)), gap)
            total = total + sign * height * (factor * tail + density)
    return np.where(filled, total, 0.0)
