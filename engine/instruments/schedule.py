"""Payment dates and amounts, as year fractions and shares of face."""

import math
from typing import NamedTuple

from engine.spec.contracts import Bond, Swap
from engine.spec.requests import SAME_TIME


class Schedule(NamedTuple):
    """A bond's promises per unit of face. The last time is the maturity, when face is due too."""

    times: tuple[float, ...]
    coupons: tuple[float, ...]
    accrued: float

    def payments(self, tax_rate: float = 0.0) -> list[float]:
        """What the holder gets on each date: the coupon after tax, and at last the principal."""
        amounts = [c * (1 - tax_rate) for c in self.coupons] if tax_rate else list(self.coupons)
        amounts[-1] += 1
        return amounts

    def log_payments(self) -> list[float]:
        return [math.log(amount) if amount else -math.inf for amount in self.payments()]


def bond_schedule(bond: Bond) -> Schedule:
    maturity, frequency = bond.years, bond.coupon_frequency
    if not bond.coupon_rate:
        return Schedule((maturity,), (0.0,), 0.0)
    if bond.maturity_date:
        # Imported late: undated bonds need not wait for QuantLib to load.
        from engine.instruments.dated import dated_coupons

        return Schedule(*dated_coupons(bond))
    times = _step_back(maturity, frequency)
    coupon = bond.coupon_rate / frequency
    run = 1 - times[0] * frequency
    return Schedule(times, (coupon,) * len(times), coupon * run if run > SAME_TIME else 0.0)


def premium_dates(swap: Swap) -> tuple[float, ...]:
    """Each premium pays for the time since the one before, the first for the time since today."""
    return _step_back(swap.maturity, swap.premium_frequency)


def _step_back(end: float, frequency: int) -> tuple[float, ...]:
    count = math.ceil((end - SAME_TIME) * frequency)
    return tuple(end - k / frequency for k in reversed(range(count)))
