"""Estimate an issuer's time on one core, without computing any of it."""

from itertools import accumulate
from typing import NamedTuple

from engine.market.balance_sheet import SPANS, BalanceSheet
from engine.spec.issuer import IssuerRequest
from engine.spec.issuer_instruments import IssuerPosition
from engine.structural.analytic import formulas
from engine.structural.model.firm import Firm
from engine.structural.solver import scope
from engine.work import Cost

# In seconds.
_CLOSED_FORM, _TABULATION, _SEARCH_STEP, _QUOTE = 5e-5, 1e-3, 3e-4, 2e-5
_POSITION, _REPRICING, _BOND_PAYMENT, _PREMIUM = 6e-5, 5e-6, 5e-8, 2e-7

# Typical counts.
_KNOTS = 8  # of a curve from marks
_VOLATILITIES = 6  # in each search for one
_VALUES = 4  # in each search for the value that gives an equity
_AFTER_JUMPS = 30  # values of the equity, for the jumps' part of its volatility
_POINTS_FOR_EACH_FREE_INPUT = 300
_STATES_FOR_RISK, _LAWS_FOR_RISK = 7, 4
_PRICES_FOR_YIELDS = 15  # what laying out a bond's payments and finding its yields is worth


class _Seconds(NamedTuple):
    """Of the steps that a fit and a valuation are made of."""

    laws: tuple[float, ...]  # up to the end of each span
    debt: float  # its price, for one value of the equity
    equity_volatility: float

    def law(self, horizon: float) -> float:
        return self.laws[sum(end < horizon for end in SPANS[:-1])]


def _steps(request: IssuerRequest) -> _Seconds:
    if request.debt is None:
        return _Seconds((0.0,) * len(SPANS), 0.0, 0.0)
    sheet, jumps = BalanceSheet(request), request.process.jumps
    laws, debt = [_CLOSED_FORM] * len(SPANS), 0.0 if sheet.debt_is_safe else _CLOSED_FORM
    if not sheet.has_closed_form:
        firm = 2 * sheet.barrier, request.process.volatility or 0.2
        each = [_seconds(sheet.firm(*firm, end)) + _TABULATION for end in SPANS]
        laws, debt = list(accumulate(each)), _seconds(sheet.whole_debt(*firm))
    debts = 3 + _AFTER_JUMPS * bool(jumps and jumps.intensity)
    return _Seconds(tuple(laws), debt, debts * debt)


def _seconds(firm: Firm) -> float:
    if formulas.obstacle(firm):
        return scope.estimated_seconds(firm)
    return formulas.rough_seconds(firm)


def fit_seconds(request: IssuerRequest) -> float:
    return _fit_seconds(request, _steps(request))


def _fit_seconds(request: IssuerRequest, steps: _Seconds) -> float:
    market, shares = request.market, request.market.equity
    quotes = len(market.cds) + len(market.bonds) + _KNOTS * request.is_fitted_to_marks
    law = steps.laws[0] + quotes * _QUOTE if quotes else 0.0
    volatility = steps.equity_volatility if shares and shares.volatility else 0.0
    if request.free:
        point = _SEARCH_STEP + law + bool(shares) * steps.debt + volatility
        return _POINTS_FOR_EACH_FREE_INPUT * len(request.free) * point
    value = 0.0 if request.process.value else _VALUES * steps.debt
    if request.process.volatility is not None:
        return value + law
    return _VOLATILITIES * sum(value + search for search in (volatility, law) if search)


def cost_of(request: IssuerRequest) -> Cost:
    horizon, payments = max(request.horizons, default=0.0), 0.0
    for position in request.positions:
        if isinstance(position, IssuerPosition):
            terms = position.instrument
            years = min(abs(request.maturity_of(terms)[1]), SPANS[-1])
            horizon = years if years > horizon else horizon
            if terms.type == "bond":
                payments += years * terms.coupon_frequency * _BOND_PAYMENT
            else:
                payments += years * 4 * _PREMIUM
    steps, risk, scenarios = _steps(request), request.risk, len(request.scenarios)
    laws = 1 + (request.risk_premium is not None) + _LAWS_FOR_RISK * risk + scenarios
    firms = laws * steps.law(horizon) + (1 + 2 * risk) * steps.equity_volatility
    firms += (2 * risk + scenarios) * _VALUES * steps.debt
    states = _STATES_FOR_RISK * risk + scenarios
    positions = len(request.positions) * (_POSITION + states * _REPRICING)
    positions += (_PRICES_FOR_YIELDS + states) * payments
    return Cost(_fit_seconds(request, steps) + firms + positions, kernels=True)
