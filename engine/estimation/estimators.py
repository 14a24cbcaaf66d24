"""The KMV iteration and Duan's maximum likelihood, each as one equation in s = ln σ.

At a given σ the equity gives every V, and so n returns x over times Δ. With m = Σx / ΣΔ and
S = Σ (x − mΔ)² / Δ:

- KMV (Vassalou and Xing, 2004) is the fixed point of σ² = S / n.
- Duan (1994) maximises the equity's log likelihood, −n s − S / 2σ² − Σ ln(V N(d)).

Both are solved by Newton's method within a bracket, since the plain iteration crawls for a failing
firm. The slope of the equation gives the standard error, so it allows for V's depending on σ.
"""

import math
from typing import Final, NamedTuple

from engine.estimation.inversion import (
    ABOVE,
    BELOW,
    J_CURVATURE,
    J_SLOPE,
    Y_CURVATURE,
    Y_SLOPE,
    Y,
    interpolate,
    tabulate,
    weights_at,
)
from engine.numerics.arrays import Array
from engine.numerics.compiler import entry_point, inlined, kernel

_LEAST: Final = math.log(1e-8)  # of σ√horizon
_MOST: Final = math.log(1e3)
_SETTLED: Final = 1e-6  # a last step in s, which leaves an error of about its square


class Returns(NamedTuple):
    """Return i runs from `opens[i]` to `closes[i]`, which are positions in `table`."""

    opens: Array
    closes: Array
    strikes: Array  # the change in ln K
    spans: Array  # Δ, in years
    origin: float  # the u of the table's first row
    root_horizon: float
    table: Array  # room for `tabulate`


class Equation(NamedTuple):
    """Each equation is positive below its root."""

    iterative: float
    iterative_slope: float
    score: float
    score_slope: float
    mean: float  # m
    mean_slope: float
    years: float


@kernel
def _equation(returns: Returns, first: int, last: int, s: float, likelihood: bool) -> Equation:
    """For the returns from `first` up to `last`, on a table that is filled for this s."""
    table, count = returns.table, last - first
    years = x0 = x1 = x2 = x00 = x01 = x11 = x02 = j1 = j2 = 0.0
    y0 = y1 = y2 = 0.0
    for i in range(first, last):
        if i == first or returns.opens[i] != returns.closes[i - 1]:
            node, weights = weights_at(returns.opens[i])
            y0 = interpolate(table, Y, node, weights)
            y1 = interpolate(table, Y_SLOPE, node, weights)
            y2 = interpolate(table, Y_CURVATURE, node, weights)
        # a, b and c are the return, its slope and its curvature.
        a, b, c = returns.strikes[i] - y0, -y1, -y2
        node, weights = weights_at(returns.closes[i])
        y0 = interpolate(table, Y, node, weights)
        y1 = interpolate(table, Y_SLOPE, node, weights)
        if likelihood:
            y2 = interpolate(table, Y_CURVATURE, node, weights)
            j1 += interpolate(table, J_SLOPE, node, weights)
            j2 += interpolate(table, J_CURVATURE, node, weights)
        a, b, c, per_year = a + y0, b + y1, c + y2, 1 / returns.spans[i]
        years, x0, x1, x2 = years + returns.spans[i], x0 + a, x1 + b, x2 + c
        x00, x01 = x00 + a * a * per_year, x01 + a * b * per_year
        x11, x02 = x11 + b * b * per_year, x02 + a * c * per_year
    squares, half_slope = x00 - x0 * x0 / years, x01 - x0 * x1 / years
    half_curvature, precision = x11 + x02 - (x1 * x1 + x0 * x2) / years, math.exp(-2 * s)
    return Equation(
        math.log(squares / count) / 2 - s if squares > 1e-12 * x00 else -math.inf,
        half_slope / squares - 1,
        (squares - half_slope) * precision - count - j1,
        (4 * half_slope - 2 * squares - half_curvature) * precision - j2,
        x0 / years,
        x1 / years,
        years,
    )


@inlined
def _fit(returns: Returns, first: int, last: int, s: float, likelihood: bool, out: Array) -> bool:
    """Solve from s, and write a row of `fit_windows`. False if there is no root."""
    lowest, highest = math.inf, 0.0
    for i in range(first, last):
        lowest = min(lowest, returns.opens[i], returns.closes[i])
        highest = max(highest, returns.opens[i], returns.closes[i])
    shift = math.log(returns.root_horizon)
    low, high, near = _LEAST - shift, _MOST - shift, False
    s = min(max(s, low), high)
    for _ in range(200):
        width = math.exp(s + shift)
        tabulate(returns.table, int(lowest) - BELOW, int(highest) + ABOVE, returns.origin, width)
        at = _equation(returns, first, last, s, likelihood)
        # The likelihood is steep far from its peak, so KMV's equation leads the way there.
        near = likelihood and (near or abs(at.iterative) < 0.05)
        value, slope = (at.score, at.score_slope) if near else (at.iterative, at.iterative_slope)
        if not math.isfinite(value):
            return False
        step = -value / slope if slope < 0 else math.copysign(1.0, value)
        if abs(step) < _SETTLED:
            node, weights = weights_at(returns.closes[last - 1])
            y = interpolate(returns.table, Y, node, weights)
            volatility = math.exp(s + step)
            error = 1 / math.sqrt(-slope if near else 2 * (last - first) * slope * slope)
            through_volatility = (at.mean_slope + volatility**2) * error
            out[0], out[1] = volatility, at.mean + at.mean_slope * step + volatility**2 / 2
            out[2] = volatility * error
            out[3] = math.sqrt(volatility**2 / at.years + through_volatility**2)
            out[4] = y + step * interpolate(returns.table, Y_SLOPE, node, weights)
            return True
        if near or not likelihood:
            low, high = (s, high) if value > 0 else (low, s)
        ahead = s + min(max(step, -1.0), 1.0)
        s = ahead if low < ahead < high else (s + (high if step > 0 else low)) / 2
    return False


@entry_point
def fit_windows(
    returns: Returns, first: int, size: int, step: int, start: float, likelihood: bool, out: Array
) -> None:
    """Fit `size` returns for each row of `out`, from return `first` on, moving by `step`.

    A row holds σ, the drift, their standard errors and the last close's y, or NaN. `start` is a
    guess at σ.
    """
    s = math.log(start)
    for row in range(len(out)):
        begin = first + row * step
        if _fit(returns, begin, begin + size, s, likelihood, out[row]):
            s = math.log(out[row, 0])
        else:
            for column in range(out.shape[1]):
                out[row, column] = math.nan


@entry_point
def log_values(returns: Returns, volatility: float, positions: Array, out: Array) -> None:
    """y = ln(V/K) at each of the `positions`."""
    table = returns.table
    tabulate(table, 0, len(table) - 1, returns.origin, volatility * returns.root_horizon)
    for i in range(len(positions)):
        node, weights = weights_at(positions[i])
        out[i] = interpolate(table, Y, node, weights)
