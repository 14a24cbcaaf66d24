"""The backward induction: one kernel for the short rate alone and for the rate with the firm.

Values are held in rows of rates, with a row for each value of the firm, or one row without a firm.
Each is held times today's discount factor and a weight w(t), the market's probability of survival
over the grid's. So the grid only says how outcomes are spread: its probability of default and its
expected recovery are the market's at every step, and a bond whose options are never used has the
bullet's price.
"""

import math
from typing import Final

import numpy as np

from engine.numerics.arrays import Array
from engine.numerics.compiler import entry_point, inlined, kernel
from engine.pricers.options import rate_factor as rate
from engine.pricers.options import time_grid as node
from engine.pricers.options.firm_grid import START, FirmGrid
from engine.pricers.options.firm_step import cut_off, step_back

# The columns of the market's curves, which have a row for each time node.
DISCOUNT: Final = 0
SURVIVAL: Final = 1
RECOVERED: Final = 2  # E[P(τ) R; τ ≤ t]
CURVES: Final = 3

# The weighted amounts at a time node and in the step that follows it, and the grid's own law.
_DUE: Final = 0  # whether or not an option is used
_CALL: Final = 1
_PUT: Final = 2
_EARLY: Final = 3  # paid at the start of the step, to a bond that goes on
_LATE: Final = 4  # paid at its end
_ON_BARRIER: Final = 5  # what a default there pays
_FLOATING: Final = 6  # the face on which the step's rate accrues, if it survives to the coupon
_GRID_SURVIVAL: Final = 7
_GRID_DEFAULTS: Final = 8  # each counted as its recovery over that on the barrier
_AMOUNTS: Final = 9

_LEAST_SURVIVAL: Final = 1e-10


def roll_back(
    nodes: Array, rates: rate.RateGrid, curves: Array, rest: float, clock: Array, firm: FirmGrid
) -> float:
    """Today's value, per unit of face.

    `rest` is today's value of any payments after the last node, less par then, and `clock` is the
    firm's time at each node.
    """
    margin = max(rates.widest, 4)
    room = np.zeros((4, (max(len(firm.points), 1) + 2) * margin + 8))
    amounts = np.zeros((len(nodes), _AMOUNTS))
    return _roll_back(room, margin, amounts, nodes, rates.rows, curves, rest, clock, *firm)


@kernel
def _step_pairs(values: Array, spare: Array, firm: FirmGrid, start: float, end: float) -> None:
    """A step of the firm alone, for two values at each point: of survival, and of defaults."""
    step_back(values, spare, 2, firm, start, end)


@inlined
def _alive(amounts: Array, curves: Array, k: int) -> float:
    """The grid's probability of survival to a node, kept from vanishing before the market's.

    It is 1 without a firm, even where a negative spread makes the market's figure more than that.
    """
    least = max(min(curves[k, SURVIVAL], 1.0) / 4, _LEAST_SURVIVAL)
    return float(max(amounts[k, _GRID_SURVIVAL], least))


@kernel
def _fill_law(amounts: Array, values: Array, spare: Array, firm: FirmGrid, clock: Array) -> None:
    """The grid's own law of default at every node, by one sweep.

    With a fixed barrier the steps commute, so they may be taken in order of time. With a rising
    one the diffusion is symmetric, so the same steps carry today's weights forward.
    """
    count, forward = len(firm.points), firm.rise > 0
    for j in range(count):
        values[2 * j], values[2 * j + 1] = firm.points[j, START] if forward else 1.0, 0.0
    spare[0], spare[1] = 0.0, 1.0
    for k in range(len(amounts)):
        survival, defaults = 1.0, 0.0
        if count and k:
            _step_pairs(values, spare, firm, clock[k - 1], clock[k])
            cut_off(values, spare, 2, firm, clock[k - 1], clock[k])
            survival = 0.0
            for j in range(count):
                weight = 1.0 if forward else firm.points[j, START]
                survival += weight * values[2 * j]
                defaults += weight * values[2 * j + 1]
        amounts[k, _GRID_SURVIVAL] = survival
        amounts[k, _GRID_DEFAULTS] = 1 - survival if forward else defaults


