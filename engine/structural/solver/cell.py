"""One implicit step of the discontinuous Galerkin method in time (Thomée, 2006, chapter 12).

A cell is a panel of time, or a panel of time above the barrier by a panel of time below it. Its
unknown X holds the masses at each Gauss node of the cell, a row for each, and solves

    (A / length) X Θ + (A′ / length′) X (1 − Θ) − X L − mix X coupling = inflow,

where A and A′ differentiate along the two panels and Θ is each node's share above the barrier (1
if there is one panel). Diagonalising A and A′ leaves one complex system in x for each pair of
conjugate eigenvalues. It is banded but for long jumps, which GMRES adds with the `mix` term.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.numerics.arrays import Array, Complex
from engine.numerics.compiler import kernel
from engine.numerics.errors import DeclinedError
from engine.structural.solver.matrices import multiply, multiply_add
from engine.structural.solver.polynomials import gauss
from engine.structural.solver.space import Generator

_MOST_ITERATIONS = 100
_MOST_ITERATED_JUMPS = 25.0  # expected in a cell; more are quicker to factor with the rest
_LEAST_FACTORED_RATE = 0.01  # from one node to another, over a cell


class Cell(NamedTuple):
    """The matrices that every cell shares, and the workspace of a step."""

    driftless: Array
    advection: Array
    above: Array  # Θ
    band: NDArray[np.int64]  # the last column of each row that is factored
    outside: Array  # the generator beyond the band; empty if there is nothing
    to_modes: Array  # from nodes to the real and imaginary parts of the eigenvectors
    to_nodes: Array
    eigenvalues: Complex  # of A and of A′, by mode
    tolerance: float
    factored: Array  # the two lengths and the drift that `factors` are for
    factors: Complex
    modes: Array
    inflow: Array
    mix: Array
    mixed: Array
    krylov: Array  # the last one is the solution
    flat: Array  # a view of `krylov`, with each matrix as one row
    hessenberg: Array  # and below it the rotations' cosines and sines, and the residual


def cell_of(
    generator: Generator,
    degree: int,
    orders: tuple[int, ...],
    intensity: float,
    longest: float,
    tolerance: float,
    above: Array | None = None,
) -> Cell:
    """The workspace for cells with `orders` Gauss nodes along their one or two panels.

    The band is an element wide, or as wide as the jumps if the `longest` panel has many of them.
    """
    size = len(generator.driftless)
    index = np.arange(size)
    band = np.minimum((index // degree + 1) * degree, size - 1)
    if intensity * longest > _MOST_ITERATED_JUMPS:
        sizeable = np.abs(generator.driftless) > _LEAST_FACTORED_RATE / longest
        furthest = (index * (sizeable | sizeable.T)).max(axis=1)
        band = np.maximum.accumulate(np.maximum(band, furthest))
    beyond = index > band[:, None]
    outside = generator.driftless * (beyond | beyond.T)
    outside = outside[: size if outside.any() else 0]
    to_modes, to_nodes, eigenvalues = _diagonalised(orders)
    count = len(to_nodes)
    krylov = np.empty((_MOST_ITERATIONS + 2, count, size))
    return Cell(
        *generator,
        np.ones(size) if above is None else above,
        band,
        outside,
        to_modes,
        to_nodes,
        eigenvalues,
        tolerance,
        np.zeros(3),
        np.empty((len(eigenvalues), size, size), complex),
        np.empty((len(to_modes), size)),
        np.empty((count, size)),
        np.empty((count, count)),
        np.empty((count, size)),
        krylov,
        krylov.reshape(len(krylov), -1),
        np.empty((_MOST_ITERATIONS + 3, _MOST_ITERATIONS + 1)),
    )


def operations_per_node(size: int, jumps_per_cell: float, jumped_over: float) -> float:
    """The rough cost of each unknown of a cell, in multiplications of a matrix product.

    `jumped_over` is the mean number of nodes within a jump's reach.
    """
    if jumps_per_cell > _MOST_ITERATED_JUMPS:
        return 3 * jumped_over**2 + 4 * (size + 20 * jumped_over)
    return (size + 250) * (6 + 8 * math.sqrt(jumps_per_cell))


def require_converged(converged: bool) -> None:
    if not converged:
        raise DeclinedError("the solver's iteration does not converge on these inputs")


@cache
def panel_ends(order: int) -> Array:
    """The weights with which an inflow enters each node of a panel, and those of its outflow."""
    rule = gauss(order)
    start, end = rule.basis(np.array([0.0, 1.0]))
    return np.array([start / rule.weights, end])


@cache
def _diagonalised(orders: tuple[int, ...]) -> tuple[Array, Array, Complex]:
    """A = derivative + the jump at the panel's start. One of each conjugate pair is kept."""
    values, vectors = [np.zeros(1, complex)] * 2, [np.ones((1, 1))] * 2
    for side, order in enumerate(orders):
        entry = panel_ends(order)[0]
        jump = np.outer(entry, entry * gauss(order).weights)
        values[side], vectors[side] = np.linalg.eig(gauss(order).derivatives() + jump)
    pairs = np.array([(first, second) for first in values[0] for second in values[1]])
    side_of_axis = np.sign(np.where(pairs[:, 0].imag, pairs[:, 0].imag, pairs[:, 1].imag))
    kept = side_of_axis >= 0
    to_nodes = (np.kron(*vectors) * (1 + side_of_axis))[:, kept]
    to_modes = np.kron(*map(np.linalg.inv, vectors))[kept]
    return (
        np.stack((to_modes.real, to_modes.imag), axis=1).reshape(-1, len(pairs)).copy(),
        np.stack((to_nodes.real, -to_nodes.imag), axis=2).reshape(len(pairs), -1).copy(),
        pairs[kept].astype(complex),
    )


