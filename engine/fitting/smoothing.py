"""Smooth, robust intensities for bonds whose spreads are linear in them.

With θ = ln(intensity / shape), and u a bond's basis in units of its noise, they minimise

    Σ ρ(u) + λ Σ (θₖ₊₁ − θₖ)²,    ρ(u) = c² ln(1 + u²/c²)

ρ is Cauchy's loss: u² for a small basis, while the pull of a stale price fades as it grows. The
minimum is found by Gauss and Newton's method on reweighted least squares.
"""

import math
from typing import Final

from engine.numerics.arrays import Array
from engine.numerics.compiler import entry_point, kernel

LOWEST_INTENSITY: Final = 1e-8
HIGHEST_INTENSITY: Final = 100.0

# The rows of the bonds' array, which has a column for each. The Jacobian follows them.
BASIS: Final = 0  # u at the intensities handed in; afterwards, u at those found
WEIGHT: Final = 1  # fixed weights, for a start that no stale price has bent
_CURRENT: Final = 2
JACOBIAN: Final = 3  # ∂u/∂intensity, a row for each intensity

SPARE_ROWS: Final = 2
"""The workspace has a row for each intensity, and so many more."""

_CAUCHY: Final = 2.0  # c
_PENALTY: Final = 12.0  # λ: a step of 30% costs as much as one basis of typical size
_MOST_STEPS: Final = 60
_CONVERGED: Final = 1e-7


@kernel
def _loss(bonds: Array, start: Array, shape: Array, intensities: Array, robust: bool) -> float:
    """The sum to minimise. It leaves each bond's u in the row `_CURRENT`."""
    total = 0.0
    for i in range(bonds.shape[1]):
        u = bonds[BASIS, i]
        for k in range(len(start)):
            u += bonds[JACOBIAN + k, i] * (intensities[k] - start[k])
        bonds[_CURRENT, i], square = u, (u / _CAUCHY) ** 2
        total += _CAUCHY**2 * (math.log1p(square) if robust else bonds[WEIGHT, i] * square)
    for k in range(1, len(start)):
        ratio = intensities[k] * shape[k - 1] / (intensities[k - 1] * shape[k])
        total += _PENALTY * math.log(ratio) ** 2
    return total


@kernel
def _newton_step(
    step: Array, matrix: Array, bonds: Array, shape: Array, intensities: Array, robust: bool
) -> None:
    """The change of each log intensity that solves the normal equations."""
    count = len(step)
    for k in range(count):
        step[k] = 0.0
        for j in range(count):
            matrix[k, j] = 1e-9 * (j == k)
    for i in range(bonds.shape[1]):
        u = bonds[_CURRENT, i]
        weight = 1 / (1 + (u / _CAUCHY) ** 2) if robust else bonds[WEIGHT, i]
        for k in range(count):
            slope = weight * bonds[JACOBIAN + k, i] * intensities[k]
            step[k] -= slope * u
            for j in range(k, count):
                matrix[k, j] += slope * bonds[JACOBIAN + j, i] * intensities[j]
    for k in range(1, count):
        pull = _PENALTY * math.log(intensities[k] * shape[k - 1] / (intensities[k - 1] * shape[k]))
        step[k], step[k - 1] = step[k] - pull, step[k - 1] + pull
        matrix[k, k] += _PENALTY
        matrix[k - 1, k - 1] += _PENALTY
        matrix[k - 1, k] -= _PENALTY
    for k in range(count):  # elimination, on the upper half of a positive definite matrix
        for j in range(k + 1, count):
            factor = matrix[k, j] / matrix[k, k]
            step[j] -= factor * step[k]
            for m in range(j, count):
                matrix[j, m] -= factor * matrix[k, m]
    for k in range(count - 1, -1, -1):
        for j in range(k + 1, count):
            step[k] -= matrix[k, j] * step[j]
        step[k] /= matrix[k, k]


@kernel
def _minimise(
    intensities: Array, workspace: Array, bonds: Array, start: Array, shape: Array, robust: bool
) -> None:
    count = len(start)
    step, trial = workspace[count], workspace[count + 1]
    loss = _loss(bonds, start, shape, intensities, robust)
    for _ in range(_MOST_STEPS):
        _newton_step(step, workspace, bonds, shape, intensities, robust)
        largest = 0.0
        for k in range(count):
            largest = max(largest, abs(step[k]))
        share, improved = min(1.0, 1 / largest), False
        while share * largest > _CONVERGED and not improved:
            for k in range(count):
                # Far from its start the linear model says little, so an intensity stays near.
                moved = intensities[k] * math.exp(share * step[k])
                moved = min(max(moved, start[k] / 5 - 0.01), 5 * start[k] + 0.05)
                trial[k] = min(max(moved, LOWEST_INTENSITY), HIGHEST_INTENSITY)
            after = _loss(bonds, start, shape, trial, robust)
            improved, loss, share = after < loss, min(after, loss), share / 2
        if not improved:
            break
        for k in range(count):
            intensities[k] = trial[k]


@entry_point
def fill_smooth(
    intensities: Array, workspace: Array, bonds: Array, start: Array, shape: Array, weighted: bool
) -> float:
    """Improve the intensities from `start`, and return the loss at that start.

    If `weighted`, least squares with the weights given comes first.
    """
    for k in range(len(start)):
        intensities[k] = start[k]
    before = _loss(bonds, start, shape, intensities, len(start) > 0)
    for stage in range(1 - weighted, 2):
        _minimise(intensities, workspace, bonds, start, shape, stage == 1)
    _loss(bonds, start, shape, intensities, len(start) > 0)
    for i in range(bonds.shape[1]):
        bonds[BASIS, i] = bonds[_CURRENT, i]
    return before
