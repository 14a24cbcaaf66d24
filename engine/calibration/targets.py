"""The targets of a calibration request: each quote, and the model's value for it."""

import math
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any, NamedTuple

from engine.calibration.equity import EquityAfter, equity_volatility
from engine.calibration.quotes import Quote, equity_quote, price_quote, spread_quote
from engine.instruments.schedule import bond_schedule
from engine.instruments.yields import implied_spread
from engine.model.firm import model_of
from engine.model.inputs import with_values
from engine.spec.calibration import BondQuote, CalibrationRequest, CdsQuote
from engine.spec.contracts import Bond
from engine.spec.covenant import Endogenous
from engine.spec.parsing import parse
from engine.spec.problems import RequestError
from engine.spec.process import FirmValue
from engine.spec.requests import CdsRequest, FirmRequest, PriceRequest
from engine.spec.results import CdsResult, Priced, PriceResult

Body = dict[str, Any]
Pricer = Callable[[FirmRequest], Priced]

_WHOLE_FIRM = {"of_firm_value": 1}
_LEAST_EQUITY = 1e-9  # of the firm's value; less is the rounding of its debt


class Target(NamedTuple):
    quote: Quote
    model: Callable[[Body, Pricer], float | None]

    def value(self, body: Body, price: Pricer) -> float | None:
        try:
            value = self.model(body, price)
        except (RequestError, OverflowError):  # the search has strayed where the model is undefined
            return None
        return value if value is not None and math.isfinite(value) else None


def targets_of(request: CalibrationRequest) -> Iterator[Target]:
    if shares := request.targets.equity:
        if shares.value is not None:
            yield Target(equity_quote("equity.value", shares.value), equity_value)
        if shares.volatility is not None:
            yield Target(equity_quote("equity.volatility", shares.volatility), _equity_volatility)
    for i, swap in enumerate(request.targets.cds):
        yield Target(spread_quote(f"cds.{i}.spread_bp", swap.spread_bp), partial(_par_spread, swap))
    for i, bond in enumerate(request.targets.bonds):
        name, slope = f"bonds.{i}.clean_price_per_100", _yield_per_point(request.bond, bond)
        yield Target(
            price_quote(name, bond.clean_price_per_100, slope), partial(_clean_price, bond)
        )


def _undated(body: Body, **terms: float) -> Body:
    kept = ("face", "coupon_rate", "coupon_frequency", "tax_rate")
    return body | {"bond": {key: body["bond"][key] for key in kept} | terms}


def swap_on(body: Body, quote: CdsQuote, price: Pricer) -> CdsResult:
    """The quote's swap on the bond of `body`."""
    result = price(parse(CdsRequest, body | {"swap": {"maturity": quote.maturity}}))
    assert isinstance(result, CdsResult)
    return result


def bond_result(body: Body, price: Pricer) -> PriceResult:
    result = price(parse(PriceRequest, body))
    assert isinstance(result, PriceResult)
    return result


def _par_spread(quote: CdsQuote, body: Body, price: Pricer) -> float | None:
    return swap_on(_undated(body, maturity=quote.maturity), quote, price).par_spread_bp


def _clean_price(quote: BondQuote, body: Body, price: Pricer) -> float:
    bond = _undated(body, maturity=quote.maturity, coupon_rate=quote.coupon_rate)
    return bond_result(bond, price).clean_price_per_100


def _yield_per_point(bond: Bond, quote: BondQuote) -> float:
    """The change of yield, in basis points, for 1 per 100 of price at the market's price."""
    quoted = bond.maturing_in(quote.maturity).model_copy(update={"coupon_rate": quote.coupon_rate})
    schedule = bond_schedule(quoted)
    full = quote.clean_price_per_100 / 100 + schedule.accrued
    _, duration = implied_spread(schedule.times, schedule.log_payments(), full)
    return -100 / (full * duration)


def as_owed(body: Body) -> Body:
    """The debt as the firm pays it, whatever its holders' tax and whoever gets the next coupon."""
    terms = {name: term for name, term in body["bond"].items() if name != "ex_coupon_days"}
    return body | {"bond": terms | {"tax_rate": 0.0}}


def equity_value(body: Body, price: Pricer) -> float:
    return _equity_after(body, parse(PriceRequest, body), price)(0.0)


def _equity_volatility(body: Body, price: Pricer) -> float | None:
    request, results = parse(PriceRequest, body), []

    def recorded(request: FirmRequest) -> Priced:
        results.append(price(request))
        return results[-1]

    equity_after = _equity_after(body, request, recorded)
    if equity_after(0.0) <= _LEAST_EQUITY * request.firm_value:
        return None
    noisy = any(result.paths for result in results)
    return equity_volatility(model_of(request), equity_after, step=0.05 if noisy else 2e-4)


def _equity_after(body: Body, request: PriceRequest, price: Pricer) -> EquityAfter:
    """V less the debt, with its coupons, whose holders take the whole firm up to their face."""
    if isinstance(request.covenant, Endogenous):
        from engine.endogenous import equity_after as by_induction

        per_face = by_induction(model_of(parse(PriceRequest, as_owed(body))))
        return lambda move: per_face(move) * request.bond.face
    name = "value" if isinstance(request.process, FirmValue) else "ratio"
    debt = as_owed(body) | {"recovery": _WHOLE_FIRM}
    covenant, distance = body["covenant"], request.log_distance(request.bond.years)
    forgets = covenant["type"] == "parisian" or covenant.get("reset")

    @cache
    def equity_after(move: float) -> float:
        moved = {f"process.{name}": body["process"][name] * math.exp(move)}
        if forgets and distance + move > 0:
            moved["covenant.elapsed"] = 0.0
        return (
            request.firm_value * math.exp(move) - bond_result(with_values(debt, moved), price).price
        )

    return equity_after
