"""The firm's value on a grid, and one step back in it.

The state is z = ln(V/H), with dz = drift dτ + σ dW + jumps on the firm's clock τ, and default at
z ≤ 0. The grid's points are smooth functions of the firm, so a small move of the firm moves the
price smoothly too.
"""

import math
from collections.abc import Callable
from typing import Final, NamedTuple

import numpy as np

from engine.numerics.arrays import Array
from engine.numerics.compiler import entry_point, inlined, kernel
from engine.structural.model.jumps import JumpLaw

# The columns of a point. The diffusion is M ∂V/∂τ = A V, with tridiagonal M and A whose rows sum
# to 1 and to 0.
START: Final = 0  # the point's weight in today's value
_DRIFT: Final = 1
_VARIANCE: Final = 2
_DOWN: Final = 3  # A
_UP: Final = 4
_MASS_DOWN: Final = 5  # M
_MASS_UP: Final = 6
_PIVOT: Final = 7  # the factors of M − γΔA, for the step in hand
_LOWER: Final = 8
_UPPER: Final = 9
_COLUMNS: Final = 10

_SPACING: Final = 1.3  # around today's value, in standard deviations of the first step
_SPREADING: Final = 0.3  # the spacing grows by this share of the distance from there
_BARRIER_SPACING: Final = 0.1  # in standard deviations of a year
_BARRIER_SPREADING: Final = 0.6
_SPACING_WITH_JUMPS: Final = 0.6  # a factor on them all; less if the jumps have much variance
_MOST_POINTS: Final = 900  # at level 0
_DEVIATIONS: Final = 5.0
_DRIFT_POINTS: Final = 250  # the most that a steady fall to the barrier adds, at level 0
_STEPS_A_YEAR: Final = 4.5  # at least, at level 0
_FIRST_STEPS: Final = 4  # at least, to any time: fewer can make survival negative near the barrier
_MOST_STEPS_A_YEAR: Final = 200.0
_STEADY_FALL: Final = 250.0  # −drift × distance / variance, from which the grid falls too
_JUMPS_A_STEP: Final = 0.08  # at level 0
_FALLING_STEP: Final = 0.02  # years: a falling grid resolves the diffusion of so long, at level 0
_MOST_POINTS_A_DEVIATION: Final = 20
_DEPTHS: Final = -np.log(np.linspace(1.0, 0.0, 33)[:-1] ** 2)  # under the barrier, for recoveries
_GAMMA: Final = 1 - math.sqrt(0.5)
_NO_JUMPS: Final = np.empty((0, 0))


class Firm(NamedTuple):
    """A firm that defaults at first passage, as plain numbers."""

    start: float  # z today, which is positive
    drift: float
    volatility: float
    jumps: JumpLaw | None
    recovery: Callable[[float], float]  # the bond's, in a default at that z


class FirmGrid(NamedTuple):
    points: Array
    jumps: Array  # their generator: the rate from each point to each; empty if there are none
    substeps: float  # in a year
    recovery: float  # on the barrier
    barrier: float = 0.0  # today, in points from the first
    rise: float = 0.0  # of the barrier in a year, in points


NO_FIRM: Final = FirmGrid(np.empty((0, _COLUMNS)), _NO_JUMPS, 0.0, 0.0)


def firm_grids(
    firm: Firm, horizon: float, first_step: float, level: int
) -> list[tuple[float, FirmGrid]]:
    """The grid for a bond that matures at `horizon` on the firm's clock, with a weight of 1.

    Between the firms that a fixed grid suits and those that a falling one suits there are both,
    with weights that pass smoothly from one to the other.
    """
    steadiness = 0.0 if firm.jumps else -firm.drift * firm.start / firm.volatility**2
    passed = min(max(steadiness / _STEADY_FALL - 1, 0.0), 1.0)
    falling = passed * passed * (3 - 2 * passed)
    kinds = (1 - falling, _fixed_grid), (falling, _falling_grid)
    return [(weight, grid(firm, horizon, first_step, level)) for weight, grid in kinds if weight]


