"""Shifts: functions from a market to a market. Those that move the firm raise DeclinedError."""

import math

from engine.market.credit import recoveries_of
from engine.market.discount import shifted
from engine.market.market import Market, SpreadShift
from engine.spec.covenant import FirstPassage
from engine.spec.issuer_blocks import IssuerCovenant


def shift_rates(market: Market, tenors: tuple[float, ...], changes: tuple[float, ...]) -> Market:
    """Add to the zero rates of every currency: linear between the tenors, and flat beyond."""
    curves = {name: shifted(curve, tenors, changes) for name, curve in market.curves.items()}
    return Market(curves, market.credit, market.rate_model, market.spread_shift)


def shift_all_rates(market: Market, change: float) -> Market:
    """Add the same to every zero rate."""
    return shift_rates(market, (0.0,), (change,)) if change else market


def shift_spreads(market: Market, shift: SpreadShift) -> Market:
    """Move every instrument's own spread."""
    return market._replace(spread_shift=shift) if shift.factor != 1 or shift.change else market


def default_now(market: Market) -> Market:
    """Put the issuer in default today, with any firm on its barrier."""
    credit, firm = market.credit, market.credit.firm
    if firm and not firm.in_default:
        firm = firm.defaulting_at(firm.sheet.barrier)
    return market.on(credit._replace(firm=firm, defaulted=True, first_passage=None))


def shift_firm(market: Market, equity_change: float, volatility_change: float) -> Market:
    """Change the firm's volatility and then its equity, each by a share of today's."""
    firm = market.credit.firm
    if firm is None or not (equity_change or volatility_change):
        return market
    sheet, volatility = firm.sheet, firm.volatility * (1 + volatility_change)
    if equity_change == -1:
        floor = sheet.clock.floor if math.isfinite(sheet.clock.floor) else 0.0
        firm = firm.defaulting_at(min(firm.value, sheet.barrier * math.exp(floor), sheet.face))
        return market.on(market.credit._replace(firm=firm, first_passage=None))
    if firm.equity:
        firm = firm.with_equity(firm.equity * (1 + equity_change), volatility)
    else:
        firm = firm.moved(firm.value, volatility)
    return market.on(market.credit.with_firm(firm))


def replace_covenant(market: Market, covenant: IssuerCovenant) -> Market:
    """Put the firm under another covenant, at the same value, volatility and background.

    Calls and puts are exercised on the market's first-passage firm, at the new barrier.
    """
    credit, firm = market.credit, market.credit.firm
    if firm is None or (other := firm.under(covenant)) is firm:
        return market
    twin = credit.first_passage or credit
    plain = (twin.firm or firm).under(FirstPassage(type="first_passage", barrier=covenant.barrier))
    twin = twin._replace(recoveries=recoveries_of(plain.sheet), firm=plain)
    recoveries = recoveries_of(other.sheet)
    return market.on(credit._replace(recoveries=recoveries, firm=other, first_passage=twin))
