"""The occupation clock, watched continuously: one sweep in the time above and the time below.

With a for the time spent above the barrier and c for that below it, masses above move on in a
and those below in c: ∂p/∂a Θ + ∂p/∂c (1 − Θ) = p L, at the time t = a + c. So each has panels of
its own, however short the window. The clock's defaults leave through the last edge in c. The
first panel of each is as good as empty, and holds the firms that have never crossed the barrier.
"""

from typing import NamedTuple

import numpy as np

from engine.numerics.arrays import Array
from engine.numerics.compiler import entry_point, kernel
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
from engine.structural.solver.matrices import clear, multiply, multiply_add
from engine.structural.solver.mesh import Mesh, longest_panel
from engine.structural.solver.polynomials import Rule, basis_at, gauss
from engine.structural.solver.scope import intensity_of
from engine.structural.solver.space import Generator, Space

_NO_TIME = 1e-30


class Lattice(NamedTuple):
    """The masses per unit of c. A first node that absorbs holds the rate of its inflow."""

    above: Array  # the edges in a
    below: Array  # and in c
    alive: Array  # by panel in a, panel in c, Gauss node of the cell, and node in x
    leaving: Array  # on the last edge in c, by panel in a and its Gauss node


class Diagonal(NamedTuple):
    """Gauss's rule along the line a + c = t within a cell."""

    rule: Rule  # of a panel
    points: Rule
    bases: Array  # scratch: the basis in a, and in c
    basis: Array  # the cell's basis at each point
    weights: Array  # of the points, in c, as one row


def sweep_lattice(
    firm: Firm,
    mesh: Mesh,
    space: Space,
    generator: Generator,
    drift: Drift,
    start: Array,
    absorbs: bool,
) -> Lattice:
    """Follow the masses `start` from today to the last edge of the mesh."""
    above, below = (np.insert(edges, 1, _NO_TIME) for edges in (mesh.time.edges, mesh.clock.edges))
    order, size = mesh.order, len(start)
    lattice = Lattice(
        above,
        below,
        np.zeros((len(above) - 1, len(below) - 1, order * order, size)),
        np.zeros((len(above) - 1, order, size)),
    )
    jumps = intensity_of(firm), longest_panel(firm, mesh)
    share_above = np.sign(space.nodes).clip(0.0)
    barrier = np.searchsorted(space.nodes, 0.0)
    share_above[barrier] = 1 - space.share_below(np.zeros(1))[0, barrier]
    cell = cell_of(generator, mesh.degree, (order, order), *jumps, mesh.residual, share_above)
    ends, onward = panel_ends(order), np.zeros((len(below) - 1, order, size))
    onward[0] = np.outer(ends[0] / _NO_TIME, start * (share_above > 0))
    lattice.leaving[0] = np.outer(ends[0] / _NO_TIME, start * (share_above < 1))
    require_converged(_sweep(cell, _line_of(order), ends, drift, absorbs, lattice, onward))
    return lattice


def masses_at(lattice: Lattice, times: Array) -> Array:
    """The masses alive just before each time, whatever their clock reads."""
    masses = np.zeros((len(times), lattice.alive.shape[-1]))
    line = _line_of(lattice.leaving.shape[1])
    _integrate(lattice, line, times * (1 - 1e-13), np.empty((1, line.basis.shape[1])), masses)
    return masses


def _line_of(order: int) -> Diagonal:
    points = order + 2
    scratch = np.empty((2, order)), np.empty((points, order * order)), np.empty((1, points))
    return Diagonal(gauss(order), gauss(points), *scratch)


