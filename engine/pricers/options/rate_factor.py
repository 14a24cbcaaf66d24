"""The Hull-White short rate on a grid, and one step back in it.

The state is x = r − f(0, t), whose variance is y(t) = σ² (1 − e^(−2at)) / 2a. Values are held
times today's discount factor P(0, t). With B = (1 − e^(−aΔ)) / a, a step of Δ is exactly

    V(t, x) = exp(−B x − B² y(t) / 2) E[V(t + Δ, e^(−aΔ) (x + B y(t)) + √y(Δ) Z)]

(Hull and White, 1990, under the forward measure). The curve does not enter, so one grid serves
every curve and spread. Each node of the grid follows its own mean, which leaves the expectation a
convolution with one stencil. Values are interpolated only when that has made the grid too coarse,
too wide or too narrow.

The grid also shifts by part of a cell at each step, in a golden-ratio sequence. An exercise
boundary that stands still then falls at every place between two points in turn, and what that place
does to the price averages out. Without this, a callable bond's convexity is mostly noise.
"""

import math
from typing import Final, NamedTuple

import numpy as np

from engine.numerics.arrays import Array
from engine.numerics.compiler import entry_point, inlined, kernel
from engine.pricers.options.time_grid import PACE, TIME
from engine.spec.terms import RateModel

# The columns of a row, for the grid at a time node and the step from it to the next.
WIDTH: Final = 0  # the number of points
PASSES: Final = 1  # of the stencil
MEAN: Final = 2  # of each pass, in spacings of the next node's grid
VARIANCE: Final = 3
OFFSET: Final = 4  # where the first point then lies in that grid
STRIDE: Final = 5  # and how far apart the points lie; 0 if they need no interpolation
DISCOUNT: Final = 6  # the exponential above at the first point
RATIO: Final = 7  # and its ratio from one point to the next
COLUMNS: Final = 8

REACH: Final = 3  # of the stencil, in points
_LANES: Final = 8  # widths are multiples of this, so that no vector loop has a remainder
_DEVIATIONS: Final = 3.8  # that the grid covers on each side at level 0
_SLACK: Final = 1.2  # the spacing stays within this factor of the one wanted
_MOST_VARIANCE: Final = 1.3  # of a pass; the stencil is stable up to 1.6
_POINTS_A_DEVIATION: Final = 2.0
_GOLDEN: Final = (math.sqrt(5) - 1) / 2
_MOST_GROWTH: Final = 0.4  # of the log of a zero-coupon bond's price, from one point to the next
_MOST_LOG_VOLATILITY: Final = 6.0  # the grid follows no bond whose log price varies more


class RateGrid(NamedTuple):
    """The grid at each time node. Today's is the one point x = 0."""

    rows: Array
    widest: int


def rate_grid(nodes: Array, model: RateModel, level: int, spacing: float) -> RateGrid:
    """The grid for those time nodes. Each level divides the spacing by √2.

    `spacing` is in standard deviations of a step's move.
    """
    rows = np.empty((len(nodes), COLUMNS))
    return RateGrid(
        rows, _fill(rows, nodes, model.volatility, model.mean_reversion, level, spacing)
    )


@inlined
def _decayed(rate: float, t: float) -> float:
    """∫ e^(−rate s) ds from 0 to t."""
    return -math.expm1(-rate * t) / rate if rate * t > 1e-12 else t


