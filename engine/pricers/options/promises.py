"""A bond with options as flat arrays: its payments, and what exercise pays on each day."""

from datetime import date
from functools import lru_cache
from itertools import chain
from typing import Final, NamedTuple

import numpy as np

from engine.numerics.arrays import Array
from engine.numerics.compiler import entry_point
from engine.products.bonds import ResolvedBond
from engine.products.exercise import DAY, Exercise
from engine.spec.dates import DAYS_A_YEAR

# The rows of the periods, which have a column for each.
_END: Final = 0
_PAYMENT: Final = 1
_OUTSTANDING: Final = 2
_FLOATS: Final = 3
_START: Final = 4
_RATE: Final = 5
_LENGTH: Final = 6

# The rows of the calendar, which has a column for each day. The first three are 30 × month + day,
# as 30/360 counts it from a start before the 30th, from one after, and from the end of February.
_AS_IT_IS: Final = 0
_NO_31ST: Final = 1
_NOR_FEBRUARYS_END: Final = 2
_DAY_OF_MONTH: Final = 3

# Day counts, as their days a year or as one of these.
_BY_PERIOD: Final = 0  # ACT/ACT
_US: Final = 1
_US_FEBRUARY: Final = 2
_EUROPEAN: Final = 3
_DAY_COUNTS = {"ACT/ACT": _BY_PERIOD, "30E/360": _EUROPEAN, "ACT/365F": 365, "ACT/360": 360}
_CALENDAR_DAYS = 4096  # a calendar starts on a multiple of this, so that bonds share it
_NO_DAYS = np.empty(0)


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
    own = bond.periods
    assert own
    rows = own.ends, bond.amounts, own.outstanding, own.floats, own.starts, own.rates, own.lengths
    periods = np.fromiter(chain(*rows), float).reshape(len(rows), -1)
    periods[_PAYMENT, -1] -= own.outstanding[-1]
    periods[_END] = np.rint(periods[_END] * DAYS_A_YEAR) * DAY
    strikes = *_strikes(bond.calls, bond, periods), *_strikes(bond.puts, bond, periods)
    if own.starts[0] > 0:  # nothing accrues until then
        periods = np.insert(periods, 0, [own.starts[0], 0, 1, 0, 0, 0, 0], axis=1)
    return Promises(
        periods[_END], periods[_PAYMENT], periods[_OUTSTANDING], periods[_FLOATS], *strikes
    )


def _strikes(
    rights: tuple[Exercise, ...], bond: ResolvedBond, periods: Array
) -> tuple[Array, Array]:
    """The time of each day of exercise, and what it pays.

    This is `Periods.accrued` for thousands of days at once. That method itself serves the periods
    in which interest does not accrue evenly from the start: ex-coupon, or odd under ACT/ACT.
    """
    own = bond.periods
    assert own
    if not rights:
        return _NO_DAYS, _NO_DAYS
    windows = np.fromiter(chain(*rights), float).reshape(-1, 3)
    first, last = (own.today + round(t * DAYS_A_YEAR) for t in (own.starts[0], own.ends[-1]))
    first = min(first, own.today)
    block = first // _CALENDAR_DAYS
    calendar = _calendar(block, 1 << (last // _CALENDAR_DAYS - block).bit_length())
    day_count = _DAY_COUNTS.get(own.day_count or "", _US_FEBRUARY if own.february_rule else _US)
    found = np.empty((3, last - first + len(rights)))
    count = _fill(found, windows, periods, calendar, own.today - block * _CALENDAR_DAYS, day_count)
    times, prices, strikes = found[0, :count], found[1, :count], found[2, :count]
    for k in {0, len(own.ends) - 1}:
        is_odd = day_count == _BY_PERIOD and own.lengths[k] != 1 / bond.frequency
        if is_odd or (own.ex_coupon and not k):
            for i in range(
                *np.searchsorted(times, [own.starts[k] + DAY / 2, own.ends[k] - DAY / 2])
            ):
                strikes[i] = own.outstanding[k] * (prices[i] + own.accrued(times[i]))
    return times, strikes


@entry_point
def _fill(
    found: Array, windows: Array, periods: Array, calendar: Array, today: int, day_count: int
) -> int:
    """The rows of times, prices and strikes. `today` is a column of the calendar."""
    count, k, last = 0, -1, periods.shape[1] - 1
    start = end = way = 0
    for window in range(len(windows)):
        first, price = max(round(windows[window, 0] * DAYS_A_YEAR), 1), windows[window, 2]
        stop = round(min(windows[window, 1], periods[_END, last]) * DAYS_A_YEAR) + 1
        for day in range(first, stop):
            while day >= end and k < last:
                k += 1
                start = end if k else round(periods[_START, 0] * DAYS_A_YEAR)
                end, since = round(periods[_END, k] * DAYS_A_YEAR), today + start
                is_late = day_count == _EUROPEAN or calendar[_DAY_OF_MONTH, since] >= 30
                way = _NO_31ST if is_late else _AS_IT_IS
                ends_february = calendar[_NOR_FEBRUARYS_END, since] != calendar[_NO_31ST, since]
                way = _NOR_FEBRUARYS_END if ends_february and day_count == _US_FEBRUARY else way
            if day_count == _BY_PERIOD:
                years = periods[_LENGTH, k] * (day - start) / (end - start)
            elif day_count > _EUROPEAN:
                years = (day - start) / day_count
            else:
                years = (calendar[way, today + day] - calendar[way, today + start]) * (1 / 360)
            accrued = periods[_RATE, k] * years if start < day < end else 0.0
            found[0, count], found[1, count] = day * DAY, price
            found[2, count] = periods[_OUTSTANDING, k] * (price + accrued)
            count += 1
    return count


@lru_cache(maxsize=16)
def _calendar(block: int, blocks: int) -> Array:
    ordinals = np.arange(block * _CALENDAR_DAYS, (block + blocks) * _CALENDAR_DAYS)
    days = (ordinals - date(1970, 1, 1).toordinal()).astype("datetime64[D]")
    months = days.astype("datetime64[M]")
    month, day = months.astype(float), (days - months).astype(float) + 1
    ends_february = (month % 12 == 1) & ((days + 1).astype("datetime64[M]") != months)
    counted = [day, np.minimum(day, 30), np.where(ends_february, 30, np.minimum(day, 30))]
    return np.array([*(30 * month + each for each in counted), day])
