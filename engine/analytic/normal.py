"""Partial moments of the normal law, in forms that neither overflow nor lose a far tail.

Each tail is a density times Mills's ratio, erfcx, so a huge weight never meets a tiny probability.
"""

import math

import numpy as np
from scipy import special

from engine.analytic.recovery import Array

ROOT_PI = math.sqrt(math.pi)
ROOT_TWO_PI = math.sqrt(2 * math.pi)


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
    power: int,
    slope: float = 0.0,
    pivot: float = 0.0,
) -> float:
    """E[exp(power Y + slope (Y − pivot)); low ≤ Y < high] for a normal Y of any variance."""
    if low >= high:
        return 0.0
    if not variance:
        return math.exp(power * mean) if low <= mean < high else 0.0
    centre, width = mean + (power + slope) * variance, math.sqrt(2 * variance)
    total = 0.0
    if low < centre <= high:
        total = math.exp((power + slope) * (mean + centre) / 2 - slope * pivot)
    for edge, sign in ((low, 0.5), (high, -0.5)):
        if math.isfinite(edge):
            tail = math.exp(power * edge + slope * (edge - pivot) - ((edge - mean) / width) ** 2)
            tail *= erfcx(abs(edge - centre) / width)
            total += sign * tail if edge >= centre else -sign * tail
    return total


def bands(
    mean: Array | float,
    variance: Array,
    low: Array | float,
    high: Array | float,
    power: int,
    slope: Array | float = 0.0,
    pivot: Array | float = 0.0,
) -> Array:
    """`band` for arrays. Variances are positive; an edge is infinite everywhere or nowhere."""
    filled = np.less(low, high)
    if not filled.any():
        return np.zeros(np.broadcast(mean, variance, filled).shape)
    centre, width = mean + (power + slope) * variance, np.sqrt(2 * variance)
    whole = np.exp((power + slope) * (mean + centre) / 2 - slope * pivot)
    total = np.where((low < centre) & (centre <= high), whole, 0.0)
    for edge, sign in ((low, 0.5), (high, -0.5)):
        if np.isfinite(edge).all():
            tail = np.exp(power * edge + slope * (edge - pivot) - ((edge - mean) / width) ** 2)
            gap = (edge - centre) / width
            total = total + sign * np.copysign(tail * special.erfcx(np.abs(gap)), gap)
    return np.where(filled, total, 0.0)
