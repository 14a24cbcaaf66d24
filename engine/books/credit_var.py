"""Carry the positions' exposures to the simulation of a book's loss, and its outcome back.

The numerics are imported late, so that a book without `loss` is read without loading numpy.
"""

from collections.abc import Iterable, Sequence
from typing import Any

from pydantic_core import from_json, to_json

from engine.books.issuer_parts import Unit
from engine.losses.inputs import (
    IssuerExposure,
    LossOutcome,
    PositionExposure,
    require_probability,
)
from engine.spec.issuer_results import IssuerResult
from engine.spec.loss import IssuerLossTerms, Loss, MissingPosition
from engine.work import Work


def request_fields(
    loss: Loss, issuer: str, terms: IssuerLossTerms, is_at_risk: bool
) -> dict[str, Any]:
    """What the loss adds to an issuer's request. Raises RequestError if it has no probability."""
    from engine.losses.ladder import spread_ladder

    if is_at_risk:
        require_probability(loss, issuer, terms.default_probability)
    ladder = spread_ladder(loss, terms.spread_volatility)
    return {"spread_ladder": ladder, "horizons": sorted({1.0, loss.horizon})}


def exposure_note(loss: Loss, unit: Unit, result: IssuerResult | None) -> bytes:
    """An `IssuerExposure` in JSON, or null if none of the issuer's positions is priced."""
    if result is None or not result.totals.priced:
        return b"null"
    (probability,) = (p.default_probability for p in result.default_curve if p.time == loss.horizon)
    positions = [
        PositionExposure(**vars(position.exposure), groups=groups)
        for position, groups in zip(result.positions, unit.groups, strict=True)
        if position.exposure and position.instrument and position.instrument.type != "cash"
    ]
    return to_json([unit.issuer, unit.loss_terms, probability, positions])


def simulation(
    loss: Loss, notes: Iterable[bytes], missing: Sequence[MissingPosition], max_work: float
) -> Work[LossOutcome]:
    """The work that simulates the loss of the issuers that have these notes."""
    from engine.losses.simulation import LossSimulation

    issuers = [
        IssuerExposure(id, IssuerLossTerms(**terms), probability, [*map(_exposure, positions)])
        for id, terms, probability, positions in filter(None, map(from_json, notes))
    ]
    return LossSimulation(loss, issuers, missing, max_work)


def _exposure(items: list[Any]) -> PositionExposure:
    *figures, groups = items
    return PositionExposure._make((*figures, tuple(groups)))
