"""The states of the market in which positions are priced again, for their risk and scenarios."""

import math
from collections.abc import Callable
from typing import NamedTuple

from engine.fitting import bootstrap
from engine.fitting.quotes import CreditQuotes
from engine.market.curves import Intensities, RisklessCurve
from engine.market.firm import RolledOverFirm
from engine.numerics.errors import DeclinedError
from engine.spec.issuer import Scenario
from engine.structural.model.clock import FIRST_PASSAGE

_BASIS_POINT = 1e-4
_SMALL_RISE = 0.01  # basis points: rates and quotes enter smoothly, so one side is enough
_VOLATILITY_STEP = 1e-3  # relative


class MarketState(NamedTuple):
    firm: RolledOverFirm
    background: Intensities
    riskless: RisklessCurve


class Difference(NamedTuple):
    """A figure that is `scale` × (the value in one state − the value in another)."""

    after: MarketState
    before: MarketState
    scale: float = 1.0


def risk_differences(
    today: MarketState, quotes: CreditQuotes | None, refit: bool
) -> dict[str, Difference | None]:
    """By the fields of `Risk`. `refit` if the background was not found from these quotes."""
    firm, riskless = today.firm, today.riskless
    higher_rates = today._replace(riskless=riskless.shifted(_SMALL_RISE * _BASIS_POINT))
    defaulted = firm if firm.in_default else firm.defaulting_at(firm.sheet.barrier)
    return {
        "equity_delta": _unless_declined(_equity_delta, today),
        "vega": _unless_declined(_vega, today),
        "dv01": Difference(higher_rates, today, 1 / _SMALL_RISE),
        "cs01": _cs01(today, quotes, refit) if quotes else None,
        "jump_to_default": Difference(today._replace(firm=defaulted), today),
    }


def _unless_declined(
    figure: Callable[[MarketState], Difference | None], today: MarketState
) -> Difference | None:
    try:
        return figure(today) if today.firm.equity else Difference(today, today)
    except DeclinedError:
        return None


def _between(
    today: MarketState, up: RolledOverFirm, down: RolledOverFirm, scale: float
) -> Difference:
    return Difference(today._replace(firm=up), today._replace(firm=down), scale)


def _equity_delta(today: MarketState) -> Difference | None:
    firm, step = today.firm, today.firm.step
    up, down = (firm.moved(firm.value * math.exp(y), firm.volatility) for y in (step, -step))
    change = (firm.equity_after(step) - firm.equity_after(-step)) * firm.sheet.face
    return _between(today, up, down, 0.01 * firm.equity / change) if change > 0 else None


def _vega(today: MarketState) -> Difference | None:
    firm = today.firm
    if firm.in_default:
        return Difference(today, today)
    if not firm.equity_volatility:
        return None
    up, down = (
        firm.with_equity(firm.equity, firm.volatility * (1 + step))
        for step in (_VOLATILITY_STEP, -_VOLATILITY_STEP)
    )
    high, low = up.equity_volatility, down.equity_volatility
    return _between(today, up, down, 0.01 / (high - low)) if high and low and high != low else None


def _cs01(today: MarketState, quotes: CreditQuotes, refit: bool) -> Difference | None:
    firm, horizon, unknowns = today.firm, quotes.batch.horizon, quotes.unknowns()
    law, on_barrier = firm.law(horizon), firm.sheet.on_barrier
    if refit:  # the quotes that the model gives are the ones to move
        prices, _ = quotes.on(firm.curve(today.background, horizon))
        if None in prices:
            return None
        quotes = quotes.at_prices([price or 0.0 for price in prices])
        before = quotes.match(law, on_barrier, unknowns, quotes.targets)
        today = today._replace(background=Intensities(quotes.tenors, before))
    unknowns[bootstrap.INTENSITY] = today.background.values
    after = quotes.match(law, on_barrier, unknowns, quotes.targets_after(_SMALL_RISE))
    wider = today._replace(background=Intensities(quotes.tenors, after))
    return Difference(wider, today, 1 / _SMALL_RISE)


def scenario_state(today: MarketState, scenario: Scenario) -> MarketState:
    """Raises DeclinedError if no firm has that equity, or none that a method can price."""
    firm, sheet = today.firm, today.firm.sheet
    volatility = firm.volatility * (1 + scenario.volatility_change)
    if scenario.equity_change == -1:
        floor = sheet.clock.floor if math.isfinite(sheet.clock.floor) else 0.0
        firm = firm.defaulting_at(min(firm.value, sheet.barrier * math.exp(floor), sheet.face))
    elif not firm.equity:
        firm = firm.moved(firm.value, volatility)
    elif scenario.equity_change or scenario.volatility_change:
        firm = firm.with_equity(firm.equity * (1 + scenario.equity_change), volatility)
    return MarketState(firm, today.background, today.riskless.shifted(scenario.rate_change))


def equity_can_vanish(firm: RolledOverFirm) -> bool:
    """Whether some value of the firm leaves its equity worthless: not so in a grace period."""
    clock = firm.sheet.clock
    return not clock.tests_per_year and (clock.kind == FIRST_PASSAGE or math.isfinite(clock.floor))
