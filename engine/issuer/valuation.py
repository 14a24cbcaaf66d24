"""Fit an issuer, and give all that follows: its default curve, its residuals and its positions."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from engine.fitting.checks import require_spell
from engine.fitting.issuer_fit import RECOVERY_LOWERED, IssuerFit
from engine.fitting.quotes import credit_quotes
from engine.fitting.residuals import fit_warnings, residuals_of
from engine.issuer.caveats import position_caveats, scenario_caveats
from engine.issuer.positions import Fields, failed, position_results
from engine.market.credit import CreditCurve
from engine.market.market import riskless_market
from engine.measures.groups import groups_of, require_columns, unmatched_scenarios
from engine.measures.holdings import Holding, holdings_of, marks_to_fit
from engine.measures.positions import Positions
from engine.measures.risk import Fitted
from engine.measures.scenarios import scenario_changes
from engine.measures.totals import add_risk, add_scenarios, partial_totals
from engine.numerics.errors import DeclinedError
from engine.pricers.bonds import BondPricer
from engine.replay import Replay
from engine.spec.issuer import IssuerRequest
from engine.spec.issuer_instruments import IssuerPosition
from engine.spec.issuer_results import IssuerPositionResult, IssuerResult, IssuerTotals
from engine.spec.problems import RequestError, refuse
from engine.spec.results import Caveat
from engine.stages import Stages
from engine.version import ENGINE_VERSION

_IN_DEFAULT = Caveat(
    code="already_in_default",
    message="The firm is in default today, so its bonds are priced at their recovery.",
)
_validate: Callable[[Fields], IssuerResult] = IssuerResult.__pydantic_validator__.validate_python


class IssuerValuation:
    """One request, resolved once, and then computed over a replay as often as need be."""

    def __init__(self, request: IssuerRequest) -> None:
        self._columns = [getattr(each, "columns", None) or {} for each in request.positions]
        if request.positions and all(
            isinstance(each, IssuerPosition) for each in request.positions
        ):
            require_columns(request, {name: None for own in self._columns for name in own})
        self._request, self._market = request, riskless_market(request)
        self._quotes, self._to_marks = (
            credit_quotes(request, self._market),
            request.is_fitted_to_marks,
        )

    @cached_property
    def _holdings(self) -> list[Holding | RequestError]:
        return holdings_of(self._request, self._market)

    @cached_property
    def _fit(self) -> IssuerFit:
        live = [holding for holding in self._holdings if isinstance(holding, Holding)]
        marks, lowest = [], math.inf
        if self._to_marks:
            marks = marks_to_fit(live)
            lowest = min(
                [each.position.clean_price_per_100 or math.inf for each in live] or [math.inf]
            )
            self._require_curve(bool(marks))
        pricers = {holding.pricer for holding in live} - {BondPricer}
        has_options = any(issubclass(pricer, BondPricer) for pricer in pricers)
        has_options |= bool(self._quotes and self._quotes.has_options)
        return IssuerFit(self._request, self._market, self._quotes, marks, lowest, has_options)

    def _require_curve(self, has_marks: bool) -> None:
        """Refuse an issuer whose marks have all failed, if anything else needs its curve."""
        live = any(isinstance(each, Holding) and each.product.maturity for each in self._holdings)
        if not has_marks and (live or self._request.debt):
            pairs = enumerate(zip(self._request.positions, self._holdings, strict=True))
            i, error = next(
                (i, e) for i, (p, e) in pairs if getattr(p, "clean_price_per_100", None)
            )
            raise refuse(
                f"positions.{i}", f"has failed, and no other mark gives the curve: {error}"
            )

    def stages(
        self, replay: Replay, last_chance: bool, seconds: Callable[[], float]
    ) -> Stages[IssuerResult]:
        """The answer. Raises RequestError, DeclinedError and the replay's OutOfTimeError."""
        request, quotes = self._request, self._quotes
        yield
        holdings: Sequence[Holding | RequestError] = self._holdings
        yield
        fit = self._fit
        if quotes:
            quotes.targets  # noqa: B018  # every fit needs them, so they are found in this stage
        yield
        credit, model, of_fit = fit.fit(replay, last_chance)
        yield
        if last_chance and request.free:  # the best point so far is valued all the same
            replay = Replay()
        firm, warnings = credit.firm, [*of_fit, *([_IN_DEFAULT] if credit.in_default else [])]
        if firm:
            require_spell(model, firm.value)
        holdings = _within_reach(holdings, credit, request)
        live = [holding for holding in holdings if isinstance(holding, Holding)]
        today = self._market.on(credit)
        positions = Positions(live, today, replay)
        yield
        moves = [
            scenario_changes(*each, positions, replay) for each in enumerate(request.scenarios)
        ]
        fitted = Fitted(today, quotes, self._to_marks, bool(quotes) and not request.free)
        assumed = tuple([each.code for each in of_fit if each.code == RECOVERY_LOWERED])
        changes = [change for change, _ in moves]
        priced = []
        if live:
            priced = yield from position_results(request, positions, fitted, changes, assumed)
        results = priced
        if len(live) < len(holdings):
            rest, pairs = iter(priced), zip(request.positions, holdings, strict=True)
            results = [
                failed(p, h) if isinstance(h, RequestError) else next(rest) for p, h in pairs
            ]
        yield
        residuals, gaps = residuals_of(request, credit, quotes)
        if not request.free:
            warnings += fit_warnings(request, residuals, gaps, quotes, credit.background)
        totals = _totals(request, results)
        warnings += position_caveats(request, live, priced, credit)
        warnings += scenario_caveats(request, credit, totals.scenarios)
        warnings += unmatched_scenarios(request, self._columns) + partial_totals(results)
        yield
        equity = firm and {
            "value": firm.equity,
            "volatility": firm.equity_volatility,
            "scenarios": [
                {"name": scenario.name, "change": change}
                for scenario, (_, change) in zip(request.scenarios, moves, strict=True)
            ],
        }
        return _validate(
            {
                "kind": "issuer",
                "model": model,
                "equity": equity,
                "residuals": residuals,
                "default_curve": _default_curve(request, credit),
                "positions": results,
                "totals": totals,
                "groups": groups_of(request, self._columns, results),
                "method": "analytic",
                "paths": None,
                "seed": None,
                "elapsed_seconds": seconds(),
                "engine_version": ENGINE_VERSION,
                "warnings": warnings,
            }
        )


