"""The tools that turn the papers' parameters into blocks of a request, and convert quotes."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from engine.parameters.matching import match_moments
from engine.spec import parameters as spec
from engine.spec.base import MAX_VOLATILITY, Spec
from engine.spec.cds_quote import CdsQuoteRequest, CdsQuoteResult
from engine.spec.problems import refuse
from engine.spec.process import SolvencyRatio


def systematic_jumps(request: spec.SystematicJumpsRequest) -> spec.SystematicJumpsResult:
    """Risk-neutral jumps from real-world ones that the market shares (Wong and Hodges, 2.2).

    With risk aversion R and the market's log jump Y_w, the intensity is multiplied by
    E[exp(−R Y_w)], and the mean of the firm's log jump Y falls by R cov(Y, Y_w).
    """
    jumps, market, aversion = request.jumps, request.market, request.risk_aversion
    log_factor = -aversion * market.log_mean + (aversion * market.log_std) ** 2 / 2
    intensity = jumps.intensity * math.exp(min(log_factor, 700))
    log_mean = jumps.log_mean - aversion * market.correlation * jumps.log_std * market.log_std
    if intensity > 1000:
        raise refuse("risk_aversion", "makes the risk-neutral intensity exceed 1,000 a year")
    if abs(log_mean) > 10:
        raise refuse("risk_aversion", f"makes log_mean {log_mean:.3g}, beyond the limit of ±10")
    neutral = jumps.model_copy(update={"intensity": intensity, "log_mean": log_mean})
    return spec.SystematicJumpsResult(jumps=neutral, mean_jump_return=neutral.mean_return)


def solvency_ratio(request: spec.SolvencyRatioRequest) -> spec.SolvencyRatioResult:
    """The process of ln(assets / liabilities), by Itô's formula (Nardon, (34) to (37))."""
    assets, debts = request.assets, request.liabilities
    rho, on_assets, on_rate = assets.rate_correlation, debts.asset_loading, debts.rate_loading
    debt_variance = on_assets**2 + on_rate**2 + 2 * rho * on_assets * on_rate
    drift = debts.payout_rate - assets.payout_rate - (assets.volatility**2 - debt_variance) / 2
    net = assets.volatility - on_assets
    along_rate = rho * net - on_rate
    volatility = math.hypot(along_rate, net * math.sqrt(1 - rho**2))
    if volatility > MAX_VOLATILITY or abs(drift) > 1:
        raise refuse(
            "assets.volatility" if assets.volatility**2 >= debt_variance else "liabilities",
            f"gives the ratio a volatility of {volatility:.3g} and a log drift of {drift:.3g}; "
            f"the limits are {MAX_VOLATILITY} and ±1",
        )
    correlation = along_rate / volatility if volatility else 0.0
    rates = request.rates
    return spec.SolvencyRatioResult(
        process=SolvencyRatio(
            type="solvency_ratio", ratio=request.ratio, log_drift=drift, volatility=volatility
        ),
        correlation=correlation,
        rates=rates.model_copy(update={"correlation": correlation}) if rates else None,
    )


def cds_quote(request: CdsQuoteRequest) -> CdsQuoteResult:
    """A standard swap's upfront from its quoted spread, or the reverse."""
    # Imported late: the other tools need not wait for numba and QuantLib to load.
    from engine.parameters.cds_quote import convert

    return convert(request)


class Tool(NamedTuple):
    """A quick conversion of parameters, from `request` to `response`, or a RequestError."""

    request: type[Spec]
    response: type[Spec]
    function: Callable[[Any], Spec]


TOOLS = {
    "match-moments": Tool(spec.MatchMomentsRequest, spec.MatchMomentsResult, match_moments),
    "systematic-jumps": Tool(
        spec.SystematicJumpsRequest, spec.SystematicJumpsResult, systematic_jumps
    ),
    "cds-quote": Tool(CdsQuoteRequest, CdsQuoteResult, cds_quote),
    "solvency-ratio": Tool(spec.SolvencyRatioRequest, spec.SolvencyRatioResult, solvency_ratio),
}
"""By the last part of the route, `/v1/parameters/NAME`."""