def _fixed_grid(firm: Firm, horizon: float, first_step: float, level: int) -> FirmGrid:
    """Points that start on the barrier, and are closest there and around today's value."""
    start, drift, volatility, law, _ = firm
    intensity = law.intensity if law else 0.0
    local, top = volatility**2, start + max(drift, 0.0) * horizon
    variance, refinement = local, 2 ** (-level / 2)
    if law:  # of the jumps, only small and frequent ones call for a wider spacing
        small = np.diff(law.partial_moment(2, np.array([-1.0, 1.0]))).item()
        local += (0.02 + intensity) / (2 + intensity) * intensity * small / 4
        refinement *= _SPACING_WITH_JUMPS / (1 + min(intensity * small / 0.05, 4)) ** 0.25
        variance += intensity * law.moment(2)
        top += max(intensity * law.moment(1), 0.0) * horizon + max(float(law.cuts()[-1]) / 3, 0.0)
    local = math.sqrt(local + drift**2 * first_step / 16)  # the volatility that sets the spacing
    top += _DEVIATIONS * math.sqrt(max(variance, local**2) * max(horizon, first_step))
    falling = max(-drift, 0.0) / math.hypot(local**2 / 2, drift * start / _DRIFT_POINTS)
    points = np.empty(int(_MOST_POINTS / refinement))
    spacings = _SPACING * local * math.sqrt(first_step), _BARRIER_SPACING * local
    points = points[: _fill_points(points, start, top, *spacings, falling, refinement)]

    bands = np.zeros((len(points), _COLUMNS))
    bands[:, _DRIFT], bands[:, _VARIANCE] = drift, volatility**2
    jumps = _jumps(bands, points, law, firm.recovery) if law else _NO_JUMPS
    _fill_bands(bands, points, start)
    substeps = max(_STEPS_A_YEAR, intensity / _JUMPS_A_STEP, falling * abs(drift))
    substeps = min(substeps, _MOST_STEPS_A_YEAR)
    return FirmGrid(bands, jumps, max(substeps * 2**level, 2 * intensity), firm.recovery(0.0))


def _falling_grid(firm: Firm, horizon: float, first_step: float, level: int) -> FirmGrid:
    """For a firm that falls steadily to its barrier: even points that fall with it.

    The barrier then rises through them, and the drift, which would blur a fixed grid, is exact.
    """
    fall, volatility, refinement = -firm.drift, firm.volatility, 2 ** (-level / 2)
    spacing = refinement * volatility * math.sqrt(min(first_step, _FALLING_STEP))
    spacing = max(spacing, refinement * volatility * math.sqrt(horizon) / _MOST_POINTS_A_DEVIATION)
    middle = math.ceil(_DEVIATIONS * volatility * math.sqrt(horizon) / spacing) + 3
    bands = np.zeros((2 * middle + 1, _COLUMNS))
    bands[:, _VARIANCE] = (volatility / spacing) ** 2
    _fill_bands(bands, np.arange(2.0 * middle + 1), middle)
    bands[:, START] = np.arange(len(bands)) == middle
    barrier, rise = middle - firm.start / spacing, fall / spacing
    return FirmGrid(bands, _NO_JUMPS, _STEPS_A_YEAR * 2**level, firm.recovery(0.0), barrier, rise)


@entry_point
def _fill_points(
    points: Array,
    start: float,
    top: float,
    at_start: float,
    at_barrier: float,
    falling: float,
    refinement: float,
) -> int:
    """March up from the barrier. `falling` is the density that a fall from the start needs."""
    z, count = 0.0, 0
    while count < len(points):
        points[count] = z
        count += 1
        if z > top and count > 6:
            break
        spacing = 0.0
        for _ in range(2):  # the midpoint rule
            middle = z + spacing / 2
            above = max(middle / start - 1, 0.0)
            spacing = refinement / (
                1 / math.sqrt(at_start**2 + (_SPREADING * (middle - start)) ** 2)
                + 1 / math.sqrt(at_barrier**2 + (_BARRIER_SPREADING * middle) ** 2)
                + falling / (1 + 25 * above * above)
            )
        z += spacing
    return count


def _jumps(bands: Array, points: Array, law: JumpLaw, recovery: Callable[[float], float]) -> Array:
    """The rates of jumps between points, with values taken as a parabola in each cell.

    A jump that ends in the two cells around its start joins the drift and the variance instead.
    One that ends under the barrier counts as ending on it, in proportion to what it recovers.
    """
    sizes = points - points[:, None]
    below, own = law.cdf(sizes), np.arange(1, len(points))
    mass, mean, square = np.diff([below, *(law.partial_moment(n, sizes) for n in (1, 2))])
    above = np.minimum(own + 1, len(points) - 1)
    cells = np.array([sizes[own, own - 1], sizes[own, above]])
    bands[1:, _DRIFT] += law.intensity * np.diff(law.partial_moment(1, cells), axis=0)[0]
    bands[1:, _VARIANCE] += law.intensity * np.diff(law.partial_moment(2, cells), axis=0)[0]
    for part in (mass, mean, square):
        part[own, own - 1] = part[own[:-1], own[:-1]] = 0.0

    upper = (mean - sizes[:, :-1] * mass) / np.diff(points)
    rates = np.zeros_like(sizes)
    rates[:, :-1] = mass - upper
    rates[:, 1:] += upper
    rates[:, -1] += 1 - below[:, -1]
    rates[own, own] -= 1 - below[own, above] + below[own, own - 1]
    low, high = sizes[:, :-1], sizes[:, 1:]
    rates += (square - (low + high) * mean + low * high * mass) @ _half_curvatures(points)
    if on_barrier := recovery(0.0):
        paid = np.array([recovery(-depth) for depth in (*_DEPTHS, math.inf)])
        deeper = law.cdf(-points[:, None] - _DEPTHS)
        rates[:, 0] += deeper @ np.diff((paid[1:] + paid[:-1]) / 2, prepend=0.0) / on_barrier
    return np.asarray(law.intensity * rates)


