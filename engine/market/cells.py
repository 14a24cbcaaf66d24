"""An issuer's default curve, as the running integrals that every leg is read from.

Time is cut into cells, in each of which the forward rate f is linear, and the background intensity
h and the panel of the structural law G are fixed. With P the discount factor, Λ = ∫h and
w = P e^(−Λ), an integration by parts gives the expectations over default by either cause up to t:

    E[P(τ)]          = wG + ∫ w (h + fG)
    E[P(τ) τ]        = twG + ∫ w (s (h + fG) − G)
    E[P(τ) (R − R₀)] = wX + ∫ w (f + h) X

They need no density, so defaults today or on test dates are no special case. The cells depend on
the issuer alone, so no instrument's price depends on another.
"""

import math
from typing import Final

from numpy.polynomial import legendre

from engine.market import panels
from engine.market.panels import polynomial_at, structural_default
from engine.numerics.arrays import Array
from engine.numerics.compiler import inlined, kernel
from engine.spec.requests import SAME_TIME

PAYMENT_LAG: Final = 0.02
"""No payment is this many years after its instrument's maturity."""

# The columns of a cell. The first four are also those of a row of the discount curve.
START: Final = 0
FORWARD: Final = 1
LOG_DISCOUNT: Final = 2
SLOPE: Final = 3  # of the forward rate in time
PANEL: Final = 4
SEGMENT: Final = 5  # of the background
INTENSITY: Final = 6
HAZARD: Final = 7  # Λ
DISCOUNTED: Final = 8  # the three integrals above, up to the cell's start
TIMED: Final = 9
EXCESS: Final = 10
COLUMNS: Final = 11

_PAIRS: Final = 3
_ROOTS, _WEIGHTS = (part[_PAIRS:].copy() for part in legendre.leggauss(2 * _PAIRS))
_STEP_DECAY: Final = 1.5  # (f + h) × the longest step that Gauss's rule takes
_FULL_DECAY: Final = 40.0
_MOST_STEPS: Final = 500


@kernel
def lay_out(cells: Array, law: Array, rates: Array, tenors: Array, horizon: float) -> int:
    """Cut time up to the horizon, and return the number of cells. `accumulate` fills them."""
    panel = rate = segment = count = 0
    t = 0.0
    while t <= horizon + SAME_TIME:
        while panel + 1 < len(law) and law[panel + 1, panels.START] <= t:
            panel += 1
        while rate + 1 < len(rates) and rates[rate + 1, START] <= t:
            rate += 1
        while segment + 1 < len(tenors) and tenors[segment] <= t:
            segment += 1
        for column in range(COLUMNS):
            cells[count, column] = 0.0
        cells[count, START], cells[count, SLOPE] = t, rates[rate, SLOPE]
        cells[count, FORWARD] = rates[rate, FORWARD] + rates[rate, SLOPE] * (t - rates[rate, START])
        cells[count, LOG_DISCOUNT] = log_discount(rates, rate, t)
        cells[count, PANEL], cells[count, SEGMENT] = panel, segment
        count += 1
        t = law[panel + 1, panels.START] if panel + 1 < len(law) else math.inf
        if rate + 1 < len(rates):
            t = min(t, rates[rate + 1, START])
        if segment + 1 < len(tenors):
            t = min(t, tenors[segment])
    return count


@kernel
def find(cells: Array, t: float) -> int:
    """The cell, panel or row of a discount curve that holds t, or that starts right after it."""
    low, high = 0, len(cells) - 1
    while low < high:
        middle = (low + high + 1) // 2
        if cells[middle, START] <= t + SAME_TIME:
            low = middle
        else:
            high = middle - 1
    return low


@inlined
def log_discount(cells: Array, cell: int, t: float) -> float:
    """ln P(t), for a time in that cell."""
    span = t - cells[cell, START]
    mean_forward = cells[cell, FORWARD] + cells[cell, SLOPE] * span / 2
    return float(cells[cell, LOG_DISCOUNT] - mean_forward * span)


