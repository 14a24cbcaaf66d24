"""The figures of `Risk`, each as a finite difference between two markets."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from engine.fitting.quotes import SMALL_RISE_BP, CreditQuotes, knots_as_quotes
from engine.market.credit import CreditCurve
from engine.market.firm import RolledOverFirm
from engine.market.firm_clock import Steps
from engine.market.market import Market, SpreadShift
from engine.market.shifts import default_now, shift_all_rates, shift_rates, shift_spreads
from engine.measures.positions import FiniteDifference, Positions
from engine.numerics.arrays import Array
from engine.pricers.bootstrap import INTENSITY

_SMALL_RISE, _TO_BASIS_POINT = SMALL_RISE_BP / 1e4, 1 / SMALL_RISE_BP
_VOLATILITY_STEP = 1e-3  # relative


class Fitted(NamedTuple):
    """Today's market, and what its credit curve was fitted to."""

    market: Market
    quotes: CreditQuotes | None
    to_marks: bool
    is_exact: bool  # whether the background was bootstrapped from those quotes


Figure = Callable[[Fitted], FiniteDifference | None]


def _between(
    today: Market, up: RolledOverFirm, down: RolledOverFirm, scale: float
) -> FiniteDifference:
    after, before = (today.on(today.credit.with_firm(firm)) for firm in (up, down))
    return FiniteDifference(after, before, scale)


def _equity_delta(fitted: Fitted) -> FiniteDifference | None:
    today, firm = fitted.market, fitted.market.credit.firm
    if firm is None or not firm.equity:
        return FiniteDifference(today, today) if firm else None
    step = firm.step
    up, down = (firm.moved(firm.value * math.exp(y), firm.volatility) for y in (step, -step))
    change = (firm.equity_after(step) - firm.equity_after(-step)) * firm.sheet.face
    return _between(today, up, down, 0.01 * firm.equity / change) if change > 0 else None


def _vega(fitted: Fitted) -> FiniteDifference | None:
    today, firm = fitted.market, fitted.market.credit.firm
    if firm is None or firm.in_default or not firm.equity:
        return FiniteDifference(today, today) if firm else None
    if not firm.equity_volatility:
        return None
    up, down = (
        firm.with_equity(firm.equity, firm.volatility * (1 + step))
        for step in (_VOLATILITY_STEP, -_VOLATILITY_STEP)
    )
    high, low = up.equity_volatility, down.equity_volatility
    return _between(today, up, down, 0.01 / (high - low)) if high and low and high != low else None


def _dv01(fitted: Fitted) -> FiniteDifference:
    today = fitted.market
    return FiniteDifference(shift_all_rates(today, _SMALL_RISE), today, _TO_BASIS_POINT)


def _cs01(fitted: Fitted) -> FiniteDifference | None:
    """Raise every quote and refit the background. A curve from marks has its knots for quotes."""
    today, quotes = fitted.market, fitted.quotes
    if fitted.to_marks:
        quotes = knots_as_quotes(today)
    elif quotes and not fitted.is_exact:  # the quotes that the model gives are the ones to move
        quotes = quotes.as_priced_on(today.credit)
    if quotes is None:
        return None

    def refitted(targets: Array, credit: CreditCurve) -> Steps:
        unknowns = quotes.unknowns()
        if len(credit.background.values) == len(quotes.tenors):
            unknowns[INTENSITY] = credit.background.values
        return quotes.match(credit, unknowns, targets)

    if not fitted.is_exact:
        today = today.on(today.credit.with_backgrounds(partial(refitted, quotes.targets)))
    wider = today.on(today.credit.with_backgrounds(partial(refitted, quotes.raised_targets)))
    return FiniteDifference(wider, today, _TO_BASIS_POINT)


def _cs01_of_marks(fitted: Fitted) -> FiniteDifference:
    wider = shift_spreads(fitted.market, SpreadShift(change=_SMALL_RISE, floored=False))
    return FiniteDifference(wider, fitted.market, _TO_BASIS_POINT)


def _jump_to_default(fitted: Fitted) -> FiniteDifference:
    return FiniteDifference(default_now(fitted.market), fitted.market)


FIGURES: dict[str, Figure] = {
    "equity_delta": _equity_delta,
    "vega": _vega,
    "dv01": _dv01,
    "cs01": _cs01,
    "jump_to_default": _jump_to_default,
}
"""By the fields of `Risk`."""
_OF_MARKS = FIGURES | {"cs01": _cs01_of_marks}


def risk_figure(name: str, positions: Positions, fitted: Fitted) -> Array:
    """One of `FIGURES` for each holding; NaN where it has none."""
    found: dict[Figure, FiniteDifference | None] = {}

    def difference(marked: bool) -> FiniteDifference | None:
        figure = (_OF_MARKS if marked else FIGURES)[name]
        if figure not in found:
            found[figure] = figure(fitted)
        return found[figure]

    return positions.changes(name, difference)


def key_rate_dv01s(tenors: Sequence[float], positions: Positions, dv01: Array) -> Array:
    """A row for each key rate: the change for a triangle that is 1 bp at its tenor.

    Each triangle is added to those before it, so the rows sum to `dv01`, which has them all.
    """
    today, sums = positions.today, [np.zeros(len(dv01))]
    for k in range(1, len(tenors)):
        after = shift_rates(today, (tenors[k - 1], tenors[k]), (_SMALL_RISE, 0.0))
        difference = FiniteDifference(after, today, _TO_BASIS_POINT)
        sums.append(positions.changes(f"key rate {k}", lambda marked, d=difference: d))  # type: ignore[misc]
    return np.diff([*sums, dv01], axis=0)
