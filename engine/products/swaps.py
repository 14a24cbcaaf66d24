"""A credit default swap, resolved: its premiums and its protection, for a notional of 1."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from itertools import pairwise
from typing import ClassVar

from engine.products import standard_swaps
from engine.products.schedule import step_back
from engine.spec.issuer_instruments import StandardSwapTerms, SwapTerms
from engine.spec.problems import refuse
from engine.spec.terms import ValuationTerms

MOST_RECOVERY = 0.9
"""Of a swap whose intensity is to follow from its spread: without a loss it has no spread."""

_PREMIUMS_A_YEAR = 4


@dataclass(frozen=True, eq=False, slots=True)
class ResolvedSwap:
    """Premiums of 1 a year, and the coupon that multiplies them. Times are in years from today."""

    earned: Sequence[float]  # the time by which a default takes each premium away
    times: Sequence[float]  # of payment
    amounts: Sequence[float]
    own_times: Sequence[float]  # from when a default accrues each premium
    accrual: float  # the premium that accrues in a year of model time
    accrued: float  # of the first premium, which the buyer is paid back
    settlement: float  # when the upfront is paid
    maturity_date: date | None  # None for an undated swap
    coupon: float  # as a decimal a year
    recovery: float | None  # None for the issuer's
    seniority: str | None
    currency: str | None

    periods: ClassVar[None] = None
    default_payment: ClassVar[tuple[float, float]] = (1.0, -1.0)
    """A default pays 1 − 1 × the recovery."""

    @property
    def maturity(self) -> float:
        return self.earned[-1]


def resolve_swap(terms: SwapTerms, valuation: ValuationTerms, currency: str | None) -> ResolvedSwap:
    """The swap as of the valuation date. Raises a RequestError, with a bare field name."""
    credit = terms.recovery_rate, terms.seniority, currency
    if terms.maturity:
        return undated_swap(terms.maturity, terms.coupon_bp / 1e4, *credit)
    return standard_swap(terms, valuation.valuation_date, *credit)


def standard_swap(
    terms: StandardSwapTerms,
    today: date | None,
    recovery: float | None,
    seniority: str | None = None,
    currency: str | None = None,
) -> ResolvedSwap:
    """A swap on the terms of the ISDA standard contract."""
    if today is None:
        raise refuse("valuation_date", "is required for a standard swap")
    maturity = standard_swaps.standard_maturity(terms, today)
    return _standard(today, maturity, terms.coupon_bp / 1e4, recovery, seniority, currency)


_standard_schedule = lru_cache(maxsize=1024)(standard_swaps.standard_schedule)


@lru_cache(maxsize=1024)
def _standard(
    today: date,
    maturity: date,
    coupon: float,
    recovery: float | None,
    seniority: str | None,
    currency: str | None,
) -> ResolvedSwap:
    dates = _standard_schedule(today, maturity)
    premiums = dates.ends, dates.times, dates.premiums, dates.starts, standard_swaps.ACCRUAL
    upfront = dates.accrued, dates.settlement, maturity
    return ResolvedSwap(*premiums, *upfront, coupon, recovery, seniority, currency)


@lru_cache(maxsize=1024)
def undated_swap(
    maturity: float,
    coupon: float,
    recovery: float | None,
    seniority: str | None,
    currency: str | None,
) -> ResolvedSwap:
    """A swap whose quarterly premiums step back from a maturity in years."""
    times = step_back(maturity, _PREMIUMS_A_YEAR)
    amounts = tuple(end - start for start, end in pairwise((0.0, *times)))
    premiums = times, times, amounts, (0.0, *times[:-1]), 1.0
    return ResolvedSwap(*premiums, 0.0, 0.0, None, coupon, recovery, seniority, currency)