@kernel
def _fill_amounts(
    amounts: Array, nodes: Array, curves: Array, rest: float, recovery: float
) -> None:
    """What the bond pays at each node and in each step, weighted.

    The recovery that the grid's defaults leave unpaid, such as the background's, is paid half at
    each end of the step. A floating coupon is paid as its forward, and each step adds the change
    that its own rate makes to the coupon.
    """
    last = len(nodes) - 1
    start = end = 0  # of the period
    weight = 1.0
    for k in range(last + 1):
        own, discount, outstanding = amounts[k], curves[k, DISCOUNT], nodes[k, node.OUTSTANDING]
        due, put = nodes[k, node.PAYMENT] * discount, nodes[k, node.PUT] * discount
        if k and nodes[start, node.FLOATS]:
            accrued = nodes[start, node.OUTSTANDING] * (curves[start, DISCOUNT] - discount)
            due, put = (due + accrued, put) if k == end else (due, put + accrued)
        own[_DUE], own[_PUT] = due * weight, put * weight
        own[_CALL] = nodes[k, node.CALL] * discount * weight
        alive = _alive(amounts, curves, k)
        if k == last:
            own[_EARLY] = outstanding * discount * weight + rest / alive
            break
        if k == end:
            start, end = k, k + 1
            while end < last and not nodes[end, node.ENDS_PERIOD]:
                end += 1
        later = curves[k + 1, SURVIVAL] / _alive(amounts, curves, k + 1)
        paid = recovery * math.sqrt(discount * curves[k + 1, DISCOUNT]) * (weight + later) / 2
        unpaid = curves[k + 1, RECOVERED] - curves[k, RECOVERED]
        unpaid -= paid * (amounts[k + 1, _GRID_DEFAULTS] - own[_GRID_DEFAULTS])
        if abs(unpaid) > alive * discount:  # the grid's survival is lost in its error
            alive = max(alive, min(abs(unpaid) / discount, 1.0))
        own[_EARLY] = own[_LATE] = outstanding / alive * unpaid / 2
        if nodes[k, node.FLOATS]:
            at_coupon = curves[end, SURVIVAL] / _alive(amounts, curves, end)
            own[_FLOATING] = outstanding * curves[start, DISCOUNT] * at_coupon
        own[_ON_BARRIER], weight = outstanding * paid, later


@inlined
def _rounding(excess: float, squared_slope: float, curvature: float) -> float:
    """What max(excess, 0) gains if it is averaged around a point by Keys's (1981) cubic kernel.

    The price then does not depend on where between two points the exercise boundary falls, and as
    the kernel has no second moment, it gains no bias of second order. The boundary is the root of
    the parabola with that slope and curvature, per cell; the kernel reaches two cells.
    """
    on_boundary = max(squared_slope - 2 * excess * curvature, 0.0)  # the squared slope there
    cells = 1 / math.sqrt((squared_slope + on_boundary) / 2 + 1e-300)  # for a unit of excess
    slope = on_boundary * cells * (1.5 - 0.5 * on_boundary * cells * cells)  # Newton's square root
    outer = max(2 - abs(excess) * cells, 0.0)
    inner = max(outer - 1, 0.0)
    return slope * (outer**4 * (outer * (1 / 40) - 1 / 24) + inner**4 * (1 / 12 - inner * 0.1))


