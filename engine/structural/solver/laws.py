"""The law of default on one mesh, from the sweep that suits the clock."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.numerics.arrays import Array
from engine.spec.requests import SAME_TIME
from engine.structural.claims.law import DefaultLaw, DefaultTable
from engine.structural.model.barrier import outcome_on_barrier
from engine.structural.model.clock import OCCUPATION
from engine.structural.model.firm import Firm
from engine.structural.model.recovery import Outcome
from engine.structural.solver.drift import Drift, drift_of
from engine.structural.solver.mesh import Mesh
from engine.structural.solver.occupation import Lattice, masses_at, sweep_lattice
from engine.structural.solver.outcomes import (
    final_outcome,
    floor_outcomes,
    node_times,
    outcomes,
    table_of,
)
from engine.structural.solver.polynomials import gauss
from engine.structural.solver.scope import absorbing_level
from engine.structural.solver.space import Generator, Space
from engine.structural.solver.spells import spells_of, sweep_spells
from engine.structural.solver.tested import sweep_tests


class Layout(NamedTuple):
    """A firm laid out on a mesh."""

    firm: Firm
    horizons: Array
    mesh: Mesh
    space: Space
    generator: Generator
    drift: Drift
    absorbs: bool  # whether a firm on the first node is in default


def layout_of(firm: Firm, horizons: Array, mesh: Mesh) -> Layout:
    space, drift = Space(mesh.x.edges, mesh.degree), drift_of(firm, mesh.rate.edges)
    absorbs = bool(space.edges[0] == absorbing_level(firm.clock))
    generator = space.motion(firm.jump_law).generator(firm.volatility, drift.values, absorbs)
    return Layout(firm, horizons, mesh, space, generator, drift, absorbs)


def laws_on(firm: Firm, horizons: Array, mesh: Mesh) -> list[DefaultLaw]:
    """The law for a bond that matures at each horizon. They share one table."""
    layout = layout_of(firm, horizons, mesh)
    start = layout.space.masses_at(np.array([firm.start]))[0]
    sweep: Callable[[Layout, Array], tuple[DefaultTable, list[Outcome]]] = _by_spells
    if firm.clock.tests_per_year:
        sweep = _by_tests
    elif firm.clock.kind == OCCUPATION:
        sweep = _by_occupation
    table, finals = sweep(layout, start)
    return [DefaultLaw(final, table=table) for final in finals]


def _by_spells(layout: Layout, start: Array) -> tuple[DefaultTable, list[Outcome]]:
    firm, horizons, mesh, space, generator, drift, absorbs = layout
    spells = spells_of(firm, space, generator, drift, absorbs)
    history = sweep_spells(firm, mesh, generator, drift, spells, start, absorbs)
    edges, size = mesh.time.edges, len(start)
    times = node_times(edges, mesh.order)
    rates, atoms = np.zeros((3, len(times))), _initial_atoms(layout, start, edges)
    if absorbs:
        rates += floor_outcomes(firm, space, history.alive.reshape(-1, size), times)
        history.on_edges[:, 0] = 0.0
    if spells.window:
        rates += outcomes(firm, space, history.defaults.reshape(-1, size), times)
    if history.first_spell.any():
        masses = np.zeros(size)
        masses[: history.first_spell.size] = history.first_spell
        _add_first_spell(layout, masses, edges, atoms)
    alive = history.on_edges[_nearest(edges, horizons)]
    return table_of(edges, rates, atoms), _finals(layout, alive)


def _by_occupation(layout: Layout, start: Array) -> tuple[DefaultTable, list[Outcome]]:
    """The rate of default is a polynomial between the times of the cells' corners."""
    firm, horizons, mesh, space, generator, drift, absorbs = layout
    lattice = sweep_lattice(firm, mesh, space, generator, drift, start, absorbs)
    left, horizon = firm.clock.window - firm.clock.elapsed, horizons[-1]
    corners = mesh.time.edges[:, None] + (mesh.clock.edges if absorbs else left)
    edges = np.unique(np.append(np.minimum(corners, horizon), [0.0, horizon]))
    times = node_times(edges, mesh.order)
    rates, atoms = np.zeros((3, len(times))), _initial_atoms(layout, start, edges)
    alive = masses_at(lattice, horizons)
    if absorbs:
        rates += floor_outcomes(firm, space, masses_at(lattice, times), times)
        lattice.leaving[..., 0] = alive[:, 0] = 0.0
    if left <= horizon + SAME_TIME:
        rates += outcomes(firm, space, _leaving_at(lattice, times - left), times)
        first_spell = lattice.above[1] * gauss(mesh.order).weights @ lattice.leaving[0]
        _add_first_spell(layout, first_spell, edges, atoms)
        alive[(horizons * (1 - 1e-13) < left) & (left <= horizons + SAME_TIME)] -= first_spell
    return table_of(edges, rates, atoms), _finals(layout, alive)


