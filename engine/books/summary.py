"""A book's summary, and what its totals leave out, from tallies that are taken page by page."""

import math
from collections.abc import Sequence
from typing import Any

from engine.measures.totals import Fields, Tally, coverage, coverage_warnings
from engine.spec.issuer_results import Risk
from engine.spec.results import Caveat

_RATES = ("yield_to_worst", "oas_bp")
_DURATIONS = ("modified_duration", "effective_duration", "spread_duration")


def tally_of(positions: Sequence[Fields]) -> Tally:
    """The sums over one page of positions from which the summary follows."""
    priced = [position for position in positions if position["value"] is not None]
    cash = [p["value"] for p in priced if p["instrument"]["type"] == "cash"]
    bonds = [(p["value"], p["instrument"]) for p in priced if p["instrument"]["type"] == "bond"]
    risks = [(p["value"], p["risk"]) for p in priced if p["risk"] and not _is_cash(p)]
    assumed: dict[str, list[float]] = {}
    for position in priced:
        for code in position["assumptions"]:
            assumed.setdefault(code, []).append(position["value"])
    return {
        "gross_value": _gross([position["value"] for position in priced]),
        "cash": [math.fsum(cash), _gross(cash)],
        "means": {name: _weighted(bonds, name) for name in (*_RATES, *_DURATIONS)},
        "assumed": {code: [len(v), math.fsum(v), _gross(v)] for code, v in assumed.items()},
        "of_bonds": coverage([bond for bond in bonds if bond[0]], (*_RATES, *_DURATIONS)),
        "of_risk": coverage(risks, Risk.model_fields),
    }


def _is_cash(position: Fields) -> bool:
    return bool(position["instrument"]["type"] == "cash")


def _gross(values: Sequence[float]) -> float:
    return math.fsum(map(abs, values))


def _weighted(bonds: Sequence[tuple[float, Fields]], name: str) -> list[float]:
    """The sums of weight × figure and of |weight|. Only a duration's weight has a sign."""
    known = [(value, figure) for value, figures in bonds if (figure := figures[name]) is not None]
    if name in _RATES:
        known = [(abs(value), figure) for value, figure in known]
    return [math.fsum([w * figure for w, figure in known]), _gross([w for w, _ in known])]


def summary_of(value: float, tally: Tally) -> dict[str, Any]:
    """The `BookSummary` of a book that has this value."""
    gross, (cash, gross_cash) = tally["gross_value"], tally["cash"]
    means = {
        name: weighted / (weight + gross_cash * (name in _DURATIONS)) if weight else None
        for name, (weighted, weight) in tally["means"].items()
    }
    assumptions = [
        {"code": code, "positions": count, "value": net, "share": size / gross if gross else 0.0}
        for code, (count, net, size) in tally["assumed"].items()
    ]
    assumptions.sort(key=lambda one: (-one["share"], one["code"]))
    return {"value": value, "gross_value": gross, "cash": cash, **means, "assumptions": assumptions}


def gaps_of(tally: Tally) -> list[Caveat]:
    """A warning for the risk figures, and the summary's means, that only some positions have."""
    gross = tally["gross_value"]
    return [
        *coverage_warnings(tally["of_risk"], gross),
        *coverage_warnings(tally["of_bonds"], gross, "mean"),
    ]