@kernel
def factor(cell: Cell, length: float, length_below: float, drift: float) -> None:
    """LU factors of each mode's band, with the diagonal inverted. They need no pivoting."""
    known = cell.factored
    if known[0] == length and known[1] == length_below and known[2] == drift:
        return
    known[0], known[1], known[2] = length, length_below, drift
    band, driftless, advection = cell.band, cell.driftless, cell.advection
    for mode in range(len(cell.factors)):
        lu = cell.factors[mode]
        above = cell.eigenvalues[mode, 0] * (1 / length)
        below = cell.eigenvalues[mode, 1] * (1 / length_below)
        for i in range(len(band)):
            for j in range(i, band[i] + 1):
                lu[i, j] = -(driftless[j, i] + drift * advection[j, i])
                lu[j, i] = -(driftless[i, j] + drift * advection[i, j])
            lu[i, i] += cell.above[i] * above + (1 - cell.above[i]) * below
        for k in range(len(band)):
            pivot = lu[k, k]
            inverse = lu[k, k] = pivot.conjugate() * (1 / (pivot.real**2 + pivot.imag**2))
            rest = lu[k, k + 1 : band[k] + 1]
            for i in range(k + 1, band[k] + 1):
                ratio = lu[i, k] = lu[i, k] * inverse
                row = lu[i, k + 1 :]
                for j in range(len(rest)):
                    row[j] -= ratio * rest[j]


@kernel
def _solve_bands(cell: Cell, out: Array) -> None:
    """The solution for `cell.inflow` if the bands were all. The modes take turns, for speed."""
    band, modes, factors = cell.band, cell.modes, cell.factors
    multiply(modes, cell.to_modes, cell.inflow)
    for k in range(len(band)):
        first, last = np.uint64(k + 1), np.uint64(band[k] + 1)
        for mode in range(len(factors)):
            real, imaginary, lu = modes[2 * mode], modes[2 * mode + 1], factors[mode]
            known = complex(real[k], imaginary[k])
            for i in range(first, last):
                change = lu[i, k] * known
                real[i] -= change.real
                imaginary[i] -= change.imag
    for k in range(len(band) - 1, -1, -1):
        first, last = np.uint64(k + 1), np.uint64(band[k] + 1)
        for mode in range(len(factors)):
            real, imaginary, row = modes[2 * mode], modes[2 * mode + 1], factors[mode, k]
            value = complex(real[k], imaginary[k])
            for i in range(first, last):
                value -= row[i] * complex(real[i], imaginary[i])
            value *= row[k]
            real[k], imaginary[k] = value.real, value.imag
    multiply(out, cell.to_nodes, modes)


