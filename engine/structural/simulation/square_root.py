"""One step of a CIR rate that is correlated with the firm.

The step is an increasing function of one normal draw. Near zero that ties it to the draw more
closely than the true rate is tied to its Brownian increment, which would leave a bias that falls
only as √Δ where the Feller condition fails. So the draw's correlation with the firm is scaled to
give the true covariance, η ∫ e^(−κ(Δ−s)) E[√r(s)] ds.
"""

import math
from functools import lru_cache
from typing import Final

import numpy as np
from numpy.polynomial import laguerre, legendre
from scipy import special

from engine.numerics.arrays import Array
from engine.numerics.compiler import inlined
from engine.spec.rates import CirRates
from engine.structural.simulation.normal import cdf

_CELLS: Final = 32
_SWITCH: Final = 1.5  # of variance / mean², between the two forms of the step
_LEGENDRE, _LAGUERRE = legendre.leggauss(6), laguerre.laggauss(12)
_LOG_STEP = 1.0
_ARGUMENTS = np.exp(np.arange(-26, 26, _LOG_STEP))


@inlined
def non_negative(mean: float, variance: float, z: float) -> float:
    """Andersen's quadratic-exponential step (2008): a draw with that mean and variance."""
    if mean <= 1e-100:
        return 0.0
    psi = variance / (mean * mean)
    if psi <= _SWITCH:
        squared = psi / (2 - psi + math.sqrt(2 * (2 - psi)))
        return mean * (1 + math.sqrt(squared) * z) ** 2 / (1 + squared)
    positive, tail = 2 / (psi + 1), max(cdf(-z), 1e-300)
    return mean / positive * math.log(positive / tail) if tail < positive else 0.0


@inlined
def scaled_correlation(table: Array, unit: float, rate: float) -> float:
    """Read `correlations` for a step from that rate."""
    place = _CELLS * math.sqrt(rate / (rate + unit))
    cell = min(int(place), _CELLS - 1)
    return float(table[cell] + (place - cell) * (table[cell + 1] - table[cell]))


@lru_cache(maxsize=32)  # most bumped models share one
def correlations(rates: CirRates, step: float, unit: float) -> Array:
    """The correlation to draw with, at equal steps of √(r / (r + unit)) from 0 to 1."""
    squares = np.linspace(0, 1, _CELLS + 1) ** 2
    start = unit * squares / np.maximum(1 - squares, 1e-6)
    speed, level = rates.mean_reversion, rates.long_run_rate
    roots = (_LEGENDRE[0] + 1) / 2  # in √(s/Δ), which makes the integrand smooth from r = 0
    times = step * roots**2
    weights = _LEGENDRE[1] * roots * np.exp(-speed * (step - times))
    persistence = special.exprel(-speed * step)
    weights *= step * persistence / weights.sum()
    true = rates.volatility * _mean_root(rates, start[:, None], times) @ weights
    mean = level + (start - level) * math.exp(-speed * step)
    average = level + (start - level) * persistence
    variance = (rates.volatility * persistence) ** 2 * step * average
    with np.errstate(all="ignore"):  # a rate that is stuck at 0 has no covariance to match
        ratio = true / (math.sqrt(step) * _covariance_with_draw(mean, variance))
    return np.asarray(np.clip(rates.correlation * np.where(np.isfinite(ratio), ratio, 1), -1, 1))


def _mean_root(rates: CirRates, start: Array, times: Array) -> Array:
    """E[√r(t)], as ∫ (1 − E[e^(−ur)]) u^(−3/2) du / 2√π, by the trapezoid rule in ln u."""
    decay = rates.mean_reversion * times
    kept, gained = start * np.exp(-decay), -rates.long_run_rate * np.expm1(-decay)
    scale = rates.volatility**2 * times * special.exprel(-decay) / 2
    u = _ARGUMENTS[:, None, None] / np.maximum(kept + gained + scale, 1e-200)
    y = np.maximum(scale * u, 1e-200)
    log_transform = -u * (kept / (1 + y) + gained * np.log1p(y) / y)
    terms = -np.expm1(log_transform) / np.sqrt(u)
    return np.asarray(terms.sum(axis=0) * _LOG_STEP / (2 * math.sqrt(math.pi)))


def _covariance_with_draw(mean: Array, variance: Array) -> Array:
    """Of `non_negative` and its z."""
    psi = variance / mean**2
    squared = psi / (2 - psi + np.sqrt(2 * (2 - psi)))
    sizes, weights = _LAGUERRE
    draws = -special.ndtri(np.outer(2 / (psi + 1), np.exp(-sizes)))
    quadratic, exponential = 2 * np.sqrt(squared) / (1 + squared), draws @ (sizes * weights)
    return np.asarray(mean * np.where(psi <= _SWITCH, quadratic, exponential))
