"""The constant spread or yield that discounts a bond's promised payments to a price.

Both functions use only `math` and indices, so a kernel can compile them as they are.
"""

import math
from collections.abc import Sequence

from engine.numerics.arrays import Array

_MAX_EXPONENT = 600


def implied_spread(
    times: Sequence[float] | Array, log_values: Sequence[float] | Array, price: float
) -> tuple[float, float]:
    """The s with Σ exp(log_value − s t) = price, and the duration −∂ ln price / ∂s there.

    The log of that sum is convex and falls in s, so Newton's method converges from any start.
    Only a time of 0, which a 30/360 count can give, can leave no such s; it is then NaN.
    """
    target, count = math.log(price), len(times)
    if times[0] <= 0 and (times[count - 1] <= 0 or log_values[0] >= target):
        return math.nan, 0.0
    if count == 1:
        return (log_values[0] - target) / times[0], times[0]
    spread = duration = 0.0
    for _ in range(200):
        top = -math.inf
        for i in range(count):
            log = log_values[i] - spread * times[i]
            if log > top:
                top = log
        total = moment = 0.0
        for i in range(count):
            weight = math.exp(log_values[i] - spread * times[i] - top)
            total += weight
            moment += weight * times[i]
        duration, gap = moment / total, top + math.log(total) - target
        spread += gap / duration
        if abs(gap) < 1e-9:  # the step just taken squares that
            break
    return spread, duration


def compounded(rate: float, frequency: int) -> float:
    """A continuous rate as one compounded so many times a year; NaN if that is beyond a float."""
    if not rate / frequency < _MAX_EXPONENT:
        return math.nan
    return frequency * math.expm1(rate / frequency)
