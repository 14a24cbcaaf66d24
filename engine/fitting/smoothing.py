"""Smooth, robust intensities for bonds whose spreads are linear in them.

With θ = ln(intensity / shape), and u a bond's basis in units of its noise, they minimise

    Σ ρ(u) + θᵀ P θ,    ρ(u) = ln(1 + u²)

ρ is Cauchy's loss: u² for a small basis, while the pull of a stale price fades as it grows. P
penalises the steps of θ, and not its level. The minimum is found by Gauss and Newton's method on
reweighted least squares.
"""

import math
from typing import Final, NamedTuple

from engine.numerics.arrays import Array
from engine.numerics.compiler import entry_point, kernel

LOWEST_INTENSITY: Final = 1e-8
HIGHEST_INTENSITY: Final = 100.0

# The rows of the bonds' array, which has a column for each. The Jacobian follows them.
BASIS: Final = 0  # u at the intensities handed in; afterwards, u at those found
WEIGHT: Final = 1  # fixed weights, for a start that no stale price has bent
_CURRENT: Final = 2
JACOBIAN: Final = 3  # ∂u/∂intensity, a row for each intensity

SPARE_ROWS: Final = 3
"""The workspace has a row for each intensity, and so many more."""

_MOST_STEPS: Final = 60
_CONVERGED: Final = 1e-7


class _Problem(NamedTuple):
    bonds: Array
    start: Array  # the intensities around which the bases are linear
    shape: Array
    penalty: Array  # P
    logs: Array


@kernel
def _loss(problem: _Problem, intensities: Array, robust: bool) -> float:
    """The sum to minimise. It leaves each bond's u in the row `_CURRENT`, and θ in `logs`."""
    bonds, start, shape, penalty, logs = problem
    total = 0.0
    for i in range(bonds.shape[1]):
        u = bonds[BASIS, i]
        for k in range(len(start)):
            u += bonds[JACOBIAN + k, i] * (intensities[k] - start[k])
        bonds[_CURRENT, i] = u
        total += math.log1p(u * u) if robust else bonds[WEIGHT, i] * u * u
    for k in range(len(start)):
        logs[k] = math.log(intensities[k] / shape[k])
        for j in range(k + 1):
            total += (1 + (j < k)) * penalty[k, j] * (logs[k] - logs[0]) * (logs[j] - logs[0])
    return total


@kernel
def _newton_step(
    step: Array, matrix: Array, problem: _Problem, intensities: Array, robust: bool
) -> None:
    """The change of each log intensity that solves the normal equations."""
    (bonds, _, _, penalty, logs), count = problem, len(step)
    for k in range(count):
        step[k] = 0.0
        for j in range(count):
            matrix[k, j] = penalty[k, j] + 1e-9 * (j == k)
            step[k] -= penalty[k, j] * (logs[j] - logs[0])
    for i in range(bonds.shape[1]):
        u = bonds[_CURRENT, i]
        weight = 1 / (1 + u * u) if robust else bonds[WEIGHT, i]
        for k in range(count):
            slope = weight * bonds[JACOBIAN + k, i] * intensities[k]
            step[k] -= slope * u
            for j in range(k, count):
                matrix[k, j] += slope * bonds[JACOBIAN + j, i] * intensities[j]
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
def _minimise(intensities: Array, workspace: Array, problem: _Problem, robust: bool) -> None:
    start, count = problem.start, len(intensities)
    step, trial = workspace[count], workspace[count + 1]
    loss = _loss(problem, intensities, robust)
    for _ in range(_MOST_STEPS):
        _newton_step(step, workspace, problem, intensities, robust)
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
            after = _loss(problem, trial, robust)
            improved, loss, share = after < loss, min(after, loss), share / 2
        if not improved:
            break
        for k in range(count):
            intensities[k] = trial[k]


@entry_point
def fill_smooth(
    intensities: Array,
    workspace: Array,
    bonds: Array,
    start: Array,
    shape: Array,
    penalty: Array,
    weighted: bool,
) -> float:
    """Improve the intensities from `start`, and return the loss at that start.

    If `weighted`, least squares with the weights given comes first.
    """
    for k in range(len(start)):
        intensities[k] = start[k]
    problem = _Problem(bonds, start, shape, penalty, workspace[len(start) + 2])
    before = _loss(problem, intensities, len(start) > 0)
    for stage in range(1 - weighted, 2):
        _minimise(intensities, workspace, problem, stage == 1)
    _loss(problem, intensities, len(start) > 0)
    for i in range(bonds.shape[1]):
        bonds[BASIS, i] = bonds[_CURRENT, i]
    return before
