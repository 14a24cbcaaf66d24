"""What a scenario does to each holding and to the equity, and each holding's spread ladder."""

from collections.abc import Sequence

import numpy as np

from engine.market import shifts
from engine.market.market import Market, SpreadShift
from engine.measures.positions import FiniteDifference, Positions
from engine.numerics.arrays import Array
from engine.numerics.errors import DeclinedError
from engine.replay import Replay
from engine.spec.issuer_instruments import IssuerPosition
from engine.spec.scenarios import Scenario


def scenario_market(today: Market, scenario: Scenario) -> Market:
    """The market in a scenario. Raises DeclinedError if no method can price its firm."""
    market = shifts.shift_firm(today, scenario.equity_change, scenario.volatility_change)
    if scenario.covenant and scenario.equity_change != -1:
        market = shifts.replace_covenant(market, scenario.covenant)
    if scenario.default:
        market = shifts.default_now(market)
    market = shifts.shift_all_rates(market, scenario.rate_change)
    if by_tenor := scenario.rate_changes:
        market = shifts.shift_rates(market, by_tenor.tenors, by_tenor.changes)
    spreads = SpreadShift(scenario.spread_factor, scenario.spread_change_bp / 1e4)
    return shifts.shift_spreads(market, spreads)


def is_moved(position: IssuerPosition, scenario: Scenario) -> bool:
    """Whether the position has one of the scenario's values in every column of its `where`."""
    columns = position.columns or {}
    return all(columns.get(name) in values for name, values in (scenario.where or {}).items())


def scenario_changes(
    number: int, scenario: Scenario, positions: Positions, replay: Replay
) -> tuple[Array, float | None]:
    """Each holding's change, NaN if it cannot be found; and the change in the firm's equity."""
    today, moved = positions.today, None
    if scenario.where:
        moved = [is_moved(holding.position, scenario) for holding in positions.holdings]
        if not any(moved):
            return np.zeros(len(moved)), 0.0
    found: list[Market] = []

    def market() -> Market:
        if not found:
            found.append(scenario_market(today, scenario))
        return found[0]

    changes = positions.changes(f"scenario {number}", lambda _: FiniteDifference(market(), today))

    def equity_change() -> float:
        before, after = today.credit.firm, market().credit.firm
        if not (before and after) or after is before:
            return 0.0
        if scenario.default or scenario.equity_change == -1:
            return -before.equity
        return (
            after.equity - before.equity
            if scenario.covenant or not before.equity
            else before.equity * scenario.equity_change
        )

    try:
        equity = replay.once(f"equity in scenario {number}", equity_change) + 0.0
    except DeclinedError:
        equity = None
    return changes if moved is None else np.where(moved, changes, 0.0), equity


def ladder_changes(factors: Sequence[float], positions: Positions) -> Array:
    """A row for each spread factor, with each holding's change in a scenario of that factor."""
    today, rows = positions.today, np.empty((len(factors), len(positions.holdings)))
    for k, factor in enumerate(factors):
        difference = FiniteDifference(shifts.shift_spreads(today, SpreadShift(factor)), today)
        rows[k] = positions.changes(f"ladder {k}", lambda marked, d=difference: d)  # type: ignore[misc]
    return rows
