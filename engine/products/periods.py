"""A bond's terms as periods, each with its dates, its rate and the face outstanding."""

import math
from bisect import bisect_left, bisect_right
from calendar import monthrange
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from itertools import accumulate

from engine.products.dated import coupon_periods, has_february_rule
from engine.products.schedule import require_live, step_back
from engine.spec.bond import DayCount
from engine.spec.dates import DAYS_A_YEAR, LAST_YEAR
from engine.spec.issued_bonds import IssuerBondTerms
from engine.spec.problems import refuse
from engine.spec.requests import SAME_TIME

PERPETUAL_YEARS = 1000.0
"""A perpetual bond is repaid at par after this long. At a yield of 1%, that is 0.005 per 100."""

_DATED_YEARS = 100  # of a perpetual bond; its later periods are all of one length
_MEAN_YEAR = 365.25 / DAYS_A_YEAR
_REPAID = 1e-9  # of the face: less outstanding is rounding


@dataclass(eq=False, slots=True)
class Periods:
    """The periods that a buyer is paid for. Times are in years from today, by ACT/365F."""

    starts: list[float]
    ends: list[float]  # when the coupon is paid
    lengths: list[float]  # in years of the bond's day count
    rates: list[float]  # the coupon rate, or the margin of a period that floats
    floats: list[bool]
    outstanding: list[float]  # during the period, as a share of today's face
    principals: list[float]  # repaid at its end, as a share of today's face
    elapsed: float  # of the first period at settlement, by the day count; negative before issue
    ex_coupon: bool  # whether the first coupon goes to the seller
    years: Callable[[float, float], float]  # between two times, by the day count
    day_count: DayCount | None = None  # None for an undated bond, which accrues in model time
    today: int = 0  # as an ordinal
    february_rule: bool = True  # of 30/360

    def amounts(self) -> list[float]:
        """What is paid at each end, but for the short rate of the periods that float."""
        rows = zip(self.rates, self.lengths, self.outstanding, self.principals, strict=True)
        amounts = [rate * length * face + principal for rate, length, face, principal in rows]
        if self.ex_coupon:
            amounts[0] = self.principals[0]
        return amounts

    def street_times(self) -> list[float]:
        """The time from settlement to each end, by the day count."""
        return list(accumulate(self.lengths[1:], initial=max(self.lengths[0] - self.elapsed, 0.0)))

    def index(self, t: float) -> int:
        """The period that holds a time. A coupon date is in the period that it ends."""
        return min(bisect_left(self.ends, t - SAME_TIME), len(self.ends) - 1)

    def accrued(self, t: float) -> float:
        """The interest at `rates` accrued by a day, per unit outstanding; 0 on a coupon date."""
        k = self.index(t)
        if t <= self.starts[k] or t >= self.ends[k] - SAME_TIME:
            return 0.0
        if self.ex_coupon and not k:
            return 0.0 - self.rates[0] * self.years(t, self.ends[0])
        return self.rates[k] * self.years(self.starts[k], t)

    def until(self, t: float) -> "Periods":
        """The periods of the same bond if it is repaid at par on that day."""
        k = self.index(t)
        length = self.lengths[k] if t >= self.ends[k] - SAME_TIME else self.years(self.starts[k], t)
        return replace(
            self,
            starts=self.starts[: k + 1],
            ends=[*self.ends[:k], t],
            lengths=[*self.lengths[:k], length],
            rates=self.rates[: k + 1],
            floats=self.floats[: k + 1],
            outstanding=self.outstanding[: k + 1],
            principals=[*self.principals[:k], self.outstanding[k]],
        )


def periods_of(terms: IssuerBondTerms, today: date | None, settlement: date | None) -> Periods:
    """The periods that end after settlement. Raises a RequestError, with a bare field name."""
    if terms.maturity is not None or (today is None and terms.perpetual and not cycle_date(terms)):
        return _undated(terms, terms.maturity or PERPETUAL_YEARS)
    if today is None:
        raise refuse("valuation_date", "is required, since the bond has dates")
    dated = _with_maturity(terms, today) if terms.perpetual else terms
    require_live(dated, today)
    coupons, origin = coupon_periods(dated, settlement or today), today.toordinal()
    first_days = [coupons.start, *coupons.ends[:-1]]
    steps = [step.date.toordinal() for step in terms.coupon_steps]
    fixed = [terms.coupon_rate, *(step.coupon_rate for step in terms.coupon_steps)]
    margin, floats_from = 0.0, math.inf
    if terms.floating:
        margin = terms.floating.margin_bp / 1e4
        floats_from = max((terms.floating.from_date or today).toordinal(), origin + 1)
    principals = _principals(terms, coupons.ends, today)

    def years(start: float, end: float) -> float:
        first, last = origin + round(start * DAYS_A_YEAR), origin + round(end * DAYS_A_YEAR)
        return coupons.years(first, last) if last <= coupons.ends[-1] else end - start

    periods = Periods(
        [(day - origin) / DAYS_A_YEAR for day in first_days],
        [(day - origin) / DAYS_A_YEAR for day in coupons.ends],
        coupons.lengths,
        [margin if day >= floats_from else fixed[bisect_right(steps, day)] for day in first_days],
        [day >= floats_from for day in first_days],
        list(accumulate(reversed(principals)))[::-1],
        principals,
        coupons.elapsed,
        coupons.ex_coupon,
        years,
        terms.day_count,
        origin,
        has_february_rule(dated),
    )
    if not principals[-1]:  # the sinking fund repays it all before the maturity
        return periods.until(periods.ends[periods.outstanding.index(0.0) - 1])
    if terms.perpetual:
        _continue(periods, terms.coupon_frequency)
    return periods


