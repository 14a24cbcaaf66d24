"""Today's riskless discount factors, for every kind of rates."""

import math
from bisect import bisect_left
from collections.abc import Callable

import numpy as np

from engine.numerics.arrays import Array
from engine.spec.rates import CirRates, FlatRate, Rates, VasicekRates, ZeroCurve

LogDiscount = Callable[[float], float]
"""t ↦ ln P(0, t)."""


def log_discount(rates: Rates) -> LogDiscount:
    if isinstance(rates, FlatRate):
        rate = rates.rate
        return lambda t: -rate * t
    if isinstance(rates, ZeroCurve):
        return _log_linear(rates)
    bond = vasicek_log_bond if isinstance(rates, VasicekRates) else cir_log_bond
    terms = (rates.initial_rate, rates.mean_reversion, rates.long_run_rate, rates.volatility)
    return lambda t: bond(t, *terms)


def discount_factors(rates: Rates, t: Array) -> Array:
    """P(0, t) at each time."""
    if (rate := flat_rate(rates)) is not None:
        return np.exp(-rate * t)
    if isinstance(rates, ZeroCurve):
        tenors, forwards = np.array(rates.tenors), np.array(forward_rates(rates))
        i = np.searchsorted(tenors[:-1], t)
        return np.asarray(np.exp(forwards[i] * (tenors[i] - t) - (rates.zero_rates * tenors)[i]))
    return np.exp(list(map(log_discount(rates), t.ravel().tolist()))).reshape(t.shape)


def rate_knots(rates: Rates) -> tuple[float, ...]:
    """The times at which the forward rate steps."""
    return rates.tenors if isinstance(rates, ZeroCurve) and flat_rate(rates) is None else ()


def flat_rate(rates: Rates) -> float | None:
    """The short rate if it never moves, however the request spells that."""
    if isinstance(rates, FlatRate):
        return rates.rate
    if isinstance(rates, ZeroCurve):
        return rates.zero_rates[0] if len(set(rates.zero_rates)) == 1 else None
    pulled = rates.mean_reversion > 0 and rates.initial_rate != rates.long_run_rate
    return None if pulled or rates.volatility > 0 else rates.initial_rate


def is_stochastic(rates: Rates) -> bool:
    return isinstance(rates, VasicekRates | CirRates) and rates.volatility > 0


def forward_rates(curve: ZeroCurve) -> list[float]:
    """The constant forward rate up to each tenor; the last one continues beyond it."""
    times = (0.0, *curve.tenors)
    growth = (0.0, *(t * rate for t, rate in zip(curve.tenors, curve.zero_rates, strict=True)))
    return [(growth[i + 1] - growth[i]) / (times[i + 1] - times[i]) for i in range(len(times) - 1)]


def _log_linear(curve: ZeroCurve) -> LogDiscount:
    tenors, forwards = curve.tenors, forward_rates(curve)

    def at(t: float) -> float:
        i = min(bisect_left(tenors, t), len(tenors) - 1)
        return forwards[i] * (tenors[i] - t) - curve.zero_rates[i] * tenors[i]

    return at


# The two bond formulas use only `math`, so that the simulation can compile them as they are.


def vasicek_log_bond(t: float, rate: float, speed: float, level: float, vol: float) -> float:
    """ln P = −θt − (r − θ)B + ½η² ∫B², with B = (1 − e^(−κt))/κ; a series where κt is small."""
    z = speed * t
    if z < 0.02:
        b = t * (1 - z / 2 * (1 - z / 3 * (1 - z / 4 * (1 - z / 5 * (1 - z / 6 * (1 - z / 7))))))
        tail = 7 / 60 - z * (1 / 24 - z * (31 / 2520 - z / 320))
        squared = t**3 * (1 / 3 - z / 4 + z * z * tail)
    else:
        b = -math.expm1(-z) / speed
        squared = (t - b - speed * b * b / 2) / speed**2
    return -level * t - (rate - level) * b + vol * vol * squared / 2


def cir_log_bond(t: float, rate: float, speed: float, level: float, vol: float) -> float:
    """Cox, Ingersoll and Ross's ln P = ln A − rB, arranged to stay exact as η or κ goes to 0."""
    gamma = math.sqrt(speed * speed + 2 * vol * vol)
    if gamma < 1e-100:
        return -rate * t
    span = -math.expm1(-gamma * t) / gamma
    y = vol * vol * span / (gamma + speed)
    log_ratio = -math.log1p(-y) / y if y > 1e-100 else 1.0
    return 2 * speed * level / (gamma + speed) * (span * log_ratio - t) - rate * span / (1 - y)
