"""A bond's value as a function of one rate: Σ amount × exp(−rate × time), and its inverse.

With promised amounts the rate is a yield. With their riskless present values it is a Z-spread.
Payments are in order of time, and the first coupon may be 0 or, if it floats, negative.
"""

import math
from typing import Final

from engine.numerics.arrays import Array
from engine.numerics.compiler import entry_point, kernel
from engine.pricers.leg_kernels import FIRST, STOP

RATE: Final = 0
DURATION: Final = 1  # −∂ ln value / ∂ rate

_ROUNDING: Final = 1e-14


@entry_point
def fill_values(values: Array, times: Array, amounts: Array, terms: Array, rates: Array) -> None:
    for i in range(len(terms)):
        total = 0.0
        for k in range(int(terms[i, FIRST]), int(terms[i, STOP])):
            if amounts[k]:
                total += amounts[k] * math.exp(-rates[i] * times[k])
        values[i] = total


@kernel
def _rate(times: Array, amounts: Array, first: int, stop: int, value: float) -> tuple[float, float]:
    """By Newton's method on the log of the sum, which is convex, so that any start will do."""
    while first + 1 < stop and not amounts[first]:
        first += 1
    if not value > 0 or (times[first] <= 0 and (times[stop - 1] <= 0 or amounts[first] >= value)):
        return math.nan, math.nan
    rate, target = 0.0, math.log(value)
    for _ in range(200):
        largest = times[first if rate > 0 else stop - 1]  # of the discount factors, taken as 1
        total = moment = 0.0
        for k in range(first, stop):
            weight = amounts[k] * math.exp(rate * (largest - times[k])) if rate else amounts[k]
            total += weight
            moment += weight * times[k]
        duration, gap = moment / total, math.log(total) - rate * largest - target
        rate += gap / duration
        if not abs(gap) > 1e-9:  # the step just taken squares that
            return 0.0 if abs(rate) * duration <= _ROUNDING else rate, duration
    return math.nan, math.nan


@entry_point
def fill_rates(found: Array, times: Array, amounts: Array, terms: Array, values: Array) -> None:
    """The rows `RATE` and `DURATION` for each bond's value; NaN where no rate gives it."""
    for i in range(len(terms)):
        first, stop = int(terms[i, FIRST]), int(terms[i, STOP])
        found[RATE, i], found[DURATION, i] = _rate(times, amounts, first, stop, values[i])
