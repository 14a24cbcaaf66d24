"""An issuer's bond, resolved: what it promises for each unit of today's face."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import ClassVar, NamedTuple, TypeVar

from engine.products.calendars import business_days_after
from engine.products.exercise import Exercise, calls_of, puts_of
from engine.products.periods import Periods, periods_of
from engine.products.schedule import terms_schedule
from engine.spec.dates import FIRST_YEAR, LAST_YEAR, years_between
from engine.spec.issued_bonds import IssuerBondTerms
from engine.spec.requests import SAME_TIME
from engine.spec.terms import ValuationTerms


class Settlement(NamedTuple):
    """When a trade struck today is paid for."""

    time: float = 0.0
    day: date | None = None  # None if that is today


_TODAY = Settlement()
_Terms = TypeVar("_Terms", bound=IssuerBondTerms)


@dataclass(eq=False, slots=True)
class ResolvedBond:
    """The payments to whoever buys the bond today. Times are in years from today."""

    times: Sequence[float]
    amounts: Sequence[float]  # fixed coupons, margins and principal
    street_times: Sequence[float]  # from settlement, by the bond's day count
    accrued: float  # at settlement
    frequency: int
    recovery: float | None  # None for the issuer's
    seniority: str | None
    currency: str | None
    periods: Periods | None = None  # None for a bullet with one fixed rate that settles today
    calls: tuple[Exercise, ...] = ()
    puts: tuple[Exercise, ...] = ()
    settlement: float = 0.0
    settlement_date: date | None = None
    perpetual: bool = False

    accrual: ClassVar[float] = 0.0
    """Accrued interest is lost in a default."""
    default_payment: ClassVar[tuple[float, float]] = (0.0, 1.0)
    """A default pays 0 + 1 × the recovery."""

    @property
    def maturity(self) -> float:
        return self.times[-1]

    @property
    def earned(self) -> Sequence[float]:
        """The time by which a default takes each payment away."""
        return self.times

    @property
    def own_times(self) -> Sequence[float]:
        return self.street_times

    def accruing(self, discount: Callable[[float], float]) -> "ResolvedBond":
        """The bond whose `accrued` includes the short rate, if it resets before settlement."""
        periods = self.periods
        if not (periods and periods.floats[0] and periods.starts[0] < self.settlement):
            return self
        until = periods.ends[0] if periods.ex_coupon else periods.starts[0]
        return replace(self, accrued=self.accrued + discount(until) / discount(self.settlement) - 1)

    def repaid_at(self, periods: Periods, t: float) -> "ResolvedBond":
        """The bond with those periods, if it is sure to be repaid at par at that time."""
        cut = periods.until(t)
        amounts, street_times = cut.amounts(), cut.street_times()
        return replace(
            self,
            times=cut.ends,
            amounts=amounts,
            street_times=street_times,
            periods=cut,
            perpetual=False,
        )


def resolve_bond(
    terms: IssuerBondTerms, valuation: ValuationTerms, currency: str | None
) -> ResolvedBond:
    """The bond as of the valuation date. Raises a RequestError, with a bare field name."""
    today, settlement = valuation.valuation_date, _settlement(terms, valuation)
    credit = (terms.coupon_frequency, terms.recovery_rate, terms.seniority, currency)
    options = terms.call_schedule or terms.put_schedule
    changes = terms.floating or terms.coupon_steps or terms.sinking_schedule
    if not (options or changes or terms.perpetual or settlement.day):
        bullet = terms_schedule(terms, today)
        return ResolvedBond(
            bullet.times, bullet.payments(), bullet.street_times, bullet.accrued, *credit
        )
    periods = periods_of(terms, today, settlement.day)
    return ResolvedBond(
        periods.ends,
        periods.amounts(),
        periods.street_times(),
        periods.accrued(settlement.time),
        *credit,
        periods,
        calls_of(terms, periods, today, settlement.time) if today and terms.call_schedule else (),
        puts_of(terms, periods, today, settlement.time) if today else (),
        *settlement,
        terms.perpetual,
    )


def sellers_coupons(
    terms: IssuerBondTerms, today: date | None, bond: ResolvedBond
) -> ResolvedBond | None:
    """The coupons that today's holder gets and a buyer at settlement does not, as a bond."""
    if bond.periods is None or not bond.settlement:
        return None
    own = periods_of(terms, today, None)
    until = bond.times[0] if bond.periods.ex_coupon else bond.settlement
    count = sum(end <= until + SAME_TIME for end in own.ends[: own.index(until) + 1])
    amounts = [a - p for a, p in zip(own.amounts()[:count], own.principals, strict=False)]
    if not any(amounts):
        return None
    times = own.ends[:count]
    return ResolvedBond(times, amounts, times, 0.0, bond.frequency, 0.0, None, bond.currency)


def settling_before(terms: _Terms, valuation: ValuationTerms, repaid: date) -> _Terms:
    """The terms of a bond repaid on that day: it settles today, unless it can settle before."""
    day = _settlement(terms, valuation).day
    return terms.model_copy(update={"settlement_days": 0}) if day and repaid <= day else terms


def _settlement(terms: IssuerBondTerms, valuation: ValuationTerms) -> Settlement:
    """A bond that is undated, or that repays principal before it would settle, settles today."""
    days = valuation.settlement_days if terms.settlement_days is None else terms.settlement_days
    today = valuation.valuation_date
    if not (days and today and terms.maturity is None and FIRST_YEAR <= today.year <= LAST_YEAR):
        return _TODAY
    day = business_days_after(today, days, terms.calendar or valuation.calendar or "weekends")
    repaid = terms.sinking_schedule[0].date if terms.sinking_schedule else terms.maturity_date
    return _TODAY if repaid and repaid <= day else Settlement(years_between(today, day), day)
