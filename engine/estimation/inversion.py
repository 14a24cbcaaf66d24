"""The firm's value from its equity in Merton's model, for every observation at once.

With K the discounted debt and w = σ√horizon, y = ln(V/K) solves

    E/K = e^y N(d) − N(d − w),    d = y/w + w/2.

So at one σ, y is a smooth function of u = ln(E/K) alone. It is solved on an even grid in u, and
each observation is interpolated from six nodes, to about 1e-11: a few dozen roots serve any number
of observations. An observation's *position* is its u in units of the grid, from node 0.
"""

import math
from typing import Final

from engine.numerics.arrays import Array
from engine.numerics.compiler import inlined, kernel

SPACING: Final = 0.04
BELOW: Final = 2  # nodes used below an observation's own
ABOVE: Final = 3

# The table's columns. A slope or a curvature is in ln σ, and J = y + ln N(d) = ln(∂E/∂y / K).
Y: Final = 0
Y_SLOPE: Final = 1
Y_CURVATURE: Final = 2
J_SLOPE: Final = 3
J_CURVATURE: Final = 4
COLUMNS: Final = 5

Weights = tuple[float, float, float, float, float, float]

_ROOT_HALF: Final = math.sqrt(0.5)
_ROOT_TWO_PI: Final = math.sqrt(2 * math.pi)
_LEAST_D: Final = -30.0  # N(d) is still a float


@inlined
def _normal(d: float) -> float:
    return 0.5 * math.erfc(-d * _ROOT_HALF)


@kernel
def tabulate(table: Array, first: int, last: int, origin: float, width: float) -> None:
    """Fill the rows from `first` to `last`, where row 0 is at u = `origin`, for w = `width`.

    ln E is concave in y, so Newton's method on it converges from the tangent at the node above.
    """
    y = math.log1p(math.exp(origin + last * SPACING))
    for node in range(last, first - 1, -1):
        u, slope = origin + node * SPACING, 1.0
        for _ in range(60):
            y = max(y, u, width * (_LEAST_D - width / 2))
            d = y / width + width / 2
            delta = math.exp(y) * _normal(d)
            call = delta - _normal(d - width)
            gap, slope = u - math.log(call), call / delta
            y += gap * slope
            if abs(gap) < 1e-6:
                break
        d = y / width + width / 2
        mills = math.exp(-d * d / 2) / (_ROOT_TWO_PI * _normal(d))  # −∂y/∂w
        bend, d_slope = mills * (mills + d), width - mills - d
        table[node, Y] = y
        table[node, Y_SLOPE] = -width * mills
        table[node, Y_CURVATURE] = width * (bend * d_slope - mills)
        table[node, J_SLOPE] = -bend
        table[node, J_CURVATURE] = (bend * (2 * mills + d) - mills) * d_slope
        y -= SPACING * slope


@inlined
def weights_at(position: float) -> tuple[int, Weights]:
    """The first of the six nodes around a position, and Lagrange's weights on them."""
    node = int(position)
    t = position - node
    low, middle, high = (t + 2) * (t + 1), t * (t - 1), (t - 2) * (t - 3)
    return node - BELOW, (
        (t + 1) * middle * high * (-1 / 120),
        (t + 2) * middle * high * (1 / 24),
        low * (t - 1) * high * (-1 / 12),
        low * t * high * (1 / 12),
        low * middle * (t - 3) * (-1 / 24),
        low * middle * (t - 2) * (1 / 120),
    )


@inlined
def interpolate(table: Array, column: int, node: int, weights: Weights) -> float:
    total = 0.0
    for k in range(6):
        total += weights[k] * table[node + k, column]
    return total
