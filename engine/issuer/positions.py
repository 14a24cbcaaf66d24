"""The result of each position: its value, its figures, its risk and its scenarios."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from engine.measures import risk
from engine.measures.holdings import Holding
from engine.measures.kinds import KINDS
from engine.measures.positions import Positions
from engine.measures.scenarios import ladder_changes
from engine.numerics.arrays import Array, finite_or_none
from engine.spec.issuer import IssuerRequest
from engine.spec.issuer_instruments import InvalidPosition, IssuerPosition
from engine.spec.issuer_results import IssuerPositionResult
from engine.spec.problems import RequestError, refuse
from engine.stages import Stages

Fields = dict[str, Any]

# Keyword arguments to each class would cost more than the pricing does.
_result_of: Callable[[Fields], IssuerPositionResult] = (
    IssuerPositionResult.__pydantic_validator__.validate_python
)


def position_results(
    request: IssuerRequest,
    positions: Positions,
    fitted: risk.Fitted,
    scenarios: Sequence[Array],
    assumptions: tuple[str, ...],
) -> Stages[list[IssuerPositionResult]]:
    """One for each holding. `scenarios` has each one's changes, and `assumptions` the issuer's."""
    holdings, count = positions.holdings, len(positions.holdings)
    risks: Sequence[Fields | None] = [None] * count
    if request.risk:
        risks = yield from _risks(request, positions, fitted)
    exposures = _exposures(request.spread_ladder, positions, fitted)
    yield
    values = finite_or_none(positions.each(lambda batch: batch.values))
    figures: list[Fields] = [{}] * count
    for batch, places, is_coupons in positions.parts:
        if not is_coupons:
            given = [holdings[place].position for place in places]
            found = KINDS[given[0].instrument.type].figures(batch, given, request)
            for place, fields in zip(places, found, strict=True):
                figures[place] = fields
    yield
    names = [scenario.name for scenario in request.scenarios]
    changes = finite_or_none(np.array(scenarios).T) if scenarios else [()] * count
    results = []
    for i, holding in enumerate(holdings):
        position, own_risk = holding.position, risks[i]
        if error := _unpriced(holding, values[i], figures[i], own_risk):
            results.append(failed(position, error))
            continue
        local = values[i] * position.notional
        fields = {
            "id": position.id,
            "notional": position.notional,
            "value": local * holding.exchange_rate,
            "instrument": figures[i],
            "risk": own_risk,
            "scenarios": [{"name": n, "change": c} for n, c in zip(names, changes[i], strict=True)],
            "error": None,
            "currency": position.currency or request.base_currency,
            "local_value": local,
            "assumptions": holding.assumptions + assumptions * bool(holding.pricer.recovery_weight),
            "exposure": exposures[i],
        }
        results.append(_result_of(fields))
    return results


def _unpriced(
    holding: Holding, value: float | None, figures: Fields, own_risk: Fields | None
) -> RequestError | None:
    """Why a holding's numbers cannot be given, if they cannot."""
    if holding.mark and figures["oas_bp"] is None:
        return refuse("clean_price_per_100", "is a price that no spread gives this bond")
    if value is None or (own_risk and None in (own_risk["dv01"], own_risk["jump_to_default"])):
        return refuse("instrument", "has no finite value on these rates")
    return None


def _risks(
    request: IssuerRequest, positions: Positions, fitted: risk.Fitted
) -> Stages[Sequence[Fields | None]]:
    columns = {}
    for name in risk.FIGURES:
        yield
        columns[name] = risk.risk_figure(name, positions, fitted)
    rows = finite_or_none(np.array([*columns.values()]).T)
    risks = [dict(zip(columns, row, strict=True)) for row in rows]
    if request.key_rates:
        parts = risk.key_rate_dv01s(request.key_rates, positions, columns["dv01"])
        for fields, row in zip(risks, parts.T.tolist(), strict=True):
            fields["key_rate_dv01"] = row
    return risks


def _exposures(
    factors: Sequence[float] | None, positions: Positions, fitted: risk.Fitted
) -> Sequence[Fields | None]:
    if factors is None:
        return [None] * len(positions.holdings)
    weights = np.array([holding.pricer.recovery_weight for holding in positions.holdings])
    columns = {
        "jump_to_default": risk.risk_figure("jump_to_default", positions, fitted),
        "recovery": positions.each(
            lambda batch: batch.pricer.recoveries(batch.today), coupons=False
        ),
        "recovery_exposure": weights * positions.sizes,
        "spread_changes": ladder_changes(factors, positions).T,
    }
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]


def failed(position: IssuerPosition | InvalidPosition, error: RequestError) -> IssuerPositionResult:
    """The result of a position that has no value."""
    return IssuerPositionResult(
        id=position.id,
        notional=position.notional,
        value=None,
        instrument=None,
        risk=None,
        scenarios=(),
        error=error.problem,
    )