def _half_curvatures(points: Array) -> Array:
    """The weights of V''/2 in each cell: the mean of its ends', leaving out the barrier's value."""
    slopes = np.diff(np.eye(len(points)), axis=0) / np.diff(points)[:, None]
    inner = np.diff(slopes, axis=0) / (points[2:] - points[:-2])[:, None]
    at_points = inner[np.clip(np.arange(-1, len(points) - 1), 1, len(inner) - 1)]
    return np.asarray((at_points[1:] + at_points[:-1]) / 2)


@entry_point
def _fill_bands(bands: Array, points: Array, start: float) -> None:
    """Choose each row of M and A so that it is exact for polynomials of degree 4.

    Where the drift is too strong for the spacing, M turns smoothly into the upwind weights ⅔ and ⅓,
    which are exact for cubics and add no variance. The last point reflects.
    """
    last, cell, start = len(points) - 1, 0, math.hypot(start, points[1] / 2)
    for j in range(1, last + 1):
        under = points[j] - points[j - 1]
        over = points[j + 1] - points[j] if j < last else under
        drift, least = bands[j, _DRIFT], bands[j, _DRIFT] * max(under, over)
        half = math.sqrt(math.sqrt(bands[j, _VARIANCE] ** 4 + least**4 + 1e-120)) / 2
        if j == last:
            bands[j, _DOWN] = (half + max(-drift, 0.0) * under) / under**2
            break
        # A gives 0 for the cubic c = (z + under) z (z − over) and for z c, so M L must too.
        span = under + over
        c_under = drift * under * span - 2 * half * (under + span)
        c_own = 2 * half * (under - over) - drift * under * over
        c_over = drift * over * span + 2 * half * (over + span)
        q_under = 2 * half * under * span - under * c_under
        q_own = -2 * half * under * over
        q_over = 2 * half * over * span + over * c_over
        down, up = c_over * q_own - c_own * q_over, c_own * q_under - c_under * q_own
        total = down + up + c_under * q_over - c_over * q_under
        resolved = bands[j, _VARIANCE] / (2 * half)
        down = resolved * down / total + (1 - resolved) * (drift < 0) / 3
        up = resolved * up / total + (1 - resolved) * (drift > 0) / 3
        variance = bands[j, _VARIANCE] + 2 * drift * (up * over - down * under)
        bands[j, _MASS_DOWN], bands[j, _MASS_UP] = down, up
        bands[j, _DOWN] = (variance - drift * over) / (under * span)
        bands[j, _UP] = (variance + drift * under) / (over * span)
        if points[j] <= start:
            cell = j
    first = min(max(cell - 2, 0), last - 5)
    for j in range(first, first + 6):
        weight = 1.0
        for other in range(first, first + 6):
            if other != j:
                weight *= (start - points[other]) / (points[j] - points[other])
        bands[j, START] = weight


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
    variance = grid.points[1, _VARIANCE]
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
        pivot, lower = points[j, _PIVOT], points[j, _LOWER]
        down, up = pivot * points[j, _MASS_DOWN], pivot * points[j, _MASS_UP]
        under, own, over = values[(j - 1) * width :], values[j * width :], values[(j + 1) * width :]
        target, solved, centre = spare[j * width :], spare[(j - 1) * width :], pivot - down - up
        for i in range(width):
            target[i] = down * under[i] + centre * own[i] + up * over[i] + lower * solved[i]
    for j in range(last, -1, -1):
        own, target, solved = values[j * width :], spare[j * width :], spare[(j + 1) * width :]
        upper = points[j, _UPPER]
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
        down = stage * points[j, _DOWN] - points[j, _MASS_DOWN]
        up = stage * points[j, _UP] - points[j, _MASS_UP]
        pivot = 1 / (1 + up + down * (1 - upper))
        upper = up * pivot
        points[j, _PIVOT], points[j, _LOWER], points[j, _UPPER] = pivot, down * pivot, upper
    for number in range(2 * substeps):
        if number % 4 == 2 and len(grid.jumps):
            _jump(values, spare, width, grid, 2 * length / substeps)
        _stage(values, spare, width, points, 1.0 if number % 2 else 1 / _GAMMA - 1)
