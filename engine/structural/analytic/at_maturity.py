"""Default at the maturity only: Merton (1974), and Zhou's (1997) theorems 1 and 2 for jumps.

ln V(T) is a normal variable plus the jumps. That holds under any deterministic rates, and under
Vasicek's, where prices are expectations under the forward measure and probabilities are not.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, assert_never

import numpy as np
from scipy import special

from engine.numerics import normal
from engine.spec.process import DoubleExponentialJumps, LognormalJumps
from engine.spec.rates import VasicekRates
from engine.structural.analytic import fourier
from engine.structural.claims.law import DefaultLaw, reaches_maturity
from engine.structural.model.discount import is_stochastic, vasicek_log_bond
from engine.structural.model.firm import Firm
from engine.structural.model.recovery import Outcome, outcome_over

_ROUNDING = 1e-14
_FEW_JUMPS = 2.0  # expected; for more, summing by arrays is quicker
_MOST_TERMS = 57


def law(firm: Firm, dates: Sequence[float]) -> DefaultLaw:
    if not reaches_maturity(firm, dates[-1]):
        return DefaultLaw()
    maturity, rates = firm.maturity, firm.rates
    mean = firm.start + firm.log_level + firm.drift * maturity
    variance = firm.volatility**2 * maturity
    if firm.earns_rate:
        mean -= firm.log_discount(maturity)
    if not (isinstance(rates, VasicekRates) and is_stochastic(rates)):
        return DefaultLaw(_shortfall(firm, mean, variance))
    rate_variance, covariance = _integrated_rate(rates, firm.volatility, maturity)
    if firm.earns_rate:
        mean += rate_variance / 2
        variance = max(variance + 2 * covariance + rate_variance, 0.0)
        covariance += rate_variance
    forward = _shortfall(firm, mean - covariance, variance)
    return DefaultLaw(_shortfall(firm, mean, variance), forward=forward)


def _integrated_rate(rates: VasicekRates, volatility: float, t: float) -> tuple[float, float]:
    """The variance of ∫r, η² ∫B², and its covariance with σW, ρση ∫B, for B = (1 − e^(−κt))/κ."""
    speed = rates.mean_reversion
    loading = -vasicek_log_bond(t, 1.0, speed, 0.0, 0.0)
    squared = 2 * vasicek_log_bond(t, 0.0, speed, 0.0, 1.0)
    plain = speed * squared + loading**2 / 2
    return rates.volatility**2 * squared, rates.correlation * volatility * rates.volatility * plain


def _shortfall(firm: Firm, mean: float, variance: float) -> Outcome:
    """The outcome of ln(V(T)/face) < 0, given the mean and variance of all but the jumps."""
    jumps, recovery = firm.jumps, firm.recovery
    if not variance and abs(mean) < _ROUNDING:
        mean = 0.0

    def without_jumps(low: float, high: float, powers: int) -> list[float]:
        return normal.band(mean, variance, low, min(high, 0.0), powers)

    if jumps is None:
        return outcome_over(recovery, recovery.final_share, without_jumps)
    count = jumps.intensity * firm.maturity
    match jumps:
        case LognormalJumps():
            mixture = _PoissonSeries if count <= _FEW_JUMPS else _PoissonMixture
            after_jumps = mixture(jumps, count, mean, variance).band
        case DoubleExponentialJumps():
            after_jumps = fourier.KouLaw(jumps, count, mean, variance).band
        case _:
            assert_never(jumps)

    def band(low: float, high: float, powers: int) -> list[float]:
        high = min(high, 0.0)
        if low >= high:
            return [0.0] * powers
        pairs = zip(without_jumps(low, high, powers), after_jumps(low, high, powers), strict=True)
        return [math.exp(-count) * calm + jumped for calm, jumped in pairs]

    return outcome_over(recovery, recovery.final_share, band)


class _PoissonSeries(NamedTuple):
    """Zhou's sum over one or more lognormal jumps, until the weight left is lost in rounding."""

    jumps: LognormalJumps
    expected: float
    mean: float
    variance: float

    def band(self, low: float, high: float, count: int) -> list[float]:
        jumps, expected, mean, variance = self
        step, widening = jumps.log_mean, jumps.log_std**2
        weight, moments = expected * math.exp(-expected), [0.0] * count
        for n in range(1, _MOST_TERMS):
            terms = normal.band(mean + n * step, variance + n * widening, low, high, count)
            for j in range(count):
                moments[j] += weight * terms[j]
            weight *= expected / (n + 1)
            if weight < _ROUNDING * moments[-1]:  # below the face, no term exceeds its weight
                break
        return moments


class _PoissonMixture:
    """The same sum for many jumps, outward from the mode to weights of 1e-30."""

    def __init__(self, jumps: LognormalJumps, count: float, mean: float, variance: float) -> None:
        reach = 12 * math.sqrt(count) + 40
        n = np.arange(max(math.floor(count - reach), 1), count + reach, dtype=float)
        weights = np.exp(special.xlogy(n, count) - count - special.gammaln(n + 1))
        self._weights = weights * (-math.expm1(-count) / (weights.sum() or 1.0))
        self._means = mean + n * jumps.log_mean
        self._variances = np.maximum(variance + n * jumps.log_std**2, 1e-200)

    def band(self, low: float, high: float, count: int) -> list[float]:
        moments = normal.bands(self._means, self._variances, low, high, count) @ self._weights
        return [float(moment) for moment in moments]