@inlined
def hazard(cells: Array, cell: int, t: float) -> float:
    """Λ(t), for a time in that cell."""
    return float(cells[cell, HAZARD] + cells[cell, INTENSITY] * (t - cells[cell, START]))


@inlined
def _cosh_and_sinh(z: float) -> tuple[float, float]:
    """By their series, which are exact to rounding within a step and far quicker than `exp`."""
    square, even, odd = z * z, 1.0, 1.0
    for n in range(14, 0, -2):
        even = 1 + even * square * (1 / (n * (n - 1)))
        odd = 1 + odd * square * (1 / (n * (n + 1)))
    return even, z * odd


@inlined
def _integrals(law: Array, cells: Array, cell: int, t: float) -> tuple[float, float, float]:
    """The three integrals from 0 to a time in that cell."""
    start, forward, intensity = cells[cell, START], cells[cell, FORWARD], cells[cell, INTENSITY]
    discounted, timed, excess = cells[cell, DISCOUNTED], cells[cell, TIMED], cells[cell, EXCESS]
    panel, decay = int(cells[cell, PANEL]), forward + intensity
    used, slope = law[panel, panels.USED], cells[cell, SLOPE]
    length = _FULL_DECAY / decay if decay * (t - start) > _FULL_DECAY else t - start
    if length <= 0 or not (used or intensity):
        return discounted, timed, excess
    fastest = abs(decay) + abs(slope) * length
    steps = int(min(fastest * length / _STEP_DECAY, _MOST_STEPS)) + 1
    half = length / (2 * steps)
    for step in range(steps):
        middle = start + (2 * step + 1) * half
        scale = half * math.exp(log_discount(cells, cell, middle) - hazard(cells, cell, middle))
        for pair in range(_PAIRS):
            offset = half * _ROOTS[pair]
            even, odd = _cosh_and_sinh((decay + slope * (middle - start)) * offset)
            bend = math.exp(-slope * offset * offset / 2) if slope else 1.0
            for s, ratio in ((middle - offset, even + odd), (middle + offset, even - odd)):
                weight, tilt = scale * _WEIGHTS[pair] * ratio * bend, slope * (s - start)
                default = polynomial_at(law, panel, panels.DEFAULT, s) if used else 0.0
                rate = intensity + (forward + tilt) * default
                discounted += weight * rate
                timed += weight * (s * rate - default)
                if used > 1:
                    excess += weight * (decay + tilt) * polynomial_at(law, panel, panels.EXCESS, s)
    return discounted, timed, excess


@kernel
def accumulate(law: Array, cells: Array, intensities: Array, first: int, last: int) -> None:
    """Fill the cells from `first`, whose start is up to date, to `last`."""
    for cell in range(first, last + 1):
        cells[cell, INTENSITY] = intensities[int(cells[cell, SEGMENT])]
        if cell < last:
            end = cells[cell + 1, START]
            discounted, timed, excess = _integrals(law, cells, cell, end)
            cells[cell + 1, HAZARD], cells[cell + 1, EXCESS] = hazard(cells, cell, end), excess
            cells[cell + 1, DISCOUNTED], cells[cell + 1, TIMED] = discounted, timed


@inlined
def expectations(law: Array, cells: Array, cell: int, t: float) -> tuple[float, float, float]:
    """E[P(τ)], E[P(τ) τ] and E[P(τ) (R − R₀)], over τ ≤ t."""
    discounted, timed, excess = _integrals(law, cells, cell, t)
    panel = int(cells[cell, PANEL])
    if law[panel, panels.USED]:
        weight = math.exp(log_discount(cells, cell, t) - hazard(cells, cell, t))
        default = weight * structural_default(law, panel, t)
        discounted, timed = discounted + default, timed + t * default
        if law[panel, panels.USED] > 1:
            excess += weight * polynomial_at(law, panel, panels.EXCESS, t)
    return discounted, timed, excess
