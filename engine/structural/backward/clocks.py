"""Each clock as linear differential equations with constant coefficients.

Let u(t) hold a claim's value on each node with t years to go and a fresh clock, f its payoff at
the horizon and g that at default. While the clock cannot run out, du/dt = L u + b with u(0) = f,
where b is what falling to an absorbing barrier pays. That is all of first passage, and the first
window of the other two clocks. The constant b is held by one more state for each claim.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy.linalg import hankel

from engine.numerics.arrays import Array, Complex
from engine.structural.backward.evolution import (
    FIT,
    Evolution,
    Matrices,
    chebyshev_at,
    evolve,
    exponential,
)
from engine.structural.backward.grid import Grid
from engine.structural.model.clock import FIRST_PASSAGE, PARISIAN
from engine.structural.model.firm import Firm
from engine.structural.solver.cell import panel_ends
from engine.structural.solver.polynomials import gauss

_WEAKEST_SIGNAL = 1e-9  # in its effect over a window
_STRETCH, _SERIES_TERMS, _FITTED_POINTS = 9.0, 75, 300  # of exp on the negative axis


class Level(NamedTuple):
    """How finely each part of the method is resolved."""

    degree: int  # of the polynomials in x
    delay_order: int  # Parisian: of the Padé approximant of the window's delay
    inversion_points: int  # occupation: of the Laplace transform in the clock


class Stage(NamedTuple):
    """One part of a sweep. From the time `since`, the claims' values are Re Σ readout · u."""

    since: float
    evolution: Evolution
    readout: Matrices  # by system, node and state


class _Equation(NamedTuple):
    """du/dt = L u + b on the nodes that do not absorb, the first `below` of them under 0."""

    generator: Array
    source: Array
    at_horizon: Array
    at_default: Array
    above: Array
    below: int


def sweep(firm: Firm, grid: Grid, level: Level) -> list[Stage]:
    """The claims' values on every node, at all times up to the firm's maturity."""
    first, clock, generator = int(grid.absorbs), firm.clock, grid.generator(firm)
    source = grid.overshoot + first * generator[:, :1] * grid.at_default[0]
    equation = _Equation(
        generator[first:, first:],
        source[first:],
        grid.at_horizon[first:],
        grid.at_default[first:],
        grid.above[first:],
        max(int(np.searchsorted(grid.space.nodes, 0.0)) - first, 0),
    )
    window = clock.window - clock.elapsed if clock.kind != FIRST_PASSAGE else math.inf
    size, claims = equation.source.shape

    def stage(since: float, until: float, system: _System) -> Stage:
        matrices, source, start, readout, constant = system
        systems, states = matrices.shape[:2]
        extended = np.zeros((systems, states + claims, states + claims), matrices.dtype)
        extended[:, :states, :states], extended[:, :states, states:] = matrices, source
        initial = np.zeros((systems, states + claims, claims), matrices.dtype)
        initial[:, :states], initial[:, states:] = start, np.eye(claims)
        rows = np.zeros((systems, first + size, states + claims), matrices.dtype)
        rows[:, first:, :states], rows[:, first:, states:] = readout, constant
        rows[0, :first, states:] = grid.at_default[0]
        return Stage(since, evolve(extended, initial, until - since), rows)

    free = _System(equation.generator[None], equation.source, equation.at_horizon, np.eye(size))
    stages = [stage(0.0, min(window, firm.maturity), free)]
    if window < firm.maturity:
        if clock.kind == PARISIAN:
            later = _parisian(equation, window, stages[0].evolution, level)
        else:
            later = _occupation(equation, window, level)
        stages.append(stage(window, firm.maturity, later))
    return stages


class _System(NamedTuple):
    """dv/dt = matrices v + source from v = start, where u = Re Σ (readout v + constant)."""

    matrices: Matrices
    source: Matrices
    start: Matrices
    readout: Matrices
    constant: Matrices | float = 0.0