def _within_reach(
    holdings: Sequence[Holding | RequestError], credit: CreditCurve, request: IssuerRequest
) -> Sequence[Holding | RequestError]:
    """The holdings, with an error for each that outlasts the firm's law of default."""
    reasons: dict[float, str] = {}
    maturities = {each.product.maturity for each in holdings if isinstance(each, Holding)}
    for maturity in sorted(maturities - {0.0}, reverse=True) if credit.firm else ():
        try:
            credit.law(maturity)
            break  # it reaches every shorter one too
        except DeclinedError as reason:
            reasons[maturity] = str(reason)

    def checked(holding: Holding | RequestError) -> Holding | RequestError:
        if isinstance(holding, RequestError) or holding.product.maturity not in reasons:
            return holding
        field, _ = request.maturity_of(holding.position.instrument)
        reason = reasons[holding.product.maturity]
        message = f"is further than this firm's law of default can be found: {reason}"
        return refuse(f"instrument.{field}", message)

    return [*map(checked, holdings)] if reasons else holdings


def _default_curve(request: IssuerRequest, credit: CreditCurve) -> list[Fields]:
    if not request.horizons:
        return []
    times = sorted(set(request.horizons))

    def probabilities(curve: CreditCurve) -> list[list[float | None]]:
        found = curve.probabilities(np.array(times))
        return list(np.maximum.accumulate(found, axis=1).tolist())  # against rounding

    real_world: list[float | None] = [None] * len(times)
    if credit.firm and request.risk_premium is not None:
        firm = credit.firm.in_real_world(request.risk_premium)
        _, real_world = probabilities(credit._replace(firm=firm))
    points = {
        time: {
            "time": time,
            "default_probability": default,
            "structural_default_probability": structural,
            "real_world_default_probability": real,
        }
        for time, default, structural, real in zip(
            times, *probabilities(credit), real_world, strict=True
        )
    }
    return [points[time] for time in request.horizons]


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
