"""Everything that follows from a fitted firm: its curve, its residuals and its positions."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from engine.fitting.checks import require_spell
from engine.fitting.quotes import CreditQuotes
from engine.fitting.residuals import judged, residuals_of
from engine.fitting.standard_fit import Fit
from engine.market.curves import RisklessCurve, intensities_of
from engine.market.firm import RolledOverFirm
from engine.measures.moves import (
    Difference,
    MarketState,
    equity_can_vanish,
    risk_differences,
    scenario_state,
)
from engine.measures.positions import Fields, PositionPricer
from engine.measures.totals import add_risk, add_scenarios
from engine.numerics.errors import DeclinedError
from engine.spec.issuer import IssuerRequest, Scenario
from engine.spec.issuer_results import IssuerPositionResult, IssuerResult, IssuerTotals
from engine.spec.results import Caveat
from engine.version import ENGINE_VERSION

_IN_DEFAULT = Caveat(
    code="already_in_default",
    message="The firm is in default today, so its bonds are priced at their recovery.",
)
_validate: Callable[[Fields], IssuerResult] = IssuerResult.__pydantic_validator__.validate_python


def issuer_result(
    request: IssuerRequest,
    fit: Fit,
    firm: RolledOverFirm,
    riskless: RisklessCurve,
    quotes: CreditQuotes | None,
    seconds: Callable[[], float],
) -> IssuerResult:
    """`firm` is that of the fit. Raises RequestError and DeclinedError."""
    require_spell(fit.model, firm.value)
    today = MarketState(firm, intensities_of(fit.model.background), riskless)
    residuals, gaps = residuals_of(request, firm, today.background, quotes)
    warnings = [*fit.warnings, *([_IN_DEFAULT] if firm.in_default else [])]
    if not request.free:
        warnings += judged(request, residuals, gaps, quotes, today.background)

    curve = _default_curve(request, today)
    wanted = bool(request.positions)
    risk = risk_differences(today, quotes, bool(request.free)) if request.risk and wanted else None
    scenarios = [_scenario(today, scenario) for scenario in request.scenarios if wanted]
    positions = list(PositionPricer(request, today, risk, scenarios).results())
    totals = _totals(request, positions)
    warnings += _scenario_warnings(request, firm, totals)
    return _validate(
        {
            "kind": "issuer",
            "model": fit.model,
            "equity": {"value": firm.equity, "volatility": firm.equity_volatility},
            "residuals": residuals,
            "default_curve": curve,
            "positions": positions,
            "totals": totals,
            "method": "analytic",
            "paths": None,
            "seed": None,
            "elapsed_seconds": seconds(),
            "engine_version": ENGINE_VERSION,
            "warnings": warnings,
        }
    )


def _default_curve(request: IssuerRequest, today: MarketState) -> list[Fields]:
    if not request.horizons:
        return []
    times = sorted(set(request.horizons))

    def probabilities(firm: RolledOverFirm) -> Any:
        found = firm.curve(today.background, times[-1]).probabilities(np.array(times))
        return np.maximum.accumulate(found, axis=1).tolist()  # against rounding

    real_world = [None] * len(times)
    if request.risk_premium is not None:
        _, real_world = probabilities(today.firm.in_real_world(request.risk_premium))
    points = {
        time: {
            "time": time,
            "default_probability": default,
            "structural_default_probability": structural,
            "real_world_default_probability": real,
        }
        for time, default, structural, real in zip(
            times, *probabilities(today.firm), real_world, strict=True
        )
    }
    return [points[time] for time in request.horizons]


def _scenario(today: MarketState, scenario: Scenario) -> Difference | None:
    try:
        return Difference(scenario_state(today, scenario), today)
    except DeclinedError:
        return None


def _totals(request: IssuerRequest, positions: Sequence[IssuerPositionResult]) -> IssuerTotals:
    priced = [position for position in positions if position.error is None]
    names = [scenario.name for scenario in request.scenarios]
    return IssuerTotals(
        value=math.fsum([position.value or 0.0 for position in priced]),
        priced=len(priced),
        failed=len(positions) - len(priced),
        risk=add_risk([p.risk for p in priced if p.risk]) if request.risk else None,
        scenarios=add_scenarios(names, [position.scenarios for position in priced]),
    )


def _scenario_warnings(
    request: IssuerRequest, firm: RolledOverFirm, totals: IssuerTotals
) -> Iterator[Caveat]:
    for index, (scenario, total) in enumerate(
        zip(request.scenarios, totals.scenarios, strict=True)
    ):
        if total.change is None:
            message = f"No method can price the firm of scenarios.{index}, so its change is null."
            yield Caveat(code="scenario_not_reached", message=message)
        elif scenario.equity_change == -1 and not equity_can_vanish(firm):
            message = (
                f"Under this covenant the equity always has some value, so scenarios.{index} "
                "is taken as a default now."
            )
            yield Caveat(code="scenario_is_default", message=message)
