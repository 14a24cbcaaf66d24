"""The zero rates that a curve of par yields implies."""

import math
from bisect import bisect_left
from collections.abc import Sequence

_SAME_TIME = 1e-9
_MOST_STEPS = 100


def zero_rates_of(
    tenors: Sequence[float], par_yields: Sequence[float], frequency: int
) -> list[float]:
    """The continuously compounded zero rates at which each tenor's bond is worth par.

    A bond's coupon dates step back from its tenor, and a short first coupon is pro rata. Discount
    factors are log-linear. The list stops before a tenor that no forward rate puts at par.
    """
    times, logs = [0.0], [0.0]  # ln P at each time
    for tenor, coupon in zip(tenors, par_yields, strict=True):
        known, later = 0.0, [(tenor - times[-1], 1.0)]
        for k in range(math.ceil((tenor - _SAME_TIME) * frequency)):
            t = tenor - k / frequency
            amount = coupon * min(t, 1 / frequency)
            if t > times[-1]:
                later.append((t - times[-1], amount))
            else:
                i = bisect_left(times, t)
                share = (times[i] - t) / (times[i] - times[i - 1])
                known += amount * math.exp(logs[i] + share * (logs[i - 1] - logs[i]))
        forward = _forward_rate(later, (1 - known) / math.exp(logs[-1]))
        if forward is None or abs(log := logs[-1] - forward * (tenor - times[-1])) > tenor:
            break
        times.append(tenor)
        logs.append(log)
    return [0.0 - log / t for t, log in zip(times[1:], logs[1:], strict=True)]


def _forward_rate(payments: Sequence[tuple[float, float]], value: float) -> float | None:
    """The flat rate at which (time, amount) pairs have that value, by Newton's method."""
    rate, longest = 0.0, payments[0][0]
    for _ in range(_MOST_STEPS):
        values = [amount * math.exp(-rate * t) for t, amount in payments]
        slope = sum(t * each for (t, _), each in zip(payments, values, strict=True))
        if slope <= 0:
            return None
        step = (sum(values) - value) / slope
        rate += min(max(step, -2 / longest), 2 / longest)
        if abs(step) * longest < 1e-10:  # the step just taken squares that
            return rate
    return None
