"""The legs that stop at default: a bond's coupons and principal, and a swap's premiums.

`first_lost` and `accrued_premium` call nothing of ours, so a kernel can compile them as they are.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from engine.numerics.arrays import Array
from engine.products.schedule import Schedule, premium_dates
from engine.spec.contracts import Swap
from engine.spec.requests import SAME_TIME
from engine.structural.model.discount import LogDiscount
from engine.structural.model.recovery import Real


class Leg(NamedTuple):
    """Amounts per unit of face, each paid at its time unless default comes first, or then."""

    times: Sequence[float]
    amounts: Sequence[float]

    def present_values(self, log_discount: LogDiscount) -> Array:
        """Today's riskless value of each payment."""
        return np.asarray(np.array(self.amounts) * np.exp([log_discount(t) for t in self.times]))

    def remaining_values(self, log_discount: LogDiscount) -> Array:
        """Today's riskless value of the payments from each date on, and then 0."""
        return np.append(np.cumsum(self.present_values(log_discount)[::-1])[::-1], 0.0)


def bond_leg(schedule: Schedule, tax_rate: float = 0.0) -> Leg:
    """The coupons after tax, and with the last of them the principal."""
    return Leg(schedule.times, schedule.payments(tax_rate))


def premium_leg(swap: Swap, dates: Sequence[float] | None = None) -> Leg:
    """A premium of 1 a year. Each pays for the time since the one before, or since today."""
    dates = dates or premium_dates(swap)
    return Leg(dates, [end - start for start, end in pairwise((0.0, *dates))])


def first_lost(times: Sequence[float] | Array, default_time: float) -> int:
    """The first payment that a default takes away: one due at that very time is not paid."""
    low, high = 0, len(times) - 1
    while low < high:
        middle = (low + high) // 2
        if times[middle] <= default_time - SAME_TIME:
            low = middle + 1
        else:
            high = middle
    return low


def accrued_premium(period_start: Real, discounted: Real, discounted_time: Real) -> Real:
    """Today's value of the premium accrued at a default, P(τ) (τ − start), from P(τ) and P(τ) τ.

    It is linear, so it also turns their expectations over a period into its own.
    """
    return discounted_time - period_start * discounted
