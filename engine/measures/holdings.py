"""A request's positions, resolved: each one's product, its mark, and what was assumed of it."""

from dataclasses import dataclass
from typing import Any

from engine.fitting.checks import require_class, within
from engine.fitting.marks import Mark
from engine.market.market import Market
from engine.measures.kinds import KINDS
from engine.pricers.pricer import Pricer
from engine.products.bonds import ResolvedBond, sellers_coupons, settling_before
from engine.products.currencies import curve_name, exchange_rate
from engine.products.periods import cycle_date, has_unused_step, periods_of
from engine.products.workouts import differs_from_maturity, implied_workout
from engine.spec.dates import years_between
from engine.spec.issuer import IssuerRequest
from engine.spec.issuer_instruments import BondInstrument, InvalidPosition, IssuerPosition
from engine.spec.problems import RequestError, refuse

WORKOUT_ASSUMED, BULLET_ASSUMED = "workout_assumed", "bullet_assumed"
COUPON_DATES_ASSUMED, STEPS_NOT_USED = "coupon_dates_assumed", "steps_not_used"

_PAYMENT_DELAY = 0.02  # in years: an export may move a maturity past some holidays


@dataclass(eq=False, slots=True)
class Holding:
    """A position that can be priced."""

    position: IssuerPosition
    product: Any
    pricer: type[Pricer]
    exchange_rate: float
    mark: float | None = None  # today's value of its full price, for a notional of 1
    coupons: ResolvedBond | None = None  # those that it gets, and a buyer at settlement would not
    assumptions: tuple[str, ...] = ()


def holdings_of(request: IssuerRequest, market: Market) -> list[Holding | RequestError]:
    """For each position, in order, its holding or the reason why it has none."""
    holdings: list[Holding | RequestError] = []
    for position in request.positions:
        try:
            if isinstance(position, InvalidPosition):
                raise RequestError(*position.errors)
            holdings.append(_holding(position, request, market))
        except RequestError as error:
            holdings.append(error.with_traceback(None))
    return holdings


def marks_to_fit(holdings: list[Holding]) -> list[Mark]:
    """The marks that an issuer's curve follows: those of bonds with all their terms, if any."""
    marked = [holding for holding in holdings if holding.mark]
    known = [holding for holding in marked if BULLET_ASSUMED not in holding.assumptions]
    return [Mark(holding.product, holding.mark or 0.0) for holding in known or marked]


def _holding(position: IssuerPosition, request: IssuerRequest, market: Market) -> Holding:
    terms = position.instrument
    if position.workout_date and isinstance(terms, BondInstrument):
        terms = settling_before(terms, request, position.workout_date)
    kind, rate = KINDS[terms.type], exchange_rate(position.currency, request)
    currency = curve_name(position.currency, request) if kind.needs_curves else None
    try:
        product = kind.resolve(terms, request, currency)
        require_class(request, product.seniority)
        holding = Holding(position, product, kind.pricer(product), rate)
    except RequestError as refusal:
        raise within("instrument", refusal) from None
    if kind.needs_curves:
        market.curves[currency].require_in_range(product.maturity)
    if isinstance(terms, BondInstrument):
        if product.settlement:
            holding.product = product.accruing(market.curves[currency].discount)
        if terms.perpetual and not cycle_date(terms):
            holding.assumptions = (COUPON_DATES_ASSUMED,)
        if terms.floating and has_unused_step(terms, product.periods):
            holding.assumptions += (STEPS_NOT_USED,)
        if position.clean_price_per_100:
            _mark(holding, terms, position.clean_price_per_100 / 100, request, market)
        elif product.settlement:
            holding.coupons = sellers_coupons(terms, request.valuation_date, product)
    return holding


def _mark(
    holding: Holding, terms: BondInstrument, clean: float, request: IssuerRequest, market: Market
) -> None:
    """Give a bond its mark, and end it on its workout date if that stands in for its calls."""
    bond: ResolvedBond = holding.product
    position, price, today = holding.position, clean + bond.accrued, request.valuation_date
    if price <= 0:
        raise refuse("clean_price_per_100", "must exceed the interest owed back ex-coupon")
    holding.mark = price * market.curves[bond.currency].discount(bond.settlement)
    stated, day, known = position.yield_to_worst, position.workout_date, not position.missing_terms
    if terms.call_schedule or terms.put_schedule or (terms.floating and not day):
        stated = day = None  # its own terms say when it may be repaid
    if day and (today is None or terms.maturity or day <= today):
        raise refuse("workout_date", "needs a dated bond, and must be after valuation_date")
    if day or (stated is not None and differs_from_maturity(bond, price, stated)):
        periods = bond.periods or periods_of(terms, today, None)
        if not terms.coupon_rate and not bond.periods:  # it was resolved to its one payment
            bond = bond.repaid_at(periods, bond.maturity)
        if day and today:
            workout: float | None = years_between(today, day)
        else:
            workout = implied_workout(bond, periods, price, stated or 0.0)
        if workout and workout < bond.maturity:
            holding.product = bond.repaid_at(periods, workout)
            holding.assumptions += (WORKOUT_ASSUMED,)
            return
        known = known and workout is not None and workout < bond.maturity + _PAYMENT_DELAY
    if not known:
        holding.assumptions += (BULLET_ASSUMED,)
