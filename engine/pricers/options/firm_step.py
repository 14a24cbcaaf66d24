"""One step back in the firm's value, for rows of values that have a column for each rate."""

import math
from typing import Final

from engine.numerics.arrays import Array
from engine.numerics.compiler import inlined, kernel
from engine.pricers.options.firm_grid import (
    DOWN,
    LOWER,
    MASS_DOWN,
    MASS_UP,
    PIVOT,
    UP,
    UPPER,
    VARIANCE,
    FirmGrid,
)

_FIRST_STEPS: Final = 4  # at least, to any time: fewer can make survival negative near the barrier
_GAMMA: Final = 1 - math.sqrt(0.5)


@kernel
def _jump(values: Array, spare: Array, width: int, grid: FirmGrid, length: float) -> None:
    """One step of the jumps, by the explicit midpoint rule."""
    count = len(grid.jumps)
    for i in range(width, count * width):
        spare[i] = values[i]
    for targets, sources, span in ((spare, values, length / 2), (values, spare, length)):
        for j in range(1, count):
            target = targets[j * width :]
            for other in range(count):
                source = sources[other * width :] if other else spare
                weight = span * grid.jumps[j, other]
                if abs(weight) > 1e-13:
                    for i in range(width):
                        target[i] += weight * source[i]


@kernel
def cut_off(
    values: Array, spare: Array, width: int, grid: FirmGrid, start: float, end: float
) -> None:
    """Give the points under a rising barrier the first row of `spare`, at the end of a step.

    The barrier is raised to count the paths that cross it and return within the step: by
    0.5826 σ √Δ (Broadie, Glasserman and Kou, 1997), and at most by their mean depth σ² / 2|drift|.
    """
    if not (grid.rise > 0 and end > start):
        return
    variance = grid.points[1, VARIANCE]
    raised = 1 / math.sqrt((2 * grid.rise / variance) ** 2 + 2.946 / (variance * (end - start)))
    barrier = grid.barrier + grid.rise * end + raised
    for j in range(int(min(max(barrier + 2, 0.0), len(grid.points)))):
        height = min(max(j - barrier, -1.0), 1.0)
        alive, own = 0.5 + height * (1 - abs(height) / 2), values[j * width :]
        for i in range(width):
            own[i] = alive * own[i] + (1 - alive) * spare[i]


@inlined
def _stage(values: Array, spare: Array, width: int, points: Array, share: float) -> None:
    """Solve (M − γΔA) U = M V, and move V by that share of the way to U."""
    last = len(points) - 1
    for j in range(1, last + 1):
        pivot, lower = points[j, PIVOT], points[j, LOWER]
        down, up = pivot * points[j, MASS_DOWN], pivot * points[j, MASS_UP]
        under, own, over = values[(j - 1) * width :], values[j * width :], values[(j + 1) * width :]
        target, solved, centre = spare[j * width :], spare[(j - 1) * width :], pivot - down - up
        for i in range(width):
            target[i] = down * under[i] + centre * own[i] + up * over[i] + lower * solved[i]
    for j in range(last, -1, -1):
        own, target, solved = values[j * width :], spare[j * width :], spare[(j + 1) * width :]
        upper = points[j, UPPER]
        for i in range(width):
            target[i] = value = target[i] + upper * solved[i]
            own[i] += share * (value - own[i])


@inlined
def step_back(
    values: Array, spare: Array, width: int, grid: FirmGrid, start: float, end: float
) -> None:
    """Take values, with a row for each point, back from `end` to `start` on the firm's clock.

    The first row of `spare` holds what a default on the barrier pays, and that of `values` the
    limit from above. The diffusion takes the two implicit stages of Alexander (1977), which damp
    the gap between the two. Both arrays have a finite row to spare.
    """
    if end <= start:
        return
    points, length = grid.points, end - start
    each = 2 if len(grid.jumps) else 1  # jumps come between two steps of the diffusion
    substeps = each * math.ceil(length * max(grid.substeps, _FIRST_STEPS / end) / each + 1e-6)
    stage, upper = _GAMMA * length / substeps, 0.0
    for j in range(1, len(points)):
        down = stage * points[j, DOWN] - points[j, MASS_DOWN]
        up = stage * points[j, UP] - points[j, MASS_UP]
        pivot = 1 / (1 + up + down * (1 - upper))
        upper = up * pivot
        points[j, PIVOT], points[j, LOWER], points[j, UPPER] = pivot, down * pivot, upper
    for number in range(2 * substeps):
        if number % 4 == 2 and len(grid.jumps):
            _jump(values, spare, width, grid, 2 * length / substeps)
        _stage(values, spare, width, points, 1.0 if number % 2 else 1 / _GAMMA - 1)
