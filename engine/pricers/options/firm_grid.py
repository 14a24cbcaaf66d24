"""The firm's value on a grid.

The state is z = ln(V/H), with dz = drift dτ + σ dW + jumps on the firm's clock τ, and default at
z ≤ 0. The grid's points are smooth functions of the firm, so a small move of the firm moves the
price smoothly too.
"""

import math
from collections.abc import Callable
from typing import Final, NamedTuple

import numpy as np

from engine.numerics.arrays import Array
from engine.numerics.compiler import entry_point
from engine.structural.model.jumps import JumpLaw

# The columns of a point. The diffusion is M ∂V/∂τ = A V, with tridiagonal M and A whose rows sum
# to 1 and to 0.
START: Final = 0  # the point's weight in today's value
_DRIFT: Final = 1
VARIANCE: Final = 2
DOWN: Final = 3  # A
UP: Final = 4
MASS_DOWN: Final = 5  # M
MASS_UP: Final = 6
PIVOT: Final = 7  # the factors of M − γΔA, for the step in hand
LOWER: Final = 8
UPPER: Final = 9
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
_MOST_STEPS_A_YEAR: Final = 200.0
_STEADY_FALL: Final = 250.0  # −drift × distance / variance, from which the grid falls too
_JUMPS_A_STEP: Final = 0.08  # at level 0
_FALLING_STEP: Final = 0.02  # years: a falling grid resolves the diffusion of so long, at level 0
_MOST_POINTS_A_DEVIATION: Final = 20
_DEPTHS: Final = -np.log(np.linspace(1.0, 0.0, 33)[:-1] ** 2)  # under the barrier, for recoveries
_NO_JUMPS: Final = np.empty((0, 0))


class Firm(NamedTuple):
    """A firm that defaults at first passage, as plain numbers."""

    start: float  # z today, which is positive
    drift: float
    volatility: float
    jumps: JumpLaw | None
    recovery: Callable[[float], float]  # the bond's, in a default at that z


class FirmGrid(NamedTuple):
    """The firm's moves between the points of a grid."""

    points: Array  # a row for each, from the lowest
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
    places = np.empty(int(_MOST_POINTS / refinement))
    spacings = _SPACING * local * math.sqrt(first_step), _BARRIER_SPACING * local
    places = places[: _fill_places(places, start, top, *spacings, falling, refinement)]

    points = np.zeros((len(places), _COLUMNS))
    points[:, _DRIFT], points[:, VARIANCE] = drift, volatility**2
    jumps = _jumps(points, places, law, firm.recovery) if law else _NO_JUMPS
    _fill_points(points, places, start)
    substeps = max(_STEPS_A_YEAR, intensity / _JUMPS_A_STEP, falling * abs(drift))
    substeps = min(substeps, _MOST_STEPS_A_YEAR)
    return FirmGrid(points, jumps, max(substeps * 2**level, 2 * intensity), firm.recovery(0.0))


def _falling_grid(firm: Firm, horizon: float, first_step: float, level: int) -> FirmGrid:
    """For a firm that falls steadily to its barrier: even points that fall with it.

    The barrier then rises through them, and the drift, which would blur a fixed grid, is exact.
    """
    fall, volatility, refinement = -firm.drift, firm.volatility, 2 ** (-level / 2)
    spacing = refinement * volatility * math.sqrt(min(first_step, _FALLING_STEP))
    spacing = max(spacing, refinement * volatility * math.sqrt(horizon) / _MOST_POINTS_A_DEVIATION)
    middle = math.ceil(_DEVIATIONS * volatility * math.sqrt(horizon) / spacing) + 3
    points = np.zeros((2 * middle + 1, _COLUMNS))
    points[:, VARIANCE] = (volatility / spacing) ** 2
    _fill_points(points, np.arange(2.0 * middle + 1), middle)
    points[:, START] = np.arange(len(points)) == middle
    barrier, rise = middle - firm.start / spacing, fall / spacing
    return FirmGrid(points, _NO_JUMPS, _STEPS_A_YEAR * 2**level, firm.recovery(0.0), barrier, rise)


@entry_point
def _fill_places(
    places: Array,
    start: float,
    top: float,
    at_start: float,
    at_barrier: float,
    falling: float,
    refinement: float,
) -> int:
    """March up from the barrier. `falling` is the density that a fall from the start needs."""
    z, count = 0.0, 0
    while count < len(places):
        places[count] = z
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


