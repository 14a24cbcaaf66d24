"""Add up positions, issuers or groups, and say what a total leaves out.

No risk figure is named here: any field of `Risk` is summed over the parts that have it.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from engine.spec.issuer_results import IssuerPositionResult, Risk, ScenarioChange
from engine.spec.results import Caveat

Fields = Mapping[str, Any]
"""A result as JSON gives it."""
Tally = dict[str, Any]
"""Numbers, in dicts and lists of any depth, that `add_tallies` adds item by item."""

NO_RISK = Risk(equity_delta=0.0, vega=0.0, dv01=0.0, cs01=None, jump_to_default=0.0)
"""The risk of no positions."""
PARTIAL_TOTAL = "partial_total"
"""The code of the warning that a total leaves positions out."""


def add_risk(risks: Sequence[Risk]) -> Risk:
    """Each figure summed over the parts that have it, or null if none has."""
    return Risk(**_add_figures([*map(vars, risks)])) if risks else NO_RISK


def add_scenarios(
    names: Iterable[str], parts: Sequence[Sequence[ScenarioChange]]
) -> tuple[ScenarioChange, ...]:
    """The change in each scenario, summed over the parts. It is null if any part's is."""
    return tuple(
        ScenarioChange(name=name, change=_sum_of_all([part[i].change for part in parts]))
        for i, name in enumerate(names)
    )


def add_up(parts: Sequence[Fields], scenarios: Sequence[str]) -> dict[str, Any]:
    """The `value`, `priced`, `failed`, `risk` and `scenarios` of several parts together.

    A part is a position, or anything with those five fields. The risk is None if no part has any.
    """
    counts = [part.get("priced", part["value"] is not None) for part in parts]
    priced = [part for part, count in zip(parts, counts, strict=True) if count]
    risks = [part["risk"] for part in priced if part["risk"]]
    return {
        "value": math.fsum([part["value"] for part in priced]),
        "priced": sum(counts),
        "failed": sum(part.get("failed", part["value"] is None) for part in parts),
        "risk": _add_figures(risks) if risks else None,
        "scenarios": [
            {"name": name, "change": _sum_of_all([p["scenarios"][i]["change"] for p in priced])}
            for i, name in enumerate(scenarios)
        ],
    }


def with_risk(sums: dict[str, Any], wanted: bool) -> dict[str, Any]:
    """What `add_up` gave, with the risk of no positions if risk is wanted and there is none."""
    return sums | {"risk": NO_RISK.model_dump()} if wanted and not sums["risk"] else sums


def _add_figures(risks: Sequence[Fields]) -> dict[str, Any]:
    sums: dict[str, Any] = {}
    for name in risks[0]:
        known = [figure for risk in risks if (figure := risk[name]) is not None]
        if known and isinstance(known[0], list | tuple):
            sums[name] = [*map(math.fsum, zip(*known, strict=True))]
        else:
            sums[name] = math.fsum(known) if known else None
    return sums


def _sum_of_all(parts: Sequence[Any]) -> float | None:
    return None if None in parts else math.fsum(parts)


def add_tallies(tallies: Sequence[Any]) -> Any:
    """The sum, item by item. A dict may lack keys that others have."""
    if isinstance(tallies[0], dict):
        keys = dict.fromkeys(key for tally in tallies for key in tally)
        return {key: add_tallies([t[key] for t in tallies if key in t]) for key in keys}
    if isinstance(tallies[0], list):
        return [*map(add_tallies, zip(*tallies, strict=True))]
    return sum(tallies) if isinstance(tallies[0], int) else math.fsum(tallies)


def coverage(holdings: Sequence[tuple[float, Fields]], names: Iterable[str]) -> Tally:
    """How many of these (value, figures) have each figure, how many lack it, and their value."""
    tally = {}
    for name in names:
        lacking = [abs(value) for value, figures in holdings if figures.get(name) is None]
        tally[name] = [len(holdings) - len(lacking), len(lacking), math.fsum(lacking)]
    return tally


def coverage_warnings(tally: Tally, gross_value: float, what: str = "total") -> list[Caveat]:
    """A warning for each set of figures that the same positions lack and some others have."""
    alike: dict[tuple[int, float], list[str]] = {}
    for name, (having, lacking, value) in tally.items():
        if having and lacking:
            alike.setdefault((lacking, value), []).append(name)
    warnings = []
    for (lacking, value), names in alike.items():
        share = percentage(1 - value / gross_value if gross_value else 0.0)
        verb = "covers" if len(names) == 1 else "each cover"
        message = (
            f"The {what} {in_words(names)} {verb} {share} of the book's value, leaving out "
            f"{counted(lacking, 'position')} without such a figure."
        )
        warnings.append(Caveat(code=PARTIAL_TOTAL, message=message))
    return warnings


def partial_totals(positions: Sequence[IssuerPositionResult]) -> list[Caveat]:
    """The warnings for the risk figures that only some of these positions have. Cash needs none."""
    holdings = [
        (position.value or 0.0, vars(position.risk))
        for position in positions
        if position.risk and position.instrument and position.instrument.type != "cash"
    ]
    if len({(*map(type, risk.values()),) for _, risk in holdings}) < 2:  # all have the same figures
        return []
    gross_value = math.fsum([abs(position.value or 0.0) for position in positions])
    return coverage_warnings(coverage(holdings, Risk.model_fields), gross_value)


def percentage(share: float) -> str:
    """A share of some positions but not all, which rounding must not turn into all or none."""
    return "over 99.9%" if share > 0.999 else "under 0.1%" if share < 0.001 else f"{share:.1%}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def in_words(items: Sequence[object], count: int = 0, most: int = 5) -> str:
    """`A, B and C`, or the first few and how many more. `count` is of all, if these are not."""
    words = [str(item)[:80] for item in items[:most]]
    if (more := max(count, len(items)) - len(words)) > 0:
        words.append(f"{more:,} more")
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