@kernel
def _dot(one: Array, other: Array) -> float:
    a = b = c = d = 0.0
    quarter = len(one) // 4
    for i in range(quarter):
        a += one[4 * i] * other[4 * i]
        b += one[4 * i + 1] * other[4 * i + 1]
        c += one[4 * i + 2] * other[4 * i + 2]
        d += one[4 * i + 3] * other[4 * i + 3]
    for i in range(4 * quarter, len(one)):
        a += one[i] * other[i]
    return a + b + c + d


@kernel
def _add(out: Array, times: float, vector: Array) -> None:
    for i in range(len(out)):
        out[i] += times * vector[i]


@kernel
def solve(cell: Cell, coupling: Array) -> bool:
    """Put X in `cell.krylov[-1]`; whether it converged. `coupling` is empty if there is none.

    With S for the bands' solution and N for the rest, GMRES solves (I − S N) X = S inflow.
    """
    krylov, flat, columns = cell.krylov, cell.flat, cell.hessenberg
    cosines, sines, residual = columns[-3], columns[-2], columns[-1]
    _solve_bands(cell, krylov[-1])
    if len(cell.outside) == 0 and len(coupling) == 0:
        return True
    enough = cell.tolerance * math.sqrt(_dot(flat[-1], flat[-1]))
    for count in range(_MOST_ITERATIONS + 1):
        multiply(cell.inflow, krylov[count - 1], cell.outside)
        if len(coupling):
            multiply(cell.mixed, cell.mix, krylov[count - 1])
            multiply_add(cell.inflow, cell.mixed, coupling)
        _solve_bands(cell, krylov[count])
        vector, column = flat[count], columns[max(count - 1, 0)]
        for i in range(count):
            overlap = _dot(vector, flat[i])
            _add(vector, -overlap, flat[i])
            column[i] = (i == count - 1) - overlap
        norm = math.sqrt(_dot(vector, vector))
        if count == 0:
            residual[0] = norm
        else:
            _rotate(column, -norm, count - 1, cosines, sines, residual)
        if abs(residual[count]) <= enough:
            for i in range(count - 1, -1, -1):
                residual[i] /= columns[i, i]
                _add(residual[:i], -residual[i], columns[i])
                _add(flat[-1], residual[i], flat[i])
            return True
        scale = 1 / norm
        for i in range(len(vector)):
            vector[i] *= scale
    return False


@kernel
def _rotate(
    column: Array, under: float, last: int, cosines: Array, sines: Array, residual: Array
) -> None:
    """Givens's rotations, which make the new column of the Hessenberg matrix triangular."""
    for i in range(last):
        one, other = column[i], column[i + 1]
        column[i] = cosines[i] * one + sines[i] * other
        column[i + 1] = cosines[i] * other - sines[i] * one
    length = math.sqrt(column[last] ** 2 + under**2)
    cosines[last], sines[last], column[last] = column[last] / length, under / length, length
    residual[last + 1] = -sines[last] * residual[last]
    residual[last] *= cosines[last]


@kernel
def floor_flux(cell: Cell, drift: float, masses: Array) -> float:
    """The rate at which the first node absorbs those masses."""
    flux = 0.0
    for i in range(len(masses)):
        flux += masses[i] * (cell.driftless[i, 0] + drift * cell.advection[i, 0])
    return flux
