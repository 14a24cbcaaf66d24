"""Brownian motion on a grid, by the Brownian bridge construction.

The end is drawn first, then the middle, then the quarters, so the first Sobol coordinates fix
most of a path. Steps between those points, and moves within a step, bridge to what is fixed.
"""

import math

from engine.numerics.arrays import Array
from engine.numerics.compiler import inlined, kernel
from engine.structural.simulation.draws import normal, numbered_uniform
from engine.structural.simulation.firm import PackedFirm, std_over
from engine.structural.simulation.grid import Grid
from engine.structural.simulation.normal import quantile
from engine.structural.simulation.records import Path


@kernel
def construct(path: Path, grid: Grid, source: int, points: Array) -> None:
    """Fill `points` with a Brownian motion whose variance is 1 a step."""
    points[0] = 0.0
    for number in range(len(grid.order)):
        left, right = points[grid.order[number, 1]], points[grid.order[number, 2]]
        noise = grid.bridges[number, 1] * quantile(numbered_uniform(path, source, number))
        points[grid.order[number, 0]] = left + grid.bridges[number, 0] * (right - left) + noise


@inlined
def next_increment(path: Path, grid: Grid, source: int, points: Array) -> float:
    """The standard normal increment over the step that begins."""
    step = path.steps_begun
    if grid.stride == 1:
        return float(points[step + 1] - points[step])
    point = step // grid.stride + 1
    increment, left = float(points[point] - points[0]), point * grid.stride - step
    if left > 1:
        z = quantile(numbered_uniform(path, source, len(grid.order) + step))
        increment = increment / left + math.sqrt(1 - 1 / left) * z
    points[0] += increment  # the first point is spent, and keeps the motion's value
    return increment


@inlined
def shock_over(path: Path, firm: PackedFirm, span: float) -> float:
    """σ ΔW over the next `span`, which ends within the grid's step."""
    if not firm.grid.step:
        return std_over(firm, span) * normal(path)
    time_left = path.step_end - path.time
    if span >= time_left:
        return path.shock_left
    share = span / time_left
    return share * path.shock_left + std_over(firm, span * (1 - share)) * normal(path)
