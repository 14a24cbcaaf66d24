"""Polynomials on [0, 1], held as their values at the nodes of a quadrature rule."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from engine.numerics.arrays import Array
from engine.numerics.compiler import kernel


class Rule(NamedTuple):
    """A quadrature rule, and the Lagrange basis ℓᵢ(u) = scalesᵢ Π (u − nodesⱼ) over j ≠ i."""

    nodes: Array
    weights: Array
    scales: Array

    def basis(self, u: Array) -> Array:
        """ℓᵢ(u), with i along a new last axis."""
        gaps = u[..., None, None] - self.nodes
        return np.asarray(np.where(_diagonal(len(self.nodes)), 1.0, gaps).prod(-1) * self.scales)

    def integrals(self, u: Array) -> Array:
        """∫ ℓᵢ from 0 to u, with i along a new last axis."""
        inner = gauss(len(self.nodes))
        return np.asarray(inner.weights @ self.basis(u[..., None] * inner.nodes) * u[..., None])

    def derivatives(self) -> Array:
        """ℓⱼ′ at node i."""
        gaps = self.nodes[:, None] - self.nodes + np.eye(len(self.nodes))
        matrix = self.scales / self.scales[:, None] / gaps
        return np.asarray(matrix - np.diag(matrix.sum(axis=1)))


@cache
def gauss(count: int) -> Rule:
    """Gauss and Legendre's rule."""
    return _rule(*legendre.leggauss(count))


@cache
def lobatto(degree: int) -> Rule:
    """Gauss and Lobatto's rule, with a node on each end."""
    polynomial = legendre.Legendre.basis(degree)
    roots = np.concatenate(([-1.0], np.sort(polynomial.deriv().roots().real), [1.0]))
    return _rule(roots, 2 / (degree * (degree + 1) * polynomial(roots) ** 2))


def _rule(roots: Array, weights: Array) -> Rule:
    nodes = (1 + roots) / 2
    gaps = nodes[:, None] - nodes + np.eye(len(nodes))
    return Rule(nodes, weights / 2, 1 / gaps.prod(axis=1))


@cache
def _diagonal(count: int) -> Array:
    return np.eye(count)


@kernel
def basis_at(rule: Rule, u: float, out: Array) -> None:
    """`Rule.basis` for one point, in a kernel."""
    count, product = len(rule.nodes), 1.0
    for i in range(count):
        out[i] = product * rule.scales[i]
        product *= u - rule.nodes[i]
    product = 1.0
    for i in range(count - 1, -1, -1):
        out[i] *= product
        product *= u - rule.nodes[i]