@entry_point
def _sweep(
    cell: Cell,
    line: Diagonal,
    ends: Array,
    drift: Drift,
    absorbs: bool,
    lattice: Lattice,
    onward: Array,
) -> bool:
    """`onward` holds what flows into the next panel in a, as `leaving` does for the next in c."""
    above, below, solution = lattice.above, lattice.below, cell.krylov[-1]
    _, order, size = onward.shape
    for i in range(len(above) - 1):
        length, leaving = above[i + 1] - above[i], lattice.leaving[i]
        for j in range(len(below) - 1):
            length_below, start = below[j + 1] - below[j], above[i] + below[j]
            if start >= above[-1]:
                clear(leaving)
                break
            for a in range(order):
                for c in range(order):
                    row, by_a, by_c = cell.inflow[a * order + c], onward[j, c], leaving[a]
                    in_a, in_c = ends[0, a] / length, ends[0, c] / length_below
                    for x in range(size):
                        row[x] = in_a * cell.above[x] * by_a[x]
                        row[x] += in_c * (1 - cell.above[x]) * by_c[x]
            mean, steps = _drift_in(drift, line, start, length, length_below, cell.mix)
            factor(cell, length, length_below, mean)
            if not solve(cell, cell.advection[: size if steps else 0]):
                return False
            clear(leaving)
            clear(onward[j])
            if steps:
                multiply(cell.mixed, cell.mix, solution)
            for a in range(order):
                for c in range(order):
                    row, kept = solution[a * order + c], lattice.alive[i, j, a * order + c]
                    for x in range(size):
                        kept[x] = row[x]
                        onward[j, c, x] += ends[1, a] * row[x]
                        leaving[a, x] += ends[1, c] * row[x]
                    if absorbs:
                        kept[0] = floor_flux(cell, mean, row)
                        for x in range(size if steps else 0):
                            kept[0] += cell.mixed[a * order + c, x] * cell.advection[x, 0]
    return True


@kernel
def _drift_in(
    drift: Drift, line: Diagonal, start: float, length: float, length_below: float, mix: Array
) -> tuple[float, bool]:
    """The drift in the middle of a cell, and whether it steps within the cell.

    If so, `mix` gets the Galerkin matrix of its difference from that.
    """
    knots, count, span = drift.knots, len(drift.values), length + length_below
    middle = 0
    while middle + 1 < count and knots[middle + 1] <= start + span / 2:
        middle += 1
    corners = (0.0, min(length, length_below), max(length, length_below), span)
    weights, order, steps = line.rule.weights, len(line.rule.weights), False
    clear(mix)
    for step in range(count):
        excess = drift.values[step] - drift.values[middle]
        until = knots[step + 1] - start if step + 1 < count else span
        for piece in range(3):
            low, high = max(corners[piece], knots[step] - start), min(corners[piece + 1], until)
            if excess == 0 or high - low <= 1e-12 * span:
                continue
            steps = True
            for k in range(len(line.points.nodes)):
                _trace(line, length, length_below, low + (high - low) * line.points.nodes[k])
                share = excess * (high - low) * line.points.weights[k] / (length * length_below)
                for point in range(len(line.basis)):
                    basis, weight = line.basis[point], share * line.weights[0, point]
                    for m in range(len(basis)):
                        row, scale = mix[m], weight * basis[m]
                        for n in range(len(basis)):
                            row[n] += scale * basis[n]
    for m in range(len(mix)):
        for n in range(len(mix)):
            mix[m, n] /= weights[m // order] * weights[m % order]
    return drift.values[middle], steps


@kernel
def _trace(line: Diagonal, length: float, length_below: float, t: float) -> None:
    """Lay the rule along the line that is t past the cell's first corner, by its shorter side."""
    short, long = min(length, length_below), max(length, length_below)
    low, high = max((t - long) / short, 0.0), min(t / short, 1.0)
    order, along = len(line.rule.nodes), int(length_below <= length)
    for point in range(len(line.basis)):
        u = low + (high - low) * line.points.nodes[point]
        line.weights[0, point] = short * (high - low) * line.points.weights[point]
        basis_at(line.rule, u, line.bases[along])
        basis_at(line.rule, (t - short * u) / long, line.bases[1 - along])
        for a in range(order):
            for c in range(order):
                line.basis[point, a * order + c] = line.bases[0, a] * line.bases[1, c]


@entry_point
def _integrate(lattice: Lattice, line: Diagonal, times: Array, row: Array, masses: Array) -> None:
    above, below = lattice.above, lattice.below
    for k in range(len(times)):
        for i in range(len(above) - 1):
            for j in range(len(below) - 1):
                length, length_below = above[i + 1] - above[i], below[j + 1] - below[j]
                t = times[k] - above[i] - below[j]
                if 0 < t < length + length_below:
                    _trace(line, length, length_below, t)
                    multiply(row, line.weights, line.basis)
                    multiply_add(masses[k : k + 1], row, lattice.alive[i, j])