def _leaving_at(lattice: Lattice, above: Array) -> Array:
    """The masses whose clock runs out after each time above the barrier; none before 0."""
    edges, rule = lattice.above, gauss(lattice.leaving.shape[1])
    panel = np.searchsorted(edges[2:-1], above) + 1
    basis = rule.basis((np.maximum(above, 0) - edges[panel]) / (edges[panel + 1] - edges[panel]))
    return np.asarray((basis[:, None] @ lattice.leaving[panel])[:, 0] * (above > 0)[:, None])


def _by_tests(layout: Layout, start: Array) -> tuple[DefaultTable, list[Outcome]]:
    firm, horizons, _, space, generator, drift, _ = layout
    dates, is_test, last_chance, others = sweep_tests(
        firm, space, generator, drift, horizons, start
    )
    floor = firm.clock.floor
    atoms = outcomes(firm, space, last_chance, dates)
    if floor > -math.inf:
        atoms += outcomes(firm, space, others, dates, high=floor)
    totals = np.cumsum(np.pad(atoms * is_test, ((0, 0), (1, 0))), axis=1)
    table = DefaultTable(np.append(0.0, dates.repeat(2)), totals.repeat(2, axis=1)[:, :-1])
    finals = []
    for horizon, date in zip(horizons, _nearest(dates, horizons), strict=True):
        lows = (0.0, floor) if is_test[date] else (-math.inf, -math.inf)
        one = final_outcome(firm, space, last_chance[date], horizon, lows[0])
        other = final_outcome(firm, space, others[date], horizon, lows[1])
        finals.append((one[0] + other[0], one[1] + other[1], one[2] + other[2]))
    return table, finals


def _initial_atoms(layout: Layout, start: Array, edges: Array) -> Array:
    """A start within the first element puts some mass on the barrier: defaults too soon to time."""
    atoms = np.zeros((3, len(edges)))
    if layout.absorbs and start[0]:
        firm = layout.firm
        on_floor = replace(firm, log_level=firm.log_level + layout.space.edges[0])
        atoms[:, :1] = start[0] * outcome_on_barrier(on_floor, np.zeros(1))
    return atoms


def _add_first_spell(layout: Layout, masses: Array, edges: Array, atoms: Array) -> None:
    firm = layout.firm
    time = np.array([firm.clock.window - firm.clock.elapsed])
    atoms[:, _nearest(edges, time)] += outcomes(firm, layout.space, masses[None], time)


def _finals(layout: Layout, alive: Array) -> list[Outcome]:
    pairs = zip(alive, layout.horizons.tolist(), strict=True)
    return [final_outcome(layout.firm, layout.space, *pair) for pair in pairs]


def _nearest(edges: Array, times: Array) -> NDArray[np.intp]:
    return np.asarray(np.searchsorted((edges[:-1] + edges[1:]) / 2, times))