def _parisian(equation: _Equation, window: float, opening: Evolution, level: Level) -> _System:
    """The Parisian clock after its first window w.

    A firm below the barrier either leaves within w, or defaults. With E = exp(w L[below, below]),
    that subtracts E (L[below, above] u(t − w) + b + L[below, below] g) from its du/dt, and adds
    E (g − f) to its u at the time w. The delayed term has a low rank. Each of its few signals is
    remembered as a polynomial over the last window, which is a Padé approximant of the delay.
    """
    generator, source, at_horizon, at_default, _, below = equation
    size, claims = source.shape
    staying = exponential(generator[:below, :below], window)
    delayed = staying @ generator[:below, below:]
    effects, strengths, signals = np.linalg.svd(delayed, full_matrices=False)
    # A signal ten times as weak needs one order less. The weakest are taken at t, not at t − w.
    weights = strengths[strengths * window > _WEAKEST_SIGNAL] * window
    orders = np.ceil(level.delay_order + np.log10(weights.clip(max=1.0))).astype(int)
    orders = orders[orders > 0].tolist()
    states = size + sum(orders)
    matrix, sources, start = np.zeros((states, states)), *np.zeros((2, states, claims))
    matrix[:size, :size], sources[:size] = generator, source
    start[:size] = opening.samples[-1, 0, :size, -1]
    defaulting = staying @ at_default[:below]
    start[:below] += defaulting - staying @ at_horizon[:below]
    sources[:below] -= staying @ source[:below] + generator[:below, :below] @ defaulting
    effects, signals = effects[:, : len(orders)] * strengths[: len(orders)], signals[: len(orders)]
    matrix[:below, below:size] -= delayed - effects @ signals
    panels = len(opening.samples)
    histories = signals @ opening.samples[:, 0, below:size].reshape(panels, size - below, -1)
    end = size
    for k, order in enumerate(orders):
        own, end = slice(end, end + order), end + order
        transport, entering, leaving = _transport(order)
        matrix[own, own] = transport / window
        matrix[own, below:size] = entering[:, None] / window * signals[k]
        matrix[:below, own] = effects[:, k, None] * -leaving
        start[own] = _projection(order, panels) @ histories[:, k].reshape(-1, claims)
    return _System(matrix[None], sources, start, np.eye(size, states))


@cache
def _transport(order: int) -> tuple[Array, Array, Array]:
    """Ageing on the Gauss nodes of one window, with the weights of what enters and leaves it."""
    rule, (entering, leaving) = gauss(order), panel_ends(order)
    return -rule.derivatives() - np.outer(entering, entering * rule.weights), entering, leaving


@cache
def _projection(order: int, panels: int) -> Array:
    """From the samples of a signal over the first window to its polynomial in their age."""
    rule, points = gauss(order), gauss(order + len(FIT))
    edges = np.append(0.0, 2.0 ** np.arange(1 - panels, 1))
    lengths = np.diff(edges)[:, None]
    basis = rule.basis(1 - edges[:-1, None] - lengths * points.nodes) / rule.weights
    shares = basis.transpose(2, 0, 1) * lengths * points.weights
    return np.asarray(shares @ chebyshev_at(2 * points.nodes - 1) @ FIT).reshape(order, -1)


def _occupation(equation: _Equation, window: float, level: Level) -> _System:
    """The occupation clock, once more time is left than its window w.

    With c left on the clock and a + c to go, ∂u/∂a Θ + ∂u/∂c (1 − Θ) = L u + b, where Θ is a
    node's share above the barrier. A Laplace transform in c leaves, for each point q of its
    inversion, an equation in a on the nodes above the barrier, which those below follow at once.
    """
    generator, source, at_horizon, at_default, above, below = equation
    points, weights = (each[:, None, None] / window for each in _inversion(level.inversion_points))
    size, low, high = len(above), slice(0, below), slice(below, None)
    matrices = generator - points * np.diag(1 - above)
    sources = source / points + (1 - above)[:, None] * at_default
    free = np.linalg.solve(points * np.eye(size) - generator, at_horizon + source / points)
    coupled = np.concatenate((matrices[:, low, high], sources[:, low]), axis=2)
    following = -np.linalg.solve(matrices[:, low, low], coupled)
    reduced = np.concatenate((matrices[:, high, high], sources[:, high]), axis=2)
    reduced = (reduced + matrices[:, high, low] @ following) / above[high, None]
    states = size - below
    readout = np.zeros((len(points), size, reduced.shape[2]), complex)
    readout[:, low], readout[:, high, :states] = following * weights, np.eye(states) * weights
    return _System(
        reduced[..., :states],
        reduced[..., states:],
        free[:, high],
        readout[..., :states],
        readout[..., states:],
    )


@cache
def _inversion(pairs: int) -> tuple[Complex, Complex]:
    """Points q and weights for which f(1) = Re Σ weight × F(q), with F the transform of f.

    They are the poles and residues of the near-best rational approximation of exp on the negative
    axis, by the method of Carathéodory and Fejér (Trefethen, Weideman and Schmelzer, 2006). Each
    conjugate pair gains two digits.
    """
    places = chebyshev.chebpts1(_FITTED_POINTS)
    z = _STRETCH * (places - 1) / (places + 1)
    series = chebyshev.chebfit(places, np.exp(z), _SERIES_TERMS)
    roots = np.roots(np.linalg.svd(hankel(series[1:]))[2][2 * pairs])
    poles = (_STRETCH * ((roots - 1) / (roots + 1)) ** 2)[np.abs(roots) > 1]
    poles = poles[poles.imag > 0]
    fractions = 1 / (poles - z[:, None])
    parts = np.linalg.lstsq(np.hstack((fractions.real, -fractions.imag)), np.exp(z), rcond=None)[0]
    return poles, parts[:pairs] + 1j * parts[pairs:]