def has_unused_step(terms: IssuerBondTerms, periods: Periods) -> bool:
    """Whether the last coupon step could apply only to periods that float."""
    if not terms.coupon_steps:
        return False
    t = (terms.coupon_steps[-1].date.toordinal() - periods.today) / DAYS_A_YEAR
    first = bisect_left(periods.starts, t - SAME_TIME)
    return t > 0 and first < len(periods.floats) and periods.floats[first]


def cycle_date(terms: IssuerBondTerms) -> date | None:
    """The date that sets the cycle of a perpetual bond's coupons, if any term gives one."""
    schedules = (
        terms.call_schedule,
        terms.coupon_steps,
        terms.put_schedule,
        terms.sinking_schedule,
    )
    dates = [terms.first_coupon_date, terms.floating.from_date if terms.floating else None]
    dates += [schedule[0].date for schedule in schedules if schedule]
    return next(filter(None, [*dates, terms.issue_date]), None)


def _with_maturity(terms: IssuerBondTerms, today: date) -> IssuerBondTerms:
    """A perpetual bond's terms, ending on a coupon date about a century from today."""
    anchor = cycle_date(terms) or today
    year = min(today.year + _DATED_YEARS, LAST_YEAR)
    year -= (year - anchor.year) % 4
    end = date(year, anchor.month, min(anchor.day, monthrange(year, anchor.month)[1]))
    schedules = (
        terms.call_schedule,
        terms.coupon_steps,
        terms.put_schedule,
        terms.sinking_schedule,
    )
    last = max(today, anchor, *(schedule[-1].date for schedule in schedules if schedule))
    if last.year > year - 5:
        raise refuse("perpetual", f"needs the valuation date and all its dates by {year - 5}")
    return terms.model_copy(update={"maturity_date": end})


def _continue(periods: Periods, frequency: int) -> None:
    """Add periods like the last, up to the horizon of a perpetual bond."""
    step, last = _MEAN_YEAR / frequency, periods.ends[-1]
    count = int((PERPETUAL_YEARS - last) / step)
    ends = [last + step * k for k in range(1, count)] + [PERPETUAL_YEARS]
    periods.starts += [last, *ends[:-1]]
    periods.ends += ends
    periods.lengths += [sum(periods.lengths[-4 * frequency :]) / (4 * frequency)] * count
    periods.rates += periods.rates[-1:] * count
    periods.floats += periods.floats[-1:] * count
    periods.outstanding += periods.outstanding[-1:] * count
    periods.principals[-1:-1] = [0.0] * count


def _principals(terms: IssuerBondTerms, ends: list[int], today: date) -> list[float]:
    principals = [0.0] * len(ends)
    for i, payment in enumerate(terms.sinking_schedule):
        field, day = f"sinking_schedule.{i}.date", payment.date.toordinal()
        if payment.date <= today:
            raise refuse(field, "has passed: give the payments to come, as shares of today's face")
        if day not in ends:
            nearest = date.fromordinal(min(ends, key=lambda end: abs(end - day)))
            raise refuse(field, f"must be a coupon date; the nearest is {nearest}")
        principals[ends.index(day)] = payment.share
    if (rest := 1 - math.fsum(principals)) > _REPAID:
        principals[-1] += rest
    return principals


def _undated(terms: IssuerBondTerms, maturity: float) -> Periods:
    length = 1 / terms.coupon_frequency
    ends = list(step_back(maturity, terms.coupon_frequency))
    elapsed = length - ends[0] if length - ends[0] > SAME_TIME * length else 0.0
    later, count = (
        terms.floating.margin_bp / 1e4 if terms.floating else terms.coupon_rate,
        len(ends),
    )
    return Periods(
        [0.0 - elapsed, *ends[:-1]],
        ends,
        [length] * count,
        [terms.coupon_rate] + [later] * (count - 1),
        [False] + [terms.floating is not None] * (count - 1),
        [1.0] * count,
        [0.0] * (count - 1) + [1.0],
        elapsed,
        False,
        lambda start, end: end - start,
    )
