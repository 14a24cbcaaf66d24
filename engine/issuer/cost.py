"""Estimate an issuer's time on one core, without computing any of it."""

from engine.analytic import formulas
from engine.issuer.balance_sheet import SPANS, BalanceSheet
from engine.model.firm import Model
from engine.solver import scope
from engine.spec.issuer import IssuerRequest
from engine.spec.issuer_instruments import IssuerPosition
from engine.work import Cost

# In seconds.
_CLOSED_FORM, _TABULATION = 5e-5, 3e-3
_POSITION, _REPRICING, _BOND_PAYMENT, _PREMIUM = 5e-5, 5e-6, 5e-8, 2e-7

# Typical counts.
_VOLATILITIES = 7  # in each search for one
_VALUES = 7  # in each search for the value that gives an equity
_AFTER_JUMPS = 30  # values of the equity, for the jumps' part of its volatility
_POINTS_FOR_EACH_FREE_INPUT = 300
_STATES_FOR_RISK, _LAWS_FOR_RISK = 7, 4


class _Steps:
    """The seconds of the steps that a fit and a valuation are made of."""

    def __init__(self, request: IssuerRequest, horizon: float) -> None:
        sheet, jumps = BalanceSheet(request), request.process.jumps
        self.law = _CLOSED_FORM
        debt = 0.0 if sheet.debt_is_safe else _CLOSED_FORM
        if not sheet.has_closed_form:
            value, volatility = 2 * sheet.barrier, request.process.volatility or 0.2
            spans = [
                end for since, end in zip((-1, *SPANS), SPANS, strict=False) if since < horizon
            ]
            models = [sheet.law_model(value, volatility, span) for span in spans]
            self.law = sum(_seconds(model) + _TABULATION for model in models)
            debt = _seconds(sheet.debt_model(value, volatility))
        self.value = _VALUES * debt
        self.equity_volatility = (3 + _AFTER_JUMPS * bool(jumps and jumps.intensity)) * debt


def _seconds(model: Model) -> float:
    return (
        scope.estimated_seconds(model)
        if formulas.obstacle(model)
        else formulas.rough_seconds(model)
    )


def fit_seconds(request: IssuerRequest) -> float:
    quoted = [request.maturity_of(quote)[1] for _, quote in request.credit_quotes()]
    steps, shares = _Steps(request, max(quoted, default=0.0)), request.market.equity
    law = steps.law + _PREMIUM * 4 * (sum(quoted) + 5 * max(quoted)) if quoted else 0.0
    equity = steps.value / _VALUES if shares else 0.0
    volatility = steps.equity_volatility if shares and shares.volatility else 0.0
    if request.free:
        return (
            _POINTS_FOR_EACH_FREE_INPUT
            * len(request.free)
            * (law + equity + volatility + _TABULATION / 10)
        )
    value = 0.0 if request.process.value else steps.value
    if request.process.volatility is not None:
        return value + law
    return _VOLATILITIES * (value * (bool(volatility) + bool(law)) + volatility + law)


def cost_of(request: IssuerRequest) -> Cost:
    horizon, payments = max(request.horizons, default=0.0), 0.0
    for position in request.positions:
        if isinstance(position, IssuerPosition):
            terms = position.instrument
            years = min(max(request.maturity_of(terms)[1], 0.0), SPANS[-1])
            yearly = (
                terms.coupon_frequency * _BOND_PAYMENT if terms.type == "bond" else 4 * _PREMIUM
            )
            horizon, payments = max(horizon, years), payments + years * yearly
    steps, scenarios = _Steps(request, horizon), len(request.scenarios)
    laws = 1 + (request.risk_premium is not None) + _LAWS_FOR_RISK * request.risk + scenarios
    equities = (1 + 2 * request.risk) * steps.equity_volatility
    equities += (2 * request.risk + scenarios) * steps.value
    states = _STATES_FOR_RISK * request.risk + scenarios
    # Laying out the payments and finding the yields take about as long as 15 prices.
    positions = (
        len(request.positions) * (_POSITION + states * _REPRICING) + (15 + states) * payments
    )
    return Cost(fit_seconds(request) + laws * steps.law + equities + positions, kernels=True)
