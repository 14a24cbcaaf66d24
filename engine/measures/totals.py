"""Add up the risk and the scenarios of positions, or of whole issuers."""

import math
from collections.abc import Iterable, Sequence

from engine.spec.issuer_results import Risk, ScenarioChange


def total(parts: Sequence[float | None]) -> float | None:
    """None if any part is."""
    return None if None in parts else math.fsum(part or 0.0 for part in parts)


def add_risk(risks: Sequence[Risk]) -> Risk:
    """A sum is null if any part is; but cs01, which needs quotes, only if every part is."""
    quoted = [risk.cs01 for risk in risks if risk.cs01 is not None]
    return Risk(
        equity_delta=total([risk.equity_delta for risk in risks]),
        vega=total([risk.vega for risk in risks]),
        dv01=math.fsum([risk.dv01 for risk in risks]),
        cs01=math.fsum(quoted) if quoted else None,
        jump_to_default=math.fsum([risk.jump_to_default for risk in risks]),
    )


def add_scenarios(
    names: Iterable[str], parts: Sequence[Sequence[ScenarioChange]]
) -> tuple[ScenarioChange, ...]:
    """Each part has a change for each name. A sum is null if any of its changes is."""
    return tuple(
        ScenarioChange(name=name, change=total([part[i].change for part in parts]))
        for i, name in enumerate(names)
    )
