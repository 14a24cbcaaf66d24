"""Partial moments of the normal law, in forms that neither overflow nor lose a far tail.

A far tail is a density times Mills's ratio, erfcx, so a huge weight never meets a tiny probability.
"""

import math
from math import erfc, exp, sqrt

import numpy as np
from scipy import special

from engine.numerics.arrays import Array, powers

ROOT_PI = math.sqrt(math.pi)
ROOT_TWO_PI = math.sqrt(2 * math.pi)
_FAR = 15.0  # beyond this, erfc may underflow while its weight overflows


def erfcx(y: float) -> float:
    """exp(y²) erfc(y) for y ≥ 0, without numpy's cost for one number."""
    if y < 25:
        return exp(y * y) * erfc(y)
    z = 0.5 / (y * y)
    return (1 - z * (1 - 3 * z * (1 - 5 * z * (1 - 7 * z * (1 - 9 * z))))) / (y * ROOT_PI)


def band(
    mean: float,
    variance: float,
    low: float,
    high: float,
    count: int,
    start: float = 0.0,
    log_unit: float = 0.0,
) -> list[float]:
    """E[exp(j (Y + log_unit)); low ≤ Y < high] for each j below `count`, for a normal Y.

    With a `start`, Y is the end of a Brownian path from there, and paths that touch 0 are left out.
    By reflection, they are the share exp(−2 start Y / variance).
    """
    if low >= high:
        return [0.0] * count
    if not variance:
        return [exp(j * (mean + log_unit)) if low <= mean < high else 0.0 for j in range(count)]
    width, slope, moments = sqrt(2 * variance), -2 * start / variance, []
    shift = 2 * start / width
    for j in range(count):
        centre = mean + j * variance
        a, b = (low - centre) / width, (high - centre) / width
        c, d = a + shift, b + shift
        if a < _FAR and c < _FAR and b > -_FAR and d > -_FAR:
            mass = erfc(a) - erfc(b) if a > -b else erfc(-b) - erfc(-a)
            if start:
                touched = erfc(c) - erfc(d) if c > -d else erfc(-d) - erfc(-c)
                mass -= touched * exp(slope * (centre - start))
            moment = mass * exp(j * (log_unit + (mean + centre) / 2)) / 2
        else:
            moment = _far_band(mean, variance, low, high, j, j * log_unit)
            if start:
                moment -= _far_band(mean, variance, low, high, j + slope, j * log_unit)
        moments.append(moment if moment > 0 else 0.0)
    return moments


def _far_band(
    mean: float, variance: float, low: float, high: float, tilt: float, log_scale: float
) -> float:
    """E[exp(log_scale + tilt Y); low ≤ Y < high], however large the tilt."""
    centre, width = mean + tilt * variance, sqrt(2 * variance)
    total = exp(log_scale + tilt * (mean + centre) / 2) if low < centre <= high else 0.0
    for edge, sign in ((low, 0.5), (high, -0.5)):
        if math.isfinite(edge):
            height = exp(log_scale + tilt * edge - ((edge - mean) / width) ** 2)
            total += sign * math.copysign(height * erfcx(abs(edge - centre) / width), edge - centre)
    return total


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
    """`band` for arrays, with slope × (Y − pivot) in the exponent, and a factor Y if `times_y`.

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
