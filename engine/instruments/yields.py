"""The constant spread that discounts a bond's promised payments to a price."""

import math
from collections.abc import Sequence


def implied_spread(
    times: Sequence[float], log_values: Sequence[float], price: float
) -> tuple[float, float]:
    """The s with Σ exp(log_value − s t) = price, and the duration −∂ ln price / ∂s there.

    The log of that sum is convex and falls in s, so Newton's method converges from any start.
    """
    target = math.log(price)
    if len(times) == 1:
        return (log_values[0] - target) / times[0], times[0]
    spread = 0.0
    for _ in range(200):
        logs = [value - spread * t for t, value in zip(times, log_values, strict=True)]
        top = max(logs)
        total = moment = 0.0
        for t, log in zip(times, logs, strict=True):
            weight = math.exp(log - top)
            total += weight
            moment += weight * t
        duration, gap = moment / total, top + math.log(total) - target
        spread += gap / duration
        if abs(gap) < 1e-9:  # the step just taken squares that
            break
    return spread, duration
