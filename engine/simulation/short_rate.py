"""The riskless rate along a path. It reaches the firm as a drift that is constant between knots."""

import math
from typing import Final, NamedTuple

import numpy as np

from engine.model import discount
from engine.model.firm import Model
from engine.numerics.compiler import inlined, kernel
from engine.simulation.draws import normal
from engine.simulation.normal import cdf
from engine.simulation.records import Floats, Path
from engine.spec.rates import CirRates, VasicekRates, ZeroCurve

FLAT: Final = 0
CURVE: Final = 1
VASICEK: Final = 2
CIR: Final = 3

_vasicek_log_bond = kernel(discount.vasicek_log_bond)
_cir_log_bond = kernel(discount.cir_log_bond)
_NO_KNOTS = np.zeros((3, 0))
_LAG = 1e-3  # measured: `python -m benchmarks.accuracy grid`


class ShortRate(NamedTuple):
    kind: int
    earned: bool  # whether a moving rate adds to the firm's drift
    initial: float = 0.0
    speed: float = 0.0
    level: float = 0.0
    volatility: float = 0.0
    correlation: float = 0.0
    step: float = 0.0  # of the grid; 0 unless the rate is simulated
    curve: Floats = _NO_KNOTS  # rows: tenor, forward rate up to it, log discount factor at it


def short_rate(model: Model, steps_per_year: int | None) -> ShortRate:
    rates = model.rates
    if model.rate is not None:
        return ShortRate(FLAT, False, model.rate)
    if isinstance(rates, ZeroCurve):
        logs = [model.log_discount(tenor) for tenor in rates.tenors]
        curve = np.array([rates.tenors, discount.forward_rates(rates), logs])
        return ShortRate(CURVE, model.earns_rate, curve=curve)
    assert rates.type != "flat"
    step = 1 / steps_per_year if steps_per_year else _default_step(model, rates)
    return ShortRate(
        VASICEK if isinstance(rates, VasicekRates) else CIR,
        model.earns_rate,
        rates.initial_rate,
        rates.mean_reversion,
        rates.long_run_rate,
        rates.volatility,
        rates.correlation if model.volatility else 0.0,
        0.0 if model.rates_factor_out else step,
    )


def _default_step(model: Model, rates: VasicekRates | CirRates) -> float:
    """Monthly at most, and short against the bond's life and the rate's own time scale.

    The firm earns a step's surprise in the rate one step late. The part of that which follows its
    own shock shifts it by about ρηΔ^1.5, which must stay small beside σ.
    """
    step, lag = 0.25 / max(rates.mean_reversion, 1), abs(rates.correlation) * rates.volatility
    if isinstance(rates, CirRates):
        lag *= math.sqrt(max(rates.initial_rate, rates.long_run_rate))
    if lag and model.earns_rate and model.volatility:
        step = min(step, (_LAG * model.volatility / lag) ** (2 / 3))
    return min(1 / 12, model.maturity / 16, max(step, 1 / 252))


@inlined
def log_bond(rates: ShortRate, t: float, rate: float) -> float:
    """ln P over t years from a short rate of `rate`; from today, if the rates are a curve."""
    if rates.kind == FLAT:
        return -rate * t
    if rates.kind == VASICEK:
        return _vasicek_log_bond(t, rate, rates.speed, rates.level, rates.volatility)
    if rates.kind == CIR:
        return _cir_log_bond(t, rate, rates.speed, rates.level, rates.volatility)
    i = min(count_until(rates.curve[0], t), rates.curve.shape[1] - 1)
    return float(rates.curve[2, i] + rates.curve[1, i] * (rates.curve[0, i] - t))


@inlined
def count_until(times: Floats, t: float) -> int:
    """How many of the increasing `times` are at most t."""
    low, high = 0, len(times)
    while low < high:
        middle = (low + high) >> 1
        if times[middle] <= t:
            low = middle + 1
        else:
            high = middle
    return low


@inlined
def start_rate(path: Path, rates: ShortRate) -> None:
    path.rate, path.knot, path.next_knot = rates.initial, 0, math.inf
    path.log_discount = path.rate_time = path.shock = path.earning = path.owed = 0.0
    if rates.earned or rates.step:
        pass_knot(path, rates)


@kernel
def pass_knot(path: Path, rates: ShortRate) -> None:
    """Set the rate in the firm's drift, and the time until which it holds."""
    path.knot += 1
    if rates.kind == CURVE:
        earning = rates.curve[1, path.knot - 1]
        last = path.knot == rates.curve.shape[1]
        path.next_knot = math.inf if last else rates.curve[0, path.knot - 1]
    else:
        # The firm is paid the rate expected over the step; the surprise follows a step late.
        expected = rates.level + (path.rate - rates.level) * _pull(rates.speed * rates.step)
        earning = expected + path.owed / rates.step
        path.next_knot = path.knot * rates.step
    if rates.earned:
        path.drift += earning - path.earning
        path.earning = earning


@inlined
def _pull(z: float) -> float:
    """(1 − e^−z)/z."""
    return -math.expm1(-z) / z if z > 1e-9 else 1.0


@kernel
def catch_up(path: Path, rates: ShortRate, firm_volatility: float) -> None:
    """Move a simulated rate and its integral to the path's time, given the firm's own shock."""
    span = path.time - path.rate_time
    if span <= 0:
        return
    z = math.sqrt(1 - rates.correlation**2) * normal(path)
    if rates.correlation:
        z += rates.correlation * path.shock / (firm_volatility * math.sqrt(span))
    speed = rates.speed * span
    pull, gap = _pull(speed), path.rate - rates.level
    average, mean = rates.level + gap * pull, path.rate - gap * speed * pull
    spread = rates.volatility * pull * math.sqrt(span)
    if rates.kind == VASICEK:
        path.rate = mean + spread * z
    else:
        path.rate = _non_negative(mean, spread * spread * average, z)
    carry = (1 - pull) / (speed * pull) if speed > 1e-4 else 0.5
    integral = span * (average + carry * (path.rate - mean))
    path.log_discount -= integral
    path.owed += integral - path.earning * span
    path.rate_time, path.shock = path.time, 0.0


@inlined
def _non_negative(mean: float, variance: float, z: float) -> float:
    """Andersen's quadratic-exponential step (2008): a draw with that mean and variance."""
    if mean <= 1e-100:
        return 0.0
    psi = variance / (mean * mean)
    if psi <= 1.5:
        squared = psi / (2 - psi + math.sqrt(2 * (2 - psi)))
        return mean * (1 + math.sqrt(squared) * z) ** 2 / (1 + squared)
    positive, tail = 2 / (psi + 1), max(cdf(-z), 1e-300)
    return mean / positive * math.log(positive / tail) if tail < positive else 0.0