def _jumps(points: Array, places: Array, law: JumpLaw, recovery: Callable[[float], float]) -> Array:
    """The rates of jumps between points, with values taken as a parabola in each cell.

    A jump that ends in the two cells around its start joins the drift and the variance instead.
    One that ends under the barrier counts as ending on it, in proportion to what it recovers.
    """
    sizes = places - places[:, None]
    below, own = law.cdf(sizes), np.arange(1, len(places))
    mass, mean, square = np.diff([below, *(law.partial_moment(n, sizes) for n in (1, 2))])
    above = np.minimum(own + 1, len(places) - 1)
    cells = np.array([sizes[own, own - 1], sizes[own, above]])
    points[1:, _DRIFT] += law.intensity * np.diff(law.partial_moment(1, cells), axis=0)[0]
    points[1:, VARIANCE] += law.intensity * np.diff(law.partial_moment(2, cells), axis=0)[0]
    for part in (mass, mean, square):
        part[own, own - 1] = part[own[:-1], own[:-1]] = 0.0

    upper = (mean - sizes[:, :-1] * mass) / np.diff(places)
    rates = np.zeros_like(sizes)
    rates[:, :-1] = mass - upper
    rates[:, 1:] += upper
    rates[:, -1] += 1 - below[:, -1]
    rates[own, own] -= 1 - below[own, above] + below[own, own - 1]
    low, high = sizes[:, :-1], sizes[:, 1:]
    rates += (square - (low + high) * mean + low * high * mass) @ _half_curvatures(places)
    if on_barrier := recovery(0.0):
        paid = np.array([recovery(-depth) for depth in (*_DEPTHS, math.inf)])
        deeper = law.cdf(-places[:, None] - _DEPTHS)
        rates[:, 0] += deeper @ np.diff((paid[1:] + paid[:-1]) / 2, prepend=0.0) / on_barrier
    return np.asarray(law.intensity * rates)


def _half_curvatures(places: Array) -> Array:
    """The weights of V''/2 in each cell: the mean of its ends', leaving out the barrier's value."""
    slopes = np.diff(np.eye(len(places)), axis=0) / np.diff(places)[:, None]
    inner = np.diff(slopes, axis=0) / (places[2:] - places[:-2])[:, None]
    at_places = inner[np.clip(np.arange(-1, len(places) - 1), 1, len(inner) - 1)]
    return np.asarray((at_places[1:] + at_places[:-1]) / 2)


@entry_point
def _fill_points(points: Array, places: Array, start: float) -> None:
    """Choose each row of M and A so that it is exact for polynomials of degree 4.

    Where the drift is too strong for the spacing, M turns smoothly into the upwind weights ⅔ and ⅓,
    which are exact for cubics and add no variance. The last point reflects.
    """
    # Very near the barrier, the paths that survive have one law, and the market gives their number.
    last, cell, start = len(places) - 1, 0, math.hypot(start, places[1] / 2)
    for j in range(1, last + 1):
        under = places[j] - places[j - 1]
        over = places[j + 1] - places[j] if j < last else under
        drift, least = points[j, _DRIFT], points[j, _DRIFT] * max(under, over)
        half = math.sqrt(math.sqrt(points[j, VARIANCE] ** 4 + least**4 + 1e-120)) / 2
        if j == last:
            points[j, DOWN] = (half + max(-drift, 0.0) * under) / under**2
            break
        # With L the generator: A gives 0 for c = (z + under) z (z − over) and for q = z c, so
        # M L c and M L q must be 0 too. These are L c and L q at the three points.
        span = under + over
        c_under = drift * under * span - 2 * half * (under + span)
        c_own = 2 * half * (under - over) - drift * under * over
        c_over = drift * over * span + 2 * half * (over + span)
        q_under = 2 * half * under * span - under * c_under
        q_own = -2 * half * under * over
        q_over = 2 * half * over * span + over * c_over
        down, up = c_over * q_own - c_own * q_over, c_own * q_under - c_under * q_own
        total = down + up + c_under * q_over - c_over * q_under
        resolved = points[j, VARIANCE] / (2 * half)
        down = resolved * down / total + (1 - resolved) * (drift < 0) / 3
        up = resolved * up / total + (1 - resolved) * (drift > 0) / 3
        variance = points[j, VARIANCE] + 2 * drift * (up * over - down * under)
        points[j, MASS_DOWN], points[j, MASS_UP] = down, up
        points[j, DOWN] = (variance - drift * over) / (under * span)
        points[j, UP] = (variance + drift * under) / (over * span)
        if places[j] <= start:
            cell = j
    first = min(max(cell - 2, 0), last - 5)
    for j in range(first, first + 6):
        weight = 1.0
        for other in range(first, first + 6):
            if other != j:
                weight *= (start - places[other]) / (places[j] - places[other])
        points[j, START] = weight
