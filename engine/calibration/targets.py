"""The targets of a calibration request: their quotes, and the model's values for them."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import Any, NamedTuple, cast

from engine.calibration.pricers import Pricer
from engine.least_squares.targets import Quote, equity_quote, price_quote, spread_quote
from engine.numerics.yields import implied_spread
from engine.products.schedule import bond_schedule
from engine.spec.calibration import BondQuote, CalibrationRequest, CdsQuote, EquityTarget
from engine.spec.contracts import Bond
from engine.spec.covenant import Endogenous
from engine.spec.parsing import parse
from engine.spec.problems import RequestError
from engine.spec.process import FirmValue
from engine.spec.requests import CdsRequest, PriceRequest
from engine.spec.results import CdsResult, PriceResult
from engine.structural.equity import EquityAfter, equity_volatility
from engine.structural.model.firm import model_of
from engine.structural.model.inputs import with_values

Body = dict[str, Any]

_WHOLE_FIRM = {"of_firm_value": 1}
_LEAST_EQUITY = 1e-9  # of the firm's value; less is the rounding of its debt
_FORMULA_STEP, _SOLVER_STEP, _SIMULATION_STEP = 2e-4, 2e-3, 0.05
_SHARING_A_SWEEP = 16


class Target(NamedTuple):
    """Quotes that are priced together."""

    quotes: Sequence[Quote]
    model: Callable[[Body, Pricer], Sequence[float | None]]

    def values(self, body: Body, pricer: Pricer) -> list[float | None]:
        try:
            values = self.model(body, pricer)
        except (RequestError, OverflowError):  # the search has strayed where the model is undefined
            return [None] * len(self.quotes)
        return [value if value is not None and math.isfinite(value) else None for value in values]


def targets_of(request: CalibrationRequest, *, by_solver: bool) -> Iterator[Target]:
    """The request's quotes, in the groups in which they are priced.

    Only the solver gains by pricing several at once; one at a time keeps a block short.
    """
    cds, bonds = request.targets.cds, request.targets.bonds
    size = _SHARING_A_SWEEP if by_solver else 1
    if shares := request.targets.equity:
        stated = shares.model_dump(exclude_none=True)
        quotes = [equity_quote(f"equity.{name}", market) for name, market in stated.items()]
        yield Target(quotes, partial(_equity_figures, shares))
    quotes = [spread_quote(f"cds.{i}.spread_bp", swap.spread_bp) for i, swap in enumerate(cds)]
    for i in range(0, len(cds), size):
        yield Target(quotes[i : i + size], partial(_par_spreads, cds[i : i + size]))
    quotes = [_bond_quote(i, request.bond, quote) for i, quote in enumerate(bonds)]
    for i in range(0, len(bonds), size):
        yield Target(quotes[i : i + size], partial(_clean_prices, bonds[i : i + size]))


def _undated(body: Body, **terms: float) -> Body:
    kept = ("face", "coupon_rate", "coupon_frequency", "tax_rate")
    return body | {"bond": {key: body["bond"][key] for key in kept} | terms}


def swap_request(body: Body, quote: CdsQuote) -> CdsRequest:
    """The quote's swap on the bond of `body`."""
    return parse(CdsRequest, body | {"swap": {"maturity": quote.maturity}})


def _par_spreads(quotes: Sequence[CdsQuote], body: Body, pricer: Pricer) -> list[float | None]:
    requests = [swap_request(_undated(body, maturity=q.maturity), q) for q in quotes]
    return [cast(CdsResult, result).par_spread_bp for result in pricer.together(requests)]


def _clean_prices(quotes: Sequence[BondQuote], body: Body, pricer: Pricer) -> list[float]:
    bonds = [_undated(body, maturity=q.maturity, coupon_rate=q.coupon_rate) for q in quotes]
    results = pricer.together([parse(PriceRequest, bond) for bond in bonds])
    return [cast(PriceResult, result).clean_price_per_100 for result in results]


def _bond_quote(index: int, bond: Bond, quote: BondQuote) -> Quote:
    """Its gap is the change of yield that the gap in price makes, at the market's price."""
    quoted = bond.maturing_in(quote.maturity).model_copy(update={"coupon_rate": quote.coupon_rate})
    schedule, clean = bond_schedule(quoted), quote.clean_price_per_100
    full = clean / 100 + schedule.accrued
    _, duration = implied_spread(schedule.times, schedule.log_payments(), full)
    return price_quote(f"bonds.{index}.clean_price_per_100", clean, -100 / (full * duration))


def as_owed(body: Body) -> Body:
    """The debt as the firm pays it, whatever its holders' tax and whoever gets the next coupon."""
    terms = {name: term for name, term in body["bond"].items() if name != "ex_coupon_days"}
    return body | {"bond": terms | {"tax_rate": 0.0}}


def _equity_figures(shares: EquityTarget, body: Body, pricer: Pricer) -> list[float | None]:
    request, equity = parse(PriceRequest, body), equity_of(body, pricer)
    value = equity(0.0)
    figures: list[float | None] = [value] if shares.value else []
    if not shares.volatility:
        return figures
    if value <= _LEAST_EQUITY * request.firm_value:
        return [*figures, None]
    paths = pricer.results[-1].paths if pricer.results else None
    step = _FORMULA_STEP if paths is None else _SIMULATION_STEP if paths else _SOLVER_STEP
    return [*figures, equity_volatility(model_of(request), equity, step=step)]


def equity_of(body: Body, pricer: Pricer) -> EquityAfter:
    """V less the debt, with its coupons, whose holders take the whole firm up to their face."""
    debt = as_owed(body) | {"recovery": _WHOLE_FIRM}
    request = parse(PriceRequest, debt)
    if isinstance(request.covenant, Endogenous):
        from engine.structural.endogenous import equity_after

        per_face = equity_after(model_of(request))
        return lambda move: per_face(move) * request.bond.face
    name = "value" if isinstance(request.process, FirmValue) else "ratio"
    covenant, distance = body["covenant"], request.log_distance(request.bond.years)
    forgets = covenant["type"] == "parisian" or covenant.get("reset")

    @cache
    def equity(move: float) -> float:
        changes = {f"process.{name}": body["process"][name] * math.exp(move)}
        if forgets and distance + move > 0:
            changes["covenant.elapsed"] = 0.0
        moved = parse(PriceRequest, with_values(debt, changes)) if move else request
        near = abs(move) <= _SOLVER_STEP
        result = pricer.differenced(moved) if near else pricer.together([moved])[0]
        return moved.firm_value - cast(PriceResult, result).price

    return equity
