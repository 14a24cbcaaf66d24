"""The day on which a bond is taken to be repaid: by its calls, or by a stated yield to worst."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate

from engine.numerics.yields import compounded, implied_spread
from engine.products.bonds import ResolvedBond
from engine.products.exercise import DAY
from engine.products.periods import Periods
from engine.spec.requests import SAME_TIME

_DIFFERS, _AGREES = 5e-4, 1e-4  # gaps between two yields


def differs_from_maturity(bond: ResolvedBond, price: float, stated: float) -> bool:
    """Whether a street yield is over 5 bp from the bond's yield to maturity at that full price."""

    def price_at(street_yield: float) -> float:
        return sum(_present_values(bond.street_times, bond.amounts, bond.frequency, street_yield))

    return not price_at(stated + _DIFFERS) <= price <= price_at(stated - _DIFFERS)


def implied_workout(
    bond: ResolvedBond, periods: Periods, price: float, stated: float
) -> float | None:
    """The time at which repayment at par gives that street yield; None if there is none.

    Calls and resets mostly fall on coupon dates, so one that gives the yield to 1 bp is preferred.
    Otherwise it is the closest day, which may miss by more if it is only weeks away.
    """
    yields = _Redemptions(bond, periods, bond.amounts, price)
    excess = yields.excess_at(stated)
    days = [bond.settlement + DAY, *periods.ends]
    above = [excess(t, 1.0) > 0 for t in days]
    k = next((k for k in reversed(range(1, len(days))) if above[k] != above[k - 1]), None)

    def closest(times: Sequence[float], within: float = _AGREES) -> float | None:
        gap, t = min((abs((yields.to(t, 1.0) or math.inf) - stated), t) for t in times)
        return t if gap < within else None

    if k is None:
        return closest(days[:2])
    between = [day * DAY for day in range(round(days[k - 1] / DAY), round(days[k] / DAY) + 1)]
    i = bisect_left(between, True, key=lambda t: (excess(t, 1.0) > 0) == above[k])
    around = between[max(i - 2, 0) : i + 2] or days[:1]
    return closest(days[max(k - 1, 1) : k + 1]) or closest(around, math.inf)


def yield_to_worst(
    bond: ResolvedBond, amounts: Sequence[float], price: float, to_maturity: float
) -> tuple[float, float]:
    """The lowest street yield to the maturity or to a call, at that full price, and its time.

    `amounts` are the bond's payments, with floating coupons at their expectation.
    """
    assert bond.periods
    yields, worst = _Redemptions(bond, bond.periods, amounts, price), (to_maturity, bond.maturity)
    calls = list(_call_dates(bond, bond.periods))
    while calls:
        excess = yields.excess_at(worst[0])
        # A call's yield is the lower, the less it is worth at one yield, and the sooner it comes.
        scores = [(excess(t, paid) / max(t, DAY), t, paid) for t, paid in calls]
        calls = [(t, paid) for score, t, paid in sorted(scores, reverse=True) if score < -1e-12]
        if calls:
            t, paid = calls.pop()
            if (found := yields.to(t, paid)) is not None and found < worst[0]:
                worst = found, t
    return worst


def _call_dates(bond: ResolvedBond, periods: Periods) -> Iterator[tuple[float, float]]:
    """The ends of each window and the coupon dates within it, between which yields are monotone."""
    for first, last, price in bond.calls:
        coupons = periods.ends[periods.index(first) : periods.index(last)]
        soonest = min(max(first, DAY), last)  # a call today has no yield
        yield from ((t, price) for t in sorted({soonest, *coupons, last}))


def _present_values(
    times: Sequence[float], amounts: Sequence[float], frequency: int, street_yield: float
) -> list[float]:
    rate = frequency * math.log1p(max(street_yield / frequency, -1 + 1e-15))
    if -rate * times[-1] > 600:
        return [
            amount * math.exp(min(-rate * t, 600)) for t, amount in zip(times, amounts, strict=True)
        ]
    factor = math.exp(-rate)
    return [amount * factor**t for t, amount in zip(times, amounts, strict=True)]


class _Redemptions:
    """A bond's street yields at one full price, if it is redeemed early."""

    def __init__(
        self, bond: ResolvedBond, periods: Periods, amounts: Sequence[float], price: float
    ) -> None:
        self._bond, self._periods, self._amounts, self._price = bond, periods, amounts, price

    def _last_payment(self, t: float, paid: float) -> tuple[int, float, float]:
        """The period in which redemption at `paid` falls, and its street time and its amount."""
        periods, k = self._periods, self._periods.index(t)
        face, times = periods.outstanding[k], self._bond.street_times
        if t >= periods.ends[k] - SAME_TIME:
            return k, times[k], self._amounts[k] + paid * (face - periods.principals[k])
        start = times[k - 1] if k else -periods.elapsed
        run = periods.years(periods.starts[k], t) if t > periods.starts[k] else 0.0
        return k, max(start + run, 0.0), face * (paid + periods.accrued(t))

    def to(self, t: float, paid: float) -> float | None:
        """The street yield to redemption at that time, for `paid` a unit; None if there is none."""
        k, time, amount = self._last_payment(t, paid)
        logs = [math.log(each) if each > 0 else -math.inf for each in (*self._amounts[:k], amount)]
        rate, _ = implied_spread([*self._bond.street_times[:k], time], logs, self._price)
        found = compounded(rate, self._bond.frequency)
        return found if math.isfinite(found) else None

    def excess_at(self, street_yield: float) -> Callable[[float, float], float]:
        """The function of a redemption that gives its value at that yield, less the price."""
        bond = self._bond
        values = _present_values(bond.street_times, self._amounts, bond.frequency, street_yield)
        before = list(accumulate(values, initial=-self._price))

        def excess(t: float, paid: float) -> float:
            k, time, amount = self._last_payment(t, paid)
            return before[k] + _present_values([time], [amount], bond.frequency, street_yield)[0]

        return excess
