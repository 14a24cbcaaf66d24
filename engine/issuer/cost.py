"""Estimate an issuer's time on one core, without computing any of it."""

from typing import NamedTuple

from engine.market.balance_sheet import SPANS, BalanceSheet
from engine.market.method_costs import FirmSeconds, firm_seconds
from engine.spec.issued_bonds import IssuerBondTerms
from engine.spec.issuer import IssuerRequest
from engine.spec.issuer_instruments import CashInstrument, IssuerPosition, SwapTerms
from engine.spec.scenarios import Scenario
from engine.work import Cost

# In seconds.
_ISSUER, _SEARCH_STEP, _QUOTE, _MARKET = 4e-4, 3e-4, 2e-5, 8e-5
_POSITION, _REPRICING, _BOND_PAYMENT, _PREMIUM = 6e-5, 5e-6, 5e-8, 2e-7
_RATE_LATTICE, _FIRM_LATTICE = 2e-5, 3.5e-4  # for each year of a bond with options

# Typical counts.
_KNOTS = 8  # of a curve from marks
_VOLATILITIES = 5  # in each search for one
_POINTS_FOR_EACH_FREE_INPUT = 300
_MARKETS_FOR_RISK = 7
_PRICES_FOR_YIELDS = 15  # what laying out a bond's payments and finding its yields is worth
_PRICES_FOR_SPREAD = 5  # in the search for an OAS
_PRICES_FOR_MARKS = 20  # of each bond, in the fit of a curve to marks
_LATTICES_FOR_MARKS = 15  # likewise, of each bond with options
_PRICES_FOR_QUOTE = 5  # in a bootstrap
_JUMPS_ON_LATTICE, _USUAL_INTENSITY = 12, 0.4  # what jumps multiply its time by, up to so many
_USUAL_VOLATILITY = 0.2


class _Prices(NamedTuple):
    """The seconds of pricing some instruments once, and the longest of their maturities."""

    payments: float = 0.0
    on_rates: float = 0.0  # the lattices of their options, at a spread
    on_credit: float = 0.0  # and on the credit curve
    horizon: float = 0.0


def cost_of(request: IssuerRequest) -> Cost:
    """The estimated cost of the fit and the valuation."""
    sheet = BalanceSheet(request) if request.debt else None
    volatility = _volatility(request) if sheet and not sheet.has_closed_form else 0.0
    firm = firm_seconds(sheet, volatility) if sheet else FirmSeconds()
    terms = [each.instrument for each in request.positions if isinstance(each, IssuerPosition)]
    held = _prices(request, [each for each in terms if not isinstance(each, CashInstrument)])
    horizon = max(held.horizon, *request.horizons, 0.0)

    sweep, law = firm.up_to(horizon)
    firms = (1 + (request.risk_premium is not None)) * (sweep + law) + firm.equity_volatility
    if request.risk:  # a move of the value and one of the volatility, each up and down
        firms += 4 * law + 2 * (sweep + firm.equity + firm.value + firm.equity_volatility)
    if sheet:
        firms += sum(
            _scenario(each, sheet, volatility, firm, horizon) for each in request.scenarios
        )
    firms += _fit(request, firm, held)
    if held.on_rates and sheet and sheet.clock.window:  # options need a first-passage firm too
        firms *= 1.5

    markets = _MARKETS_FOR_RISK * request.risk + len(request.scenarios)
    markets += len(request.key_rates or ())
    at_spread = _MARKET + len(request.positions) * _REPRICING + held.payments + held.on_rates
    repricing = at_spread + held.on_credit + _PRICES_FOR_SPREAD * held.on_rates
    positions = len(request.positions) * _POSITION + _PRICES_FOR_YIELDS * held.payments
    positions += (1 + markets) * repricing + len(request.spread_ladder or ()) * at_spread
    return Cost(_ISSUER + firms + positions, kernels=True)


def _volatility(request: IssuerRequest) -> float:
    """Roughly, the volatility of the firm's assets."""
    shares = request.market.equity
    if request.process.volatility is not None:
        return request.process.volatility
    if not (request.debt and shares and shares.value and shares.volatility):
        return _USUAL_VOLATILITY
    return shares.volatility * shares.value / (shares.value + request.debt.face)


def _prices(request: IssuerRequest, instruments: list[IssuerBondTerms | SwapTerms]) -> _Prices:
    payments = option_years = horizon = 0.0
    for terms in instruments:
        years = min(abs(request.maturity_of(terms)[1]), SPANS[-1])
        horizon = years if years > horizon else horizon
        if isinstance(terms, SwapTerms):
            payments += years * 4 * _PREMIUM
        else:
            payments += years * terms.coupon_frequency * _BOND_PAYMENT
            if terms.call_schedule or terms.put_schedule:
                option_years += years
    jumps, on_firm = request.process.jumps, _FIRM_LATTICE
    if jumps and jumps.intensity:
        on_firm *= _JUMPS_ON_LATTICE * min(max(jumps.intensity / _USUAL_INTENSITY, 1.0), 50.0)
    on_credit = on_firm if request.debt else _RATE_LATTICE
    return _Prices(payments, option_years * _RATE_LATTICE, option_years * on_credit, horizon)


def _fit(request: IssuerRequest, firm: FirmSeconds, held: _Prices) -> float:
    market, shares, process = request.market, request.market.equity, request.process
    quoted, matching, marks = _prices(request, [*market.cds, *market.bonds]), 0.0, 0.0
    if request.is_fitted_to_marks:
        marks = _PRICES_FOR_MARKS * (_MARKET + held.payments) + _LATTICES_FOR_MARKS * held.on_credit
        marks, matching = marks * (2 if request.debt else 1), _KNOTS * _QUOTE
    elif quoted.horizon:
        matching = len(market.cds + market.bonds) * _QUOTE + _PRICES_FOR_QUOTE * quoted.on_credit
    sweep, law = firm.up_to(min(quoted.horizon, request.fit_horizon or quoted.horizon))
    by_quotes = matching and matching + law
    by_equity = firm.equity_volatility if shares and shares.volatility else 0.0
    if request.free:
        point = _SEARCH_STEP + 2 * sweep + by_quotes + bool(shares) * firm.equity + by_equity
        return _POINTS_FOR_EACH_FREE_INPUT * len(request.free) * point
    value = 0.0 if process.value else firm.value
    if process.volatility is not None or request.debt is None:
        return marks + value + by_quotes
    return marks + _VOLATILITIES * (sweep + value + by_quotes + by_equity)


def _scenario(
    scenario: Scenario, sheet: BalanceSheet, volatility: float, firm: FirmSeconds, horizon: float
) -> float:
    """The seconds of the firm in a scenario."""
    seconds = firm.value if scenario.equity_change or scenario.volatility_change else 0.0
    if scenario.covenant:
        other = firm_seconds(sheet.under(scenario.covenant), volatility or _USUAL_VOLATILITY)
        return seconds + sum(other.up_to(horizon)) + other.equity
    sweep, law = firm.up_to(horizon)
    if scenario.volatility_change:
        return seconds + sweep + law
    return seconds + law if scenario.equity_change else 0.0