@kernel
def _exercise(
    target: Array,
    source: Array,
    at: int,
    rows: int,
    width: int,
    strike: float,
    side: float,
    due: float,
) -> None:
    """Use a call (`side` 1) or a put (−1) in the rows that start `at`, then add what is due.

    Points on the grid's edge are not rounded.
    """
    along, across = min(width - 1, 1), width if rows > 1 else 0
    out, own = target[at:], source[at:]
    left, right = source[at - along :], source[at + along :]
    under, over = source[at - across :], source[at + across :]
    for i in range(rows * width):
        value, excess = own[i], own[i] - strike
        squared_slope = ((right[i] - left[i]) ** 2 + (over[i] - under[i]) ** 2) / 4
        curvature = left[i] + right[i] + under[i] + over[i] - 4 * value
        rounding = _rounding(excess, squared_slope, curvature)
        out[i] = (strike if side * excess > 0 else value) - side * rounding + due
    for step, count in ((width, along * rows), (1, across)):
        for n in range(count):
            for i in (n * step, rows * width - 1 - n * step):
                out[i] = (strike if side * (own[i] - strike) > 0 else own[i]) + due


@entry_point
def _roll_back(
    room: Array,
    margin: int,
    amounts: Array,
    nodes: Array,
    rates: Array,
    curves: Array,
    rest: float,
    clock: Array,
    points: Array,
    jumps: Array,
    substeps: float,
    recovery: float,
    barrier: float,
    rise: float,
) -> float:
    """Rows start `margin` into the workspace, so that a point's neighbours can always be read."""
    firm, last = FirmGrid(points, jumps, substeps, recovery, barrier, rise), len(nodes) - 1
    values, spare, discounts, to_coupon = room[0], room[1], room[2], room[3]
    _fill_law(amounts, values, spare, firm, clock)
    _fill_amounts(amounts, nodes, curves, rest, recovery)
    rows, width = max(len(points), 1), int(rates[last, rate.WIDTH])
    for i in range(margin + rows * width):
        values[i] = 0.0

    for k in range(last, -1, -1):
        own = amounts[k]
        if own[_FLOATING]:  # the probability of survival to the coupon, at each point
            for i in range(2 * rows if nodes[k + 1, node.ENDS_PERIOD] else 0):
                to_coupon[i] = 1.0
            if rows > 1:
                spare[0] = spare[1] = 0.0
                cut_off(to_coupon, spare, 2, firm, clock[k], clock[k + 1])
                _step_pairs(to_coupon, spare, firm, clock[k], clock[k + 1])
        if rows > 1 and k < last:
            for i in range(margin, margin + width):
                spare[i] = own[_ON_BARRIER]
            cut_off(values[margin:], spare[margin:], width, firm, clock[k], clock[k + 1])
            step_back(values[margin:], spare[margin:], width, firm, clock[k], clock[k + 1])
        if rows > 1 and k == 0:
            for i in range(margin, margin + width):
                total = 0.0
                for j in range(rows):
                    total += points[j, START] * values[i + j * width]
                values[i] = total
            rows = 1

        for _ in range(int(rates[k, rate.PASSES])):
            rate.diffuse(spare[margin:], values[margin:], rows, width, rates[k])
            values, spare = spare, values
        if rates[k, rate.STRIDE] and k < last:
            rate.interpolate(spare[margin:], values[margin:], rows, width, rates[k])
            values, spare, width = spare, values, int(rates[k, rate.WIDTH])
        rate.fill_discounts(discounts, width, rates[k, rate.DISCOUNT], rates[k, rate.RATIO])

        may_call, may_put = nodes[k, node.CALL] < math.inf, nodes[k, node.PUT] > -math.inf
        early, late = own[_EARLY] + (0.0 if may_call or may_put else own[_DUE]), own[_LATE]
        for row in range(rows):
            line, floating = values[margin + row * width :], own[_FLOATING] * to_coupon[2 * row]
            for i in range(width):
                line[i] = discounts[i] * (line[i] + (late - floating)) + (early + floating)
        if may_call:
            due = 0.0 if may_put else own[_DUE]
            _exercise(spare, values, margin, rows, width, own[_CALL], 1.0, due)
            values, spare = spare, values
        if may_put:
            _exercise(spare, values, margin, rows, width, own[_PUT], -1.0, own[_DUE])
            values, spare = spare, values
    return float(values[margin])
