"""First passage and the Parisian clock, watched continuously: one sweep in time.

The masses p of all firms still alive follow the delay equation dp/dt = p L − d(t). The defaults
d(t) are the masses that crossed the barrier one window w ago and have stayed below it since:

    d(t) = p(t − w) L[above, below] exp(∫ L[below, below]), with the integral from t − w to t.

The delay is projected exactly on each panel's polynomials, so a panel may be far longer than the
window. First passage has no d: its barrier is the first node, as an immediate barrier is.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.numerics.arrays import Array
from engine.numerics.compiler import entry_point, kernel
from engine.spec.requests import SAME_TIME
from engine.structural.model.clock import PARISIAN
from engine.structural.model.firm import Firm
from engine.structural.solver.cell import (
    Cell,
    cell_of,
    factor,
    floor_flux,
    panel_ends,
    require_converged,
    solve,
)
from engine.structural.solver.drift import Drift
from engine.structural.solver.matrices import clear, halvings, multiply, multiply_add
from engine.structural.solver.mesh import Mesh, longest_panel
from engine.structural.solver.polynomials import Rule, basis_at, gauss
from engine.structural.solver.scope import intensity_of
from engine.structural.solver.space import Generator, Space


class Spells(NamedTuple):
    """How masses enter and age below the barrier, for each step of the drift."""

    window: float  # 0 for first passage
    entering: Array  # L[above, below], with rows of 0 for the nodes below
    ageing: Array  # the `halvings` of the window
    defaulting: Array  # from p(t − w) to d(t) while the drift is constant, with all the columns


class MassHistory(NamedTuple):
    """The masses, by panel and Gauss node. The first node holds the rate of its inflow."""

    alive: Array
    defaults: Array  # d
    on_edges: Array  # the masses alive on each edge
    first_spell: Array  # those below the barrier today that stay there until the clock runs out


def spells_of(
    firm: Firm, space: Space, generator: Generator, drift: Drift, absorbs: bool
) -> Spells:
    if firm.clock.kind != PARISIAN:
        return Spells(0.0, np.empty((0, 0, 0)), np.empty((0, 0, 0, 0)), np.empty((1, 0, 0)))
    below = int(np.searchsorted(space.nodes, 0.0))
    entering = Generator(*(part[:, :below] for part in generator)).at(drift.values)
    if absorbs:
        entering[..., 0] = 0.0
    ageing = halvings(entering[:, :below], firm.clock.window)
    entering[:, :below] = 0.0
    defaulting = np.zeros((len(entering), *generator.driftless.shape))
    defaulting[:, below:, :below] = entering[:, below:] + entering[:, below:] @ ageing[0]
    return Spells(firm.clock.window, np.ascontiguousarray(entering), ageing, defaulting)


def sweep_spells(
    firm: Firm,
    mesh: Mesh,
    generator: Generator,
    drift: Drift,
    spells: Spells,
    start: Array,
    absorbs: bool,
) -> MassHistory:
    """Follow the masses `start` from today to the last edge of the mesh."""
    edges, order, size = mesh.time.edges, mesh.order, len(start)
    below, panels = spells.ageing.shape[-1], len(edges) - 1
    history = MassHistory(
        np.empty((panels, order, size)),
        np.zeros((panels if below else 0, order, size)),
        np.zeros((panels + 1, size)),
        np.zeros((1, below)),
    )
    history.on_edges[0] = start
    left, runs_out = firm.clock.window - firm.clock.elapsed, -1
    if below and left <= edges[-1] + SAME_TIME and start[:below].any():
        history.first_spell[0] = start[:below]
        if absorbs:
            history.first_spell[0, 0] = 0.0
        runs_out = int(np.abs(edges - left).argmin())
    jumps = intensity_of(firm), longest_panel(firm, mesh)
    cell = cell_of(generator, mesh.degree, (order,), *jumps, mesh.residual)
    steps = np.searchsorted(drift.knots[1:-1], (edges[:-1] + edges[1:]) / 2)
    scratch = np.empty((2, order)), np.empty((order, size)), np.empty((2, 1, below))
    converged = _sweep(
        cell,
        gauss(order),
        panel_ends(order),
        edges,
        steps,
        drift,
        spells,
        runs_out,
        history,
        *scratch,
    )
    require_converged(converged)
    return history


@entry_point
def _sweep(
    cell: Cell,
    rule: Rule,
    ends: Array,
    edges: Array,
    steps: NDArray[np.int64],
    drift: Drift,
    spells: Spells,
    runs_out: int,
    history: MassHistory,
    bases: Array,
    delayed: Array,
    rows: Array,
) -> bool:
    """`steps` is the step of the drift in each panel; the first spell ends on edge `runs_out`."""
    window, solution, (order, size) = spells.window, cell.krylov[-1], delayed.shape
    if runs_out >= 0:
        _age(history.first_spell, drift, spells, 0.0, edges[runs_out], rows[1])
    for panel in range(len(edges)):
        arrived = history.on_edges[panel]
        if panel == runs_out:
            for i in range(history.first_spell.shape[1]):
                arrived[i] -= history.first_spell[0, i]
        if panel == len(steps):
            break
        start, length, step = edges[panel], edges[panel + 1] - edges[panel], steps[panel]
        coupling = spells.defaulting[0, :0]
        for node in range(order):
            for i in range(size):
                cell.inflow[node, i] = ends[0, node] / length * arrived[i]

        if window:
            defaults = history.defaults[panel]
            clear(delayed)
            for earlier in range(panel):
                if _delay(rule, edges, earlier, panel, window, bases, cell.mix):
                    multiply_add(delayed, cell.mix, history.alive[earlier])
            if step and start + length / 2 - window < drift.knots[step]:
                for node in range(order):
                    end = start + length * rule.nodes[node]
                    entered = spells.entering[_step_at(drift, end - window)]
                    multiply(rows[0], delayed[node : node + 1], entered)
                    _age(rows[0], drift, spells, end - window, end, rows[1])
                    for i in range(rows.shape[2]):
                        defaults[node, i] = rows[0, 0, i]
            else:
                multiply(defaults, delayed, spells.defaulting[step])
                if _delay(rule, edges, panel, panel, window, bases, cell.mix):
                    coupling = spells.defaulting[step]
            for node in range(order):
                for i in range(size):
                    cell.inflow[node, i] -= defaults[node, i]
                for i in range(order):
                    cell.mix[node, i] *= -1

        factor(cell, length, 1.0, drift.values[step])
        if not solve(cell, coupling):
            return False
        if len(coupling):
            _delay(rule, edges, panel, panel, window, bases, cell.mix)
            multiply(delayed, cell.mix, solution)
            multiply_add(history.defaults[panel], delayed, coupling)
        multiply(history.on_edges[panel + 1 : panel + 2], ends[1:], solution)
        for node in range(order):
            for i in range(size):
                history.alive[panel, node, i] = solution[node, i]
            history.alive[panel, node, 0] = floor_flux(cell, drift.values[step], solution[node])
    return True


@kernel
def _delay(
    rule: Rule, edges: Array, source: int, target: int, delay: float, bases: Array, out: Array
) -> bool:
    """The projection of one panel's polynomials, delayed, on another's; whether they meet."""
    low = max(edges[source] + delay, edges[target])
    high = min(edges[source + 1] + delay, edges[target + 1])
    if high <= low:
        return False
    clear(out)
    source_length = edges[source + 1] - edges[source]
    length = edges[target + 1] - edges[target]
    for point in range(len(out)):
        t = low + (high - low) * rule.nodes[point]
        basis_at(rule, (t - edges[target]) / length, bases[0])
        basis_at(rule, (t - delay - edges[source]) / source_length, bases[1])
        for i in range(len(out)):
            weight = (high - low) / length * rule.weights[point] / rule.weights[i] * bases[0, i]
            for j in range(len(out)):
                out[i, j] += weight * bases[1, j]
    return True


@kernel
def _step_at(drift: Drift, t: float) -> int:
    step = 0
    while step + 1 < len(drift.values) and drift.knots[step + 1] <= t:
        step += 1
    return step


@kernel
def _age(
    masses: Array, drift: Drift, spells: Spells, start: float, end: float, change: Array
) -> None:
    """Keep the masses that stay below the barrier from `start` to `end`, a window at most.

    Each step of the drift takes the halvings of the window that add up to its length.
    """
    last = len(spells.ageing) - 1
    for step in range(_step_at(drift, start), _step_at(drift, end) + 1):
        left = (min(end, drift.knots[step + 1]) - max(start, drift.knots[step])) / spells.window
        for halving in range(last + 1):
            taken = left if halving == last else 1.0 if left >= 1 else 0.0
            if taken > 0:
                multiply(change, masses, spells.ageing[halving, step])
                for i in range(masses.shape[1]):
                    masses[0, i] += taken * change[0, i]
            left = 2 * (left - taken)
