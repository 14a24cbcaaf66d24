"""The firm's motion on spectral elements in x (Patera, 1984), as a matrix.

A function of x is a continuous polynomial on each element, held by its values at Lobatto's nodes.
A law of x is a row of masses p, so that E[u(x)] = p · u, and it moves by dp/dt = p L. Masses
may be negative: they are quadrature weights.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from engine.numerics.arrays import Array
from engine.numerics.compiler import entry_point
from engine.structural.model.jumps import JumpLaw
from engine.structural.solver.polynomials import Rule, basis_at, gauss, lobatto


class Generator(NamedTuple):
    """The generator of the firm's motion: L = driftless + drift × advection."""

    driftless: Array
    advection: Array

    def at(self, drifts: Array) -> Array:
        """L for each drift."""
        return self.driftless + drifts[:, None, None] * self.advection


class Motion(NamedTuple):
    """The parts of L, which is σ² × diffusion + drift × advection + jumps."""

    diffusion: Array
    advection: Array
    jumps: Array | float

    def generator(self, volatility: float, drifts: Array, absorbs: bool) -> Generator:
        """L with its boundaries: the last node reflects, and so does the first unless it absorbs.

        Those ends are out of reach, and take only the drift that points inward, which raises no
        oscillations.
        """
        driftless, advection = volatility**2 * self.diffusion + self.jumps, self.advection.copy()
        driftless[0] = 0.0 if absorbs else driftless[0] + max(drifts.max(), 0.0) * advection[0]
        driftless[-1] += min(drifts.min(), 0.0) * advection[-1]
        advection[0] = advection[-1] = 0.0
        return Generator(driftless, advection)


class Space:
    def __init__(self, edges: Array, degree: int) -> None:
        self.edges, self.degree, self.rule = edges, degree, lobatto(degree)
        self.lengths = edges[1:] - edges[:-1]
        inner = edges[:-1, None] + self.lengths[:, None] * self.rule.nodes[:-1]
        self.nodes = np.append(inner, edges[-1])
        self._members = np.arange(0, inner.size, degree)[:, None] + np.arange(degree + 1)
        self._element_weights = self.lengths[:, None] * self.rule.weights
        self.weights = np.bincount(self._members.ravel(), self._element_weights.ravel())

    def motion(self, law: JumpLaw | None) -> Motion:
        """The motion: Galerkin's method for the diffusion and drift, collocation for the jumps."""
        stiffness, slopes = _element_matrices(self.degree)
        diffusion = self._assembled(stiffness * (-0.5 / self.lengths)[:, None])
        advection = self._assembled(np.broadcast_to(slopes, (len(self.lengths), len(slopes))))
        if law is None:
            return Motion(diffusion, advection, 0.0)
        landings = self._landings(law)
        landings.flat[:: len(landings) + 1] -= landings.sum(axis=1)
        return Motion(diffusion, advection, law.intensity * landings)

    def masses_at(self, x: Array) -> Array:
        """The law of a firm that stands at x, for each x: the weights that interpolate there."""
        return self._deposit(x[:, None].copy(), np.ones((len(x), 1)))

    def share_below(self, x: Array) -> Array:
        """For each x, the share of each node's mass that lies below it."""
        edges = self.edges
        element = np.searchsorted(edges[1:-1], x, side="right")
        u = np.minimum(np.maximum((x - edges[element]) / self.lengths[element], 0.0), 1.0)
        first = element * self.degree
        shares = np.where(np.arange(len(self.nodes)) < first[:, None], self.weights, 0.0)
        rows = np.arange(len(x))
        shares[rows, first] = (element > 0) * self._element_weights[element - 1, -1]
        partial = self.lengths[element, None] * self.rule.integrals(u)
        shares[rows[:, None], self._members[element]] += partial
        return np.asarray(shares / self.weights)

    def _assembled(self, blocks: Array) -> Array:
        """The elements' blocks summed into one matrix, over the lumped mass matrix."""
        size = len(self.nodes)
        places = self._members[:, :, None] * size + self._members[:, None, :]
        matrix = np.bincount(places.ravel(), blocks.ravel(), size * size).reshape(size, size)
        return np.asarray(matrix / self.weights[:, None])

    def _landings(self, law: JumpLaw) -> Array:
        """The law of x + Y from each node, by Gauss's rule between element edges and law's cuts."""
        cuts, starts = law.cuts(), self.nodes[:, None]
        if len(cuts) == 1:
            return self.masses_at(self.nodes + cuts[0])
        ends = np.empty((len(starts), len(cuts) + len(self.edges)))
        ends[:, : len(cuts)] = cuts
        ends[:, len(cuts) :] = np.minimum(np.maximum(self.edges - starts, cuts[0]), cuts[-1])
        ends.sort(axis=1)
        rule, lengths = gauss(self.degree + 1), (ends[:, 1:] - ends[:, :-1])[..., None]
        sizes = (ends[:, :-1, None] + lengths * rule.nodes).reshape(len(starts), -1)
        weights = (lengths * rule.weights).reshape(sizes.shape) * law.density(sizes)
        return self._deposit(starts + sizes, weights)

    def _deposit(self, points: Array, weights: Array) -> Array:
        masses = np.zeros((len(points), len(self.nodes)))
        _deposit_rows(self.edges, *self.rule, points, weights, np.empty(self.degree + 1), masses)
        return masses


@cache
def _element_matrices(degree: int) -> tuple[Array, Array]:
    """∫ ℓᵢ′ ℓⱼ′ and ∫ ℓᵢ ℓⱼ′ on [0, 1], flattened."""
    rule = lobatto(degree)
    derivatives = rule.derivatives()
    slopes = rule.weights[:, None] * derivatives
    return (derivatives.T @ slopes).ravel(), slopes.ravel()


@entry_point
def _deposit_rows(
    edges: Array,
    nodes: Array,
    rule_weights: Array,
    scales: Array,
    points: Array,
    weights: Array,
    basis: Array,
    masses: Array,
) -> None:
    """Add each row's weighted points, which increase, to its masses. The ends take the rest."""
    rule, degree = Rule(nodes, rule_weights, scales), len(nodes) - 1
    for row in range(len(points)):
        element = 0
        for k in range(points.shape[1]):
            x, weight = points[row, k], weights[row, k]
            if x <= edges[0]:
                masses[row, 0] += weight
            elif x >= edges[-1]:
                masses[row, -1] += weight
            elif weight != 0:
                while x > edges[element + 1]:
                    element += 1
                basis_at(rule, (x - edges[element]) / (edges[element + 1] - edges[element]), basis)
                for i in range(degree + 1):
                    masses[row, element * degree + i] += weight * basis[i]
