"""A Brownian bridge and the levels that it touches.

Throughout, a and b are the distances of a step's ends from a level, and `variance` is σ²Δ.
"""

import math

from engine.numerics.compiler import inlined, kernel
from engine.structural.simulation.draws import normal, uniform
from engine.structural.simulation.records import Path

_NEVER = 37.0  # e^−37 is less than the smallest uniform draw


@inlined
def touches(path: Path, a: float, b: float, variance: float) -> bool:
    """Whether the level is touched; b is negative if the step ends on its other side."""
    if b < 0 or (a * b == 0 and variance > 0):
        return True
    return 2 * a * b < _NEVER * variance and uniform(path) < math.exp(-2 * a * b / variance)


@inlined
def touch_probability(a: float, b: float, variance: float) -> float:
    """The chance of what `touches` draws."""
    if b <= 0:
        return 1.0
    return math.exp(-2 * a * b / variance) if 2 * a * b < _NEVER * variance else 0.0


@kernel
def first_touch(path: Path, a: float, b: float, variance: float) -> float:
    """The share of the step gone at the first touch, given one. Reverse it for the last touch.

    That is Z/(1 + Z), Z being inverse Gaussian with mean a/b and shape a²/σ²Δ: Michael, Schucany
    and Haas's sampler, rearranged to hold down to b = 0 and σ = 0.
    """
    if a == 0:
        return 0.0
    y = variance * normal(path) ** 2 / (2 * a)
    c = b + y + math.sqrt(y * (y + 2 * b))
    if b == 0 or uniform(path) * (c + b) <= c:
        return a / (a + c)
    return a * c / (a * c + b * b)


@inlined
def miss_probability(a: float, b: float, variance: float) -> float:
    """The chance that a bridge with both ends on one side never touches the level."""
    return -math.expm1(-2 * a * b / variance) if variance > 0 else 1.0


@kernel
def stays_within(a: float, b: float, width: float, variance: float) -> float:
    """The chance that a bridge known to avoid one level also avoids another, `width` away.

    By the method of images, the chance of avoiding both is
    Σₖ exp(−2kw(kw + b − a)/σ²Δ) − exp(−2(kw + a)(kw + b)/σ²Δ). Dividing term by term by the
    chance of avoiding the first keeps it finite at a = 0, where the path is a Bessel bridge.
    """
    a, b = min(a, b), max(a, b)
    if 2 * (width - a) * (width - b) >= 2 * _NEVER * variance:
        return 1.0
    if variance > 10 * width * width:
        return 0.0  # less than e^−40
    a, b = max(a, 1e-8 * math.sqrt(variance)), max(b, 1e-8 * math.sqrt(variance))
    images = int(math.sqrt(_NEVER * variance / 2) / width) + 1
    total = 0.0
    for k in range(-images - 1, images + 1):
        shift = k * width
        direct, mirror = shift * (shift + b - a), (shift + a) * (shift + b)
        gap = a * (2 * shift + b)  # mirror − direct, without the cancellation
        term = math.exp(-2 * min(direct, mirror) / variance) * math.expm1(-2 * abs(gap) / variance)
        total += math.copysign(term, gap)
    return total / miss_probability(a, b, variance)
