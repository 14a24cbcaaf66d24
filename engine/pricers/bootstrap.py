"""Match credit quotes with one flat intensity up to each maturity, from the shortest on.

A quote is an instrument whose value is known. Quotes that share a maturity share an intensity,
which makes their gaps sum to 0.
"""

import math
from typing import Final, NamedTuple

from engine.market.cells import PAYMENT_LAG, SEGMENT, accumulate, find, lay_out
from engine.numerics.arrays import Array
from engine.numerics.compiler import entry_point, kernel
from engine.pricers.leg_kernels import (
    EARNED,
    FIRST,
    MATURITY,
    ON_DEFAULT,
    PROMISED,
    STOP,
    default_leg,
    promised_leg,
)
from engine.spec.requests import SAME_TIME

MAX_INTENSITY: Final = 1000.0

# The rows of the targets, which have a column for each quote.
MULTIPLE: Final = 0  # of the promised leg
VALUE: Final = 1
BASIS_POINTS: Final = 2  # in one unit of value
_SETTLED: Final = 3  # the part of the promised leg that earlier intensities have fixed
_RESUME: Final = 4  # the first payment after that part
TARGET_ROWS: Final = 5

# The rows of the unknowns, which have a column for each maturity.
INTENSITY: Final = 0  # a guess, and then the answer
SLOPE: Final = 1  # of the gap in the intensity; 0 if it is not known
LOWEST: Final = 2
UNKNOWN_ROWS: Final = 3

_PRECISION: Final = 1e-12  # relative
_SHORT: Final = 1e-6
_FIRST_STEP: Final = 1e-3  # what a slope that was handed in counts as
_FIRST_SCANNED: Final = 1e-3


class Segment(NamedTuple):
    """The span of one unknown intensity, and all that its quotes are priced on."""

    law: Array
    cells: Array
    payments: Array
    terms: Array
    targets: Array
    unknowns: Array
    on_barrier: float
    number: int
    first_cell: int
    last_cell: int
    first_quote: int
    stop_quote: int


@kernel
def _gap(segment: Segment, intensity: float) -> float:
    """The sum, in basis points, by which the segment's quotes are missed at that intensity."""
    law, cells, payments, terms, targets, unknowns, on_barrier, k, first, last, low, high = segment
    unknowns[INTENSITY, k] = intensity
    accumulate(law, cells, unknowns[INTENSITY], first, last)
    gap = 0.0
    for i in range(low, high):
        resume, stop = int(targets[_RESUME, i]), int(terms[i, STOP])
        promised = targets[_SETTLED, i] + promised_leg(law, cells, payments, terms[i], resume, stop)
        value = targets[MULTIPLE, i] * promised
        value += default_leg(law, cells, payments, terms[i], on_barrier)
        gap += targets[BASIS_POINTS, i] * (value - targets[VALUE, i])
    return gap


@kernel
def _root(
    segment: Segment, h: float, slope: float, lowest: float, under: float, over: float
) -> tuple[float, float]:
    """The root and the slope there by the secant method, or NaN if it leaves the range.

    `under` and `over` are intensities whose gaps are below and above 0, or NaN.
    """
    before = gap_before = math.nan
    for step in range(200):
        gap = _gap(segment, h)
        under, over = (h, over) if gap < 0 else (under, h)
        slope = (gap - gap_before) / (h - before) if step else slope
        size, after = abs(h) + 1e-4, h - gap / slope
        # A secant step leaves an error of about its own length times that of the one before.
        earlier = abs(h - before) / size if step else _FIRST_STEP
        if abs(after - h) < _SHORT * size and abs(after - h) * earlier < _PRECISION * size:
            return min(max(after, lowest), MAX_INTENSITY), slope
        if abs(over - under) < _PRECISION * size:
            return h, slope
        if not (step or slope):
            after = h + 1e-3 * size
        elif not math.isnan(under + over):
            if step % 8 == 7 or not (after - under) * (after - over) < 0:
                after = (under + over) / 2
        elif step > 40 or not math.isfinite(after):
            break
        after = min(max(after, lowest), MAX_INTENSITY)
        if after == h:
            break
        before, gap_before, h = h, gap, after
    return math.nan, 0.0


@kernel
def _intensity(segment: Segment, guess: float, slope: float, lowest: float) -> tuple[float, float]:
    """The intensity that matches a segment's quotes, or else comes closest, and the slope there.

    A bond's price may fall and then rise to its recovery, so a failure is followed by a scan.
    """
    h, slope = _root(segment, max(guess, lowest), slope, lowest, math.nan, math.nan)
    if not math.isnan(h):
        return h, slope
    h, gap = lowest, _gap(segment, lowest)
    best, least = h, abs(gap)
    while h < MAX_INTENSITY:
        before, gap_before = h, gap
        h = min(max(2 * h, _FIRST_SCANNED), MAX_INTENSITY)
        gap = _gap(segment, h)
        if gap * gap_before < 0:
            under, over = (h, before) if gap < 0 else (before, h)
            return _root(segment, (h + before) / 2, 0.0, lowest, under, over)
        if abs(gap) < least * (1 - 1e-6) - 1e-9:
            best, least = h, abs(gap)
    return best, 0.0


@entry_point
def fill_intensities(
    unknowns: Array,
    legs: Array,
    workspace: Array,
    law: Array,
    rates: Array,
    tenors: Array,
    on_barrier: float,
    payments: Array,
    terms: Array,
    targets: Array,
    apart: bool,
) -> None:
    """Find the intensity up to each of `tenors`, the distinct maturities of quotes in order.

    If `apart`, each quote has a tenor and a flat intensity of its own, and its `legs` are filled.
    """
    cells, first, high = workspace, 0, 0
    for k in range(len(tenors)):
        low, high, own = high, high + 1, k if apart else 0
        while not apart and high < len(terms) and terms[high, MATURITY] <= tenors[k] + SAME_TIME:
            high += 1
        if apart or not k:
            ends = tenors[own : own + 1 if apart else len(tenors)]
            cells, first = (
                workspace[: lay_out(workspace, law, rates, ends, ends[-1] + PAYMENT_LAG)],
                0,
            )
            for cell in range(len(cells)):
                cells[cell, SEGMENT] += own
        while cells[first, SEGMENT] < k:
            first += 1
        for i in range(low, high):
            start = resume = int(terms[i, FIRST])
            while first and payments[EARNED, resume] < tenors[k - 1] - SAME_TIME:
                resume += 1
            targets[_SETTLED, i] = promised_leg(law, cells, payments, terms[i], start, resume)
            targets[_RESUME, i] = resume

        last = find(cells, terms[high - 1, MATURITY])
        segment = Segment(
            law, cells, payments, terms, targets, unknowns, on_barrier, k, first, last, low, high
        )
        guess, slope, lowest = unknowns[INTENSITY, k], unknowns[SLOPE, k], unknowns[LOWEST, k]
        unknowns[INTENSITY, k], unknowns[SLOPE, k] = _intensity(segment, guess, slope, lowest)
        accumulate(law, cells, unknowns[INTENSITY], first, last)
        if apart:
            start, stop = int(terms[k, FIRST]), int(terms[k, STOP])
            legs[PROMISED, k] = promised_leg(law, cells, payments, terms[k], start, stop)
            legs[ON_DEFAULT, k] = default_leg(law, cells, payments, terms[k], on_barrier)
