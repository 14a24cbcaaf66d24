"""Which paths are drawn on a time grid, and how long its steps are.

A moving short rate needs a grid, and is the only thing that one biases. A clock of many steps gets
one too if its Sobol draws would otherwise be spent on a curve's tenors or on early maturities.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.numerics.arrays import Array
from engine.spec.rates import CirRates, VasicekRates, ZeroCurve
from engine.structural.model.clock import DISTRESS, EDOKKO_OCCUPATION, EDOKKO_RECOVERY
from engine.structural.model.firm import Model
from engine.structural.simulation.records import MAX_POINTS

_LEAST_STEPS, _WHOLE = 16, 8
_BIAS = 0.012  # per 100 of face


class Grid(NamedTuple):
    """Equal steps up to the horizon. Every `stride` of them ends at a point of the construction."""

    step: float = 0.0  # years; 0 if there is no grid
    std: float = 0.0  # of the firm's diffusion over a step
    steps: int = 0
    stride: int = 0
    order: NDArray[np.uint64] = np.zeros((0, 3), np.uint64)  # rows: a point, and those beside it
    bridges: Array = np.zeros((0, 2))  # rows: the right one's weight, and the standard deviation


def simulated_rates(model: Model) -> VasicekRates | CirRates | None:
    """The short rate, if it has to be followed along each path."""
    if model.rate is not None or model.rates_factor_out or model.in_default:
        return None
    return model.rates if isinstance(model.rates, VasicekRates | CirRates) else None


def grid_of(model: Model, maturities: Sequence[float], steps_per_year: int | None) -> Grid:
    rates, horizon = simulated_rates(model), maturities[-1]
    if rates is None and not _gains_from_a_grid(model, maturities):
        return Grid()
    if rates is None:
        steps = _LEAST_STEPS
    elif steps_per_year:
        steps = math.ceil(horizon * steps_per_year * (1 - 1e-12))
    else:  # rounded up, so that nearby models mostly share one grid
        wanted = max(horizon / _rate_step(model, rates, horizon) * (1 - 1e-12), _LEAST_STEPS)
        whole = _WHOLE * math.ceil(wanted / MAX_POINTS)
        steps = whole * math.ceil(wanted / whole)
    step, stride = horizon / steps, math.ceil(steps / MAX_POINTS)
    construction = _bisection(math.ceil(steps / stride), stride)
    return Grid(step, model.volatility * math.sqrt(step), steps, stride, *construction)


@lru_cache(maxsize=64)
def _bisection(points: int, stride: int) -> tuple[NDArray[np.uint64], Array]:
    """The end first, then the middle, then the quarters, for a variance of 1 a step."""
    order, bridges, gaps = [(points, 0, 0)], [(0.0, math.sqrt(points * stride))], [(0, points)]
    for left, right in gaps:
        if right - left > 1:
            middle = (left + right) // 2
            share = (middle - left) / (right - left)
            order.append((middle, left, right))
            bridges.append((share, math.sqrt(share * (right - middle) * stride)))
            gaps += [(left, middle), (middle, right)]
    return np.array(order, np.uint64), np.array(bridges)


def _gains_from_a_grid(model: Model, maturities: Sequence[float]) -> bool:
    if model.in_default or not model.volatility:
        return False
    rates, kind = model.rates, model.clock.kind
    bends = model.earns_rate and isinstance(rates, ZeroCurve) and rates.tenors[0] < maturities[-1]
    return (bends or len(maturities) > 2) and kind in (DISTRESS, EDOKKO_OCCUPATION, EDOKKO_RECOVERY)


def _rate_step(model: Model, rates: VasicekRates | CirRates, horizon: float) -> float:
    """The step at which the bias is about `_BIAS` for a bond that recovers nothing.

    The bias is a sum of terms in Δ², whose factors were fitted to prices on ladders of grids:
    `python -m benchmarks.accuracy grid` checks the result.
    """
    speed, volatility, longest = rates.mean_reversion, rates.volatility, 1.0
    if isinstance(rates, CirRates):  # a correlated rate should seldom reach 0 within a step
        usual = max(rates.initial_rate, rates.long_run_rate)
        longest = min(longest, usual / max(4 * abs(rates.correlation) * volatility**2, 1e-9))
        volatility *= math.sqrt(usual)
    shared = abs(rates.correlation) * volatility
    factor = 2 * shared + 4 * volatility**2 * min(horizon, 0.5 / max(speed, 1e-9))  # discounting
    if model.earns_rate:  # the firm's path is taken for a Brownian bridge within a step
        scale = max(model.volatility, volatility / 4, 0.02)
        roughness = 0.7 * shared / scale + 0.8 * (volatility / scale) ** 2
        factor += roughness * math.sqrt(max(speed, 1))
        factor += 0.5 * speed * abs(rates.initial_rate - rates.long_run_rate) / scale
    return max(min(math.sqrt(_BIAS / max(factor, 1e-9)), longest), 1 / 252)
