"""A bond with options as flat arrays: its payments, and what exercise pays on each day."""

from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from engine.numerics.arrays import Array
from engine.products.bonds import ResolvedBond
from engine.products.exercise import DAY, Exercise
from engine.products.periods import Periods
from engine.spec.dates import DAYS_A_YEAR

# The ways in which 30/360 numbers the days, by what the period's start makes of month ends.
_AS_THEY_ARE, _NO_31ST, _NOR_FEBRUARYS_END = range(3)
_ACTUAL_BASES = {"ACT/365F": 365, "ACT/360": 360}


class Promises(NamedTuple):
    """Amounts are shares of today's face, and times are whole days, in years and in order."""

    ends: Array  # of the periods; the last is the maturity
    payments: Array  # at each end, less any floating interest and the principal at maturity
    outstanding: Array  # during each period
    floats: Array  # 1 for a period that also pays the compounded short rate
    call_times: Array  # every day after today on which a call may take effect
    calls: Array  # the price and the accrued interest, on what is outstanding after any payment
    put_times: Array
    puts: Array  # likewise, less any floating interest


def promises_of(bond: ResolvedBond) -> Promises:
    """The arrays of a bond that has periods. Options after its maturity are left out."""
    periods = bond.periods
    assert periods
    rows = np.array([periods.ends, bond.amounts, periods.outstanding, periods.floats])
    rows[1, -1] -= periods.outstanding[-1]
    if periods.starts[0] > 0:  # nothing accrues until then
        rows = np.insert(rows, 0, [periods.starts[0], 0.0, 1.0, 0.0], axis=1)
    rows[0] = np.rint(rows[0] * DAYS_A_YEAR) * DAY
    return Promises(*rows, *_strikes(bond.calls, periods), *_strikes(bond.puts, periods))


def _strikes(rights: tuple[Exercise, ...], periods: Periods) -> tuple[Array, Array]:
    """The time of each day of exercise, and what it pays."""
    last_day, last_period = _day(periods.ends[-1]), len(periods.ends) - 1
    days: list[Array | list[int]] = [[]]
    strikes: list[Array | list[float]] = [[]]
    k = 0
    for first, last, price in rights:
        day, stop = max(_day(first), 1), min(_day(last), last_day) + 1
        while day < stop:
            while k < last_period and _day(periods.ends[k]) <= day:
                k += 1
            until = min(stop, max(_day(periods.ends[k]), day + 1))
            if until == day + 1:
                is_paid = day in (_day(periods.starts[k]), last_day)
                accrued = 0.0 if is_paid else periods.accrued(day * DAY)
                days.append([day])
                strikes.append([periods.outstanding[k] * (price + accrued)])
            else:
                days.append(np.arange(day, until, dtype=float))
                strikes.append(periods.outstanding[k] * (price + accruals(periods, k, day, until)))
            day = until
    return np.concatenate(days) * DAY, np.concatenate(strikes)


def accruals(periods: Periods, k: int, first: int, stop: int) -> Array:
    """`periods.accrued` on each of the days from `first` to before `stop`, all in period k."""
    start, rate, count = _day(periods.starts[k]), periods.rates[k], periods.day_count
    is_odd = count == "ACT/ACT" and k in (0, len(periods.ends) - 1)  # may span two regular periods
    if is_odd or (periods.ex_coupon and not k):
        return np.array([periods.accrued(day * DAY) for day in range(first, stop)])
    if count not in ("30/360", "30E/360"):
        basis = (
            _ACTUAL_BASES.get(count or "") or (_day(periods.ends[k]) - start) / periods.lengths[k]
        )
        return np.arange(first - start, stop - start) * (rate / basis)
    begins = date.fromordinal(periods.today + start)
    way = _NO_31ST if count == "30E/360" or begins.day >= 30 else _AS_THEY_ARE
    ends_february = begins.month == 2 and date.fromordinal(periods.today + start + 1).day == 1
    if ends_february and periods.february_rule and count == "30/360":
        way = _NOR_FEBRUARYS_END
    numbers = _day_numbers(begins.year)[way, begins.timetuple().tm_yday - 1 :]
    if stop - start > len(numbers):
        return np.array([periods.accrued(day * DAY) for day in range(first, stop)])
    return np.asarray((numbers[first - start : stop - start] - numbers[0]) * (rate / 360))


def _day(t: float) -> int:
    return round(t * DAYS_A_YEAR)


@lru_cache(maxsize=256)
def _day_numbers(year: int) -> Array:
    """30 × month + day for each day of that year and the next, in a row for each way."""
    days = np.arange(f"{year:04}", f"{year + 2:04}", dtype="datetime64[D]")
    months = days.astype("datetime64[M]")
    count, day = (months - months[0]).astype(float), (days - months).astype(float) + 1
    ends_february = (count % 12 == 1) & (np.roll(day, -1) == 1)
    ways = [day, np.minimum(day, 30), np.where(ends_february, 30, np.minimum(day, 30))]
    return np.asarray(30 * count + np.array(ways))
