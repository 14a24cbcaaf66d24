"""How deep a Brownian bridge lies below the barrier, on average over its time there.

A leg from depth a to depth b that never touches the barrier is a Bessel bridge of dimension 3.
With v = σ²Δ, y = 2ab/v, k = y/(e^y − 1) and Mills' ratio R, its depth D has the time averages

    E[D] = (a + b)/2 + k R((a + b)/√v) √v/2,    E[D²] = (a² + ab + b²)/3 + v (1/6 + k/3).

Both follow from the method of images. The first term alone, which is the trapezoid rule, would
bias a clock in proportion to the step.
"""

import math

from engine.numerics.compiler import inlined

# A bridge from the barrier back to it that spends a share U below has there a depth of mean
# SPELLS_MEAN √(Uv) and standard deviation SPELLS_STD √(Uv), if its two moments are to be right
# on average over U: ∫ E[D] dt is √(2π)/16 and ∫ E[D²] dt is 1/12.
SPELLS_MEAN = 2.5 * math.sqrt(2 * math.pi) / 16
SPELLS_STD = math.sqrt(1 / 4 - SPELLS_MEAN**2)

_FREE, _EXCURSION = 1 / 12, 5 / 12 - math.pi / 8  # the variance of a bridge's area, for v = 1
_MOST_PUSH = math.sqrt(math.pi / 8)


@inlined
def depth_of_leg(a: float, b: float, variance: float, floor: float) -> tuple[float, float, float]:
    """The mean of the leg's average depth, its standard deviation, and the depth's about it.

    `floor` is the depth of an immediate barrier that the leg avoids too, or infinite.
    """
    if variance <= 0:
        return (a + b) / 2, 0.0, abs(a - b) / math.sqrt(12)
    root = math.sqrt(variance)
    k, push = _repulsion(a / root, b / root)
    mean = (a + b) / 2 + push * root
    area_variance = _FREE + (_EXCURSION - _FREE) * push / _MOST_PUSH  # exact at both ends
    about = (a - b) ** 2 / 12 - (a + b) * push * root
    about += variance * (1 / 6 + k / 3 - push * push - area_variance)
    if floor < math.inf:
        mean -= _repulsion((floor - a) / root, (floor - b) / root)[1] * root
    return mean, math.sqrt(variance * area_variance), math.sqrt(max(about, 0.0))


@inlined
def _repulsion(a: float, b: float) -> tuple[float, float]:
    """k and kR/2, for v = 1. R is Boyd's bound (1959), which is within 1.2%."""
    y, z = 2 * a * b, a + b
    if y > 12:
        return 0.0, 0.0
    k = y / math.expm1(y) if y > 1e-9 else 1.0
    return k, k * math.pi / 2 / ((math.pi - 1) * z + math.sqrt(z * z + 2 * math.pi))
