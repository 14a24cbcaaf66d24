"""Each market quote: the model's value for it, and the gap between the two in basis points."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from engine.instruments.schedule import bond_schedule
from engine.instruments.yields import implied_spread
from engine.model.firm import model_of
from engine.model.inputs import with_values
from engine.spec.calibration import BondQuote, CalibrationRequest, CdsQuote
from engine.spec.contracts import Bond
from engine.spec.covenant import Endogenous
from engine.spec.parsing import parse
from engine.spec.requests import CdsRequest, FirmRequest, PriceRequest
from engine.spec.results import CdsResult, Priced, PriceResult

Body = dict[str, Any]
Pricer = Callable[[FirmRequest], Priced]

UNPRICED = 1e6
"""The gap, in basis points, given to a target that the model cannot price."""


class Target(NamedTuple):
    name: str
    market: float
    model: Callable[[Body, Pricer], float | None]
    basis_points: float  # in one unit of the quote; 0 to compare in proportion
    size: float  # in basis points: gaps beyond it are compared in proportion during the search
    allowed: float  # in basis points: a typical gap beyond it is a poor fit

    def gap(self, model: float | None) -> float:
        if model is None:
            return UNPRICED
        if self.basis_points:
            return (model - self.market) * self.basis_points
        return 1e4 * math.log(max(model / self.market, 1e-12))

    def rough(self, gap: float) -> float:
        """A gap that still has a slope when a spread is many times too small or too large."""
        if self.name.startswith("cds"):
            return math.log(max(1 + gap / self.size, 0) + 1e-6)
        return math.asinh(gap / self.size)


def targets_of(request: CalibrationRequest) -> Iterator[Target]:
    if shares := request.targets.equity:
        if shares.value is not None:
            yield Target("equity.value", shares.value, _equity_value, 0, 1e4, 10)
        if shares.volatility is not None:
            yield Target("equity.volatility", shares.volatility, _equity_volatility, 0, 1e4, 10)
    for i, swap in enumerate(request.targets.cds):
        spread, model = swap.spread_bp, partial(_par_spread, swap)
        yield Target(f"cds.{i}.spread_bp", spread, model, 1, spread, max(1, spread / 20))
    for i, quote in enumerate(request.targets.bonds):
        name, slope = f"bonds.{i}.clean_price_per_100", _yield_per_point(request.bond, quote)
        yield Target(name, quote.clean_price_per_100, partial(_clean_price, quote), slope, 200, 10)


def _undated(body: Body, **terms: float) -> Body:
    kept = {key: body["bond"][key] for key in ("face", "coupon_frequency", "tax_rate")}
    return body | {"bond": kept | {"coupon_rate": body["bond"]["coupon_rate"]} | terms}


def _par_spread(quote: CdsQuote, body: Body, price: Pricer) -> float | None:
    swap = {"swap": {"maturity": quote.maturity}}
    result = price(parse(CdsRequest, _undated(body, maturity=quote.maturity) | swap))
    assert isinstance(result, CdsResult)
    return result.par_spread_bp


def _clean_price(quote: BondQuote, body: Body, price: Pricer) -> float:
    bond = _undated(body, maturity=quote.maturity, coupon_rate=quote.coupon_rate)
    result = price(parse(PriceRequest, bond))
    assert isinstance(result, PriceResult)
    return result.clean_price_per_100


def _yield_per_point(bond: Bond, quote: BondQuote) -> float:
    """The change of yield, in basis points, for 1 per 100 of price at the market's price."""
    quoted = bond.maturing_in(quote.maturity).model_copy(update={"coupon_rate": quote.coupon_rate})
    schedule = bond_schedule(quoted)
    full = quote.clean_price_per_100 / 100 + schedule.accrued
    _, duration = implied_spread(schedule.times, schedule.log_payments(), full)
    return -100 / (full * duration)


def _equity(body: Body, price: Pricer) -> tuple[float, bool]:
    """The firm less an untaxed zero-coupon bond that takes all of it; whether that is simulated."""
    request = parse(PriceRequest, body)
    if isinstance(request.covenant, Endogenous):
        from engine.endogenous.induction import equity

        return equity(model_of(request)) * request.bond.face, False
    bond = {"face": request.bond.face, "maturity": request.bond.years}
    debt = price(parse(PriceRequest, body | {"bond": bond, "recovery": {"of_firm_value": 1}}))
    assert isinstance(debt, PriceResult)
    return request.firm_value - debt.price, debt.paths is not None


def _equity_value(body: Body, price: Pricer) -> float:
    return _equity(body, price)[0]


def _equity_volatility(body: Body, price: Pricer) -> float | None:
    """σ V (∂E/∂V) / E."""
    request, (value, simulated) = parse(PriceRequest, body), _equity(body, price)
    if value <= 1e-9 * request.firm_value:
        return None
    name = "value" if request.process.type == "firm_value" else "ratio"
    volatility = request.process.volatility
    spread = min(max(volatility * math.sqrt(request.bond.years), 1e-3), 1)
    step = spread * (0.05 if simulated else 1e-3)
    down, up = (
        _equity_value(with_values(body, {f"process.{name}": body["process"][name] * k}), price)
        for k in (1 - step, 1 + step)
    )
    return volatility * (up - down) / (2 * step * value)
