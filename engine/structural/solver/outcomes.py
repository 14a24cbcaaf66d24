"""From masses on the nodes to what their defaults recover, and to a table over time."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from engine.numerics.arrays import Array
from engine.structural.claims.law import DefaultTable
from engine.structural.model.barrier import log_barrier, outcome_on_barrier
from engine.structural.model.firm import Firm
from engine.structural.model.recovery import Outcome, outcome_over
from engine.structural.solver.polynomials import gauss
from engine.structural.solver.space import Space

_LARGEST_LOG = 100.0  # of a firm's value: no default is so high, and its square is still a float


def outcomes(
    firm: Firm,
    space: Space,
    masses: Array,
    times: Array,
    *,
    low: float = -math.inf,
    high: float = 0.0,
    share: float | None = None,
) -> Array:
    """The rows of an `Outcome`, if the masses between `low` and `high` default at those times."""
    level = _levels(firm, times)

    def band(lowest: float, highest: float, count: int) -> list[Array]:
        start, end = (_clipped(x - level, low, high) for x in (lowest, highest))
        if (start >= end).all():
            return [np.zeros(len(times))] * count
        shares = space.share_below(end)
        if start.max() > space.edges[0]:
            shares = shares - space.share_below(start)
        inside = masses * shares
        return [(inside @ _powers(space, level, j)) * _growth(level, j) for j in range(count)]

    rule = firm.recovery
    return np.array(outcome_over(rule, rule.of_firm_value if share is None else share, band))


def final_outcome(
    firm: Firm, space: Space, masses: Array, horizon: float, low: float = -math.inf
) -> Outcome:
    """The outcome of the test at a maturity, for the masses above `low` that have lived so long."""
    face, share = -firm.log_level, firm.recovery.final_share
    if face <= max(low, space.edges[0]):
        return 0.0, 0.0, 0.0
    at_maturity = replace(firm, maturity=horizon)
    found = outcomes(
        at_maturity, space, masses[None], np.array([horizon]), low=low, high=face, share=share
    )
    mass, paid, squared = found[:, 0].tolist()
    return mass, paid, squared


def floor_outcomes(firm: Firm, space: Space, masses: Array, times: Array) -> Array:
    """The rates of default at the first node, which `masses[:, 0]` holds, and what they recover.

    Those that come by a jump land below the node, where the law of the jump has closed forms.
    """
    floor, flux, law, rule = space.edges[0], masses[:, 0], firm.jump_law, firm.recovery
    on_floor = outcome_on_barrier(replace(firm, log_level=firm.log_level + floor), times)
    if law is None or not rule.of_firm_value:
        return np.asarray(flux * on_floor)
    level, jumping = _levels(firm, times), law.intensity * masses[:, 1:]

    def below(x: Array, j: int) -> Array | float:
        if x.max() == -math.inf:
            return 0.0
        return law.partial_exponential_moment(j, x[:, None] - space.nodes[1:])

    def band(lowest: float, highest: float, count: int) -> list[Array]:
        start, end = (_clipped(x - level, -math.inf, floor) for x in (lowest, highest))
        if (start >= end).all():
            return [np.zeros(len(times))] * count
        inside = (jumping * (below(end, j) - below(start, j)) for j in range(count))
        return [
            (each @ _powers(space, level, j)[1:]) * _growth(level, j)
            for j, each in enumerate(inside)
        ]

    by_jumps = np.array(outcome_over(rule, rule.of_firm_value, band))
    return np.asarray(by_jumps + (flux - by_jumps[0]) * on_floor)


def _levels(firm: Firm, times: Array) -> Array:
    """ln(H / face) at each time, or just once if it never moves."""
    return log_barrier(firm, times if firm.growth else times[:1])


def _clipped(x: Array, low: float, high: float) -> Array:
    """Clipped, and given once if that leaves them all the same."""
    x = np.minimum(np.maximum(x, low), high)
    return x[:1] if len(x) == 1 or x.min() == x.max() else x


def _powers(space: Space, level: Array, j: int) -> Array:
    """(V / face)ʲ on each node, when the barrier is at its highest."""
    return np.asarray(np.exp(j * np.minimum(space.nodes + level.max(), _LARGEST_LOG)))


def _growth(level: Array, j: int) -> Array:
    return np.asarray(np.exp(j * (level - level.max())))


def node_times(edges: Array, order: int) -> Array:
    """The Gauss nodes of each panel, in order."""
    return (edges[:-1, None] + (edges[1:] - edges[:-1])[:, None] * gauss(order).nodes).ravel()


def table_of(edges: Array, rates: Array, atoms: Array) -> DefaultTable:
    """The table from the rates of an `Outcome` at the `node_times`, and its atoms on the edges."""
    lengths = edges[1:] - edges[:-1]
    rates = rates.reshape(3, len(lengths), -1)
    places, values, integrals = _samples(rates.shape[-1])
    within = (rates @ integrals) * lengths[:, None]
    steps = atoms.copy()
    steps[:, 1:] += within[..., -1]
    totals = np.cumsum(steps, axis=1)
    times = edges[:-1, None] + lengths[:, None] * places
    times[:, -1] = edges[1:]
    table = DefaultTable(np.zeros(times.size + 2), *np.zeros((2, 3, times.size + 2)))
    assert table.rates is not None
    table.times[1:-1], table.times[-1] = times.ravel(), edges[-1]
    table.cumulative[:, 1:-1] = (within + totals[:, :-1, None]).reshape(3, -1)
    table.cumulative[:, -1] = totals[:, -1]
    table.rates[:, 1:-1] = (rates @ values).reshape(3, -1)
    return table


@cache
def _samples(order: int) -> tuple[Array, Array, Array]:
    """Places in a panel, close enough for cubics; the basis there, and its integral up to there."""
    places, rule = np.linspace(0.0, 1.0, 2 * order) ** 1.25, gauss(order)
    return places, rule.basis(places).T.copy(), rule.integrals(places).T.copy()


def cumulative_at(table: DefaultTable, t: Array) -> Array:
    """The table's terms at each time, by its own rule between its times."""
    times, cumulative, rates = table
    right = np.minimum(np.searchsorted(times, t, side="right"), len(times) - 1)
    length, change = (
        times[right] - times[right - 1],
        cumulative[:, right] - cumulative[:, right - 1],
    )
    u = np.divide(t - times[right - 1], length, out=np.ones_like(t), where=length > 0)
    if rates is not None:
        early, late = (rates[:, i] * length - change for i in (right - 1, right))
        change = change + (1 - u) * ((1 - u) * early - u * late)
    return np.asarray(cumulative[:, right - 1] + u * change)