@entry_point
def _fill(
    rows: Array, nodes: Array, volatility: float, reversion: float, level: int, cell: float
) -> int:
    """Lengths are in units of σ, so the grid hardly depends on it."""
    last, refinement = len(nodes) - 1, 2.0 ** (-level / 2)
    deviations, maturity = _DEVIATIONS + 0.3 * level, nodes[last, TIME]
    first, spacing, width, widest, wanted = 0.0, 1.0, 1, 1, math.inf
    for k in range(last, -1, -1):
        t = nodes[k, TIME]
        step = nodes[min(k + 1, last), TIME] - t
        variance, duration = _decayed(2 * reversion, t), _decayed(reversion, step)
        deviation, growth = math.sqrt(variance), math.exp(reversion * step)
        cells = duration * (1 + 1 / growth) / (2 * spacing**2) if width > 1 else 0.0
        passes = math.ceil(cells / _MOST_VARIANCE)
        rows[k, PASSES], rows[k, VARIANCE] = passes, cells / max(passes, 1)
        shift = (k * _GOLDEN % 1 - (k + 1) * _GOLDEN % 1) * (passes > 0)
        rows[k, MEAN], first = shift / max(passes, 1), first + shift * spacing
        first, spacing = first * growth - volatility * variance * duration, spacing * growth
        rows[k, OFFSET] = rows[k, STRIDE] = 0.0
        if volatility > 0 and k > 0:
            # Later payments weigh the low rates most, by the volatility of their log price.
            longest = min(
                _decayed(reversion, maturity - t) * volatility, _MOST_LOG_VOLATILITY / deviation
            )
            wanted = min(
                wanted,
                refinement * cell * math.sqrt(nodes[k, PACE]),
                refinement * deviation / _POINTS_A_DEVIATION,
                refinement * _MOST_GROWTH / longest,
            )
            low, high = -deviations * deviation - variance * longest, deviations * deviation
            covered = first + spacing < low and high < first + (width - 2) * spacing
            needed = (high - low) / spacing + 2 * REACH
            if not covered or spacing > wanted * _SLACK or width > 1.2 * needed + _LANES:
                finer = wanted / _SLACK if k == last or spacing > wanted else spacing
                width = _LANES * math.ceil(((high - low) / finer + 2 * REACH) / _LANES)
                start = (low + high - (width - 1) * finer) / 2
                rows[k, OFFSET], rows[k, STRIDE] = (start - first) / spacing, finer / spacing
                first, spacing = start, finer
        elif width > 1:
            rows[k, OFFSET], rows[k, STRIDE] = -first / spacing, 1.0
            first, width = 0.0, 1
        exposure = volatility * duration
        rows[k, WIDTH], rows[k, RATIO] = width, math.exp(-exposure * spacing)
        rows[k, DISCOUNT] = math.exp(-exposure * (first + exposure * variance / 2))
        widest = max(widest, width)
    return widest


@kernel
def diffuse(target: Array, source: Array, rows: int, width: int, grid: Array) -> None:
    """Convolve each row with the seven weights that have a normal law's first seven moments.

    They are the expectation of Stirling's interpolation formula. The three points at either end of
    a row stay as they are.
    """
    m1, variance = grid[MEAN], grid[VARIANCE]
    m2 = m1 * m1 + variance
    m3 = m1 * (m2 + 2 * variance)
    m4 = m1 * m3 + 3 * variance * m2
    m5 = m1 * m4 + 4 * variance * m3
    m6 = m1 * m5 + 5 * variance * m4
    fourth, even3 = (m4 - m2) * (1 / 24), (m6 - 5 * m4 + 4 * m2) * (1 / 720)
    third, odd3 = (m3 - m1) * (1 / 12), (m5 - 5 * m3 + 4 * m1) * (1 / 240)
    even2, even1 = fourth - 6 * even3, m2 / 2 - 4 * fourth + 15 * even3
    odd2, odd1 = third - 4 * odd3, m1 / 2 - 2 * third + 5 * odd3
    centre, inner = 1 - 2 * (even1 + even2 + even3), target[REACH:]
    for i in range(rows * width):
        lower = (even3 - odd3) * source[i] + (even2 - odd2) * source[i + 1]
        upper = (even3 + odd3) * source[i + 6] + (even2 + odd2) * source[i + 5]
        lower += (even1 - odd1) * source[i + 2] + centre * source[i + 3]
        inner[i] = lower + (upper + (even1 + odd1) * source[i + 4])
    for row in range(rows):
        for i in range(REACH):
            left, right = row * width + i, (row + 1) * width - 1 - i
            target[left], target[right] = source[left], source[right]


@kernel
def interpolate(target: Array, source: Array, rows: int, old_width: int, grid: Array) -> None:
    """Each row at the means of that grid's points, by quintics; it is flat beyond its ends."""
    width = int(grid[WIDTH])
    for i in range(width):
        place = min(max(grid[OFFSET] + i * grid[STRIDE], 0.0), old_width - 1.0)
        start = min(max(int(place) - 2, 0), old_width - 6)
        s = place - start
        a, b, c = s * (s - 1), (s - 2) * (s - 3), (s - 4) * (s - 5)
        w0, w1 = (s - 1) * b * c * (-1 / 120), s * b * c * (1 / 24)
        w2, w3 = a * (s - 3) * c * (-1 / 12), a * (s - 2) * c * (1 / 12)
        w4, w5 = a * b * (s - 5) * (-1 / 24), a * b * (s - 4) * (1 / 120)
        for row in range(rows):
            v = source[row * old_width + start :]
            target[row * width + i] = (
                w0 * v[0] + w1 * v[1] + w2 * v[2] + w3 * v[3] + w4 * v[4] + w5 * v[5]
            )


@inlined
def fill_discounts(discounts: Array, width: int, first: float, ratio: float) -> None:
    """The step's discount factor at each point, over the curve's."""
    square = ratio * ratio
    a, b, c, d = first, first * ratio, first * square, first * square * ratio
    leap = square * square
    for i in range(0, width, 4):
        discounts[i], discounts[i + 1], discounts[i + 2], discounts[i + 3] = a, b, c, d
        a, b, c, d = a * leap, b * leap, c * leap, d * leap
