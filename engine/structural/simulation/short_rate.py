"""The riskless rate along a path. It reaches the firm as a drift that is constant for a while."""

import math
from typing import Final, NamedTuple, assert_never

import numpy as np

from engine.numerics.arrays import Array
from engine.numerics.compiler import inlined, kernel
from engine.spec.rates import CirRates, FlatRate, VasicekRates, ZeroCurve
from engine.structural.model import discount
from engine.structural.model.firm import Model
from engine.structural.simulation.grid import simulated_rates
from engine.structural.simulation.records import Path
from engine.structural.simulation.square_root import correlations, non_negative, scaled_correlation

FLAT: Final = 0
CURVE: Final = 1
VASICEK: Final = 2
CIR: Final = 3

_vasicek_log_bond = kernel(discount.vasicek_log_bond)
_cir_log_bond = kernel(discount.cir_log_bond)
_NO_TENORS, _NO_TABLE = np.zeros((3, 0)), np.zeros(0)


class RateStep(NamedTuple):
    """One step of the grid, projected on its Brownian increment. With g = r − θ at its start:"""

    years: float = 0.0  # 0 unless the rate is simulated
    persistence: float = 0.0  # the rate is expected to average θ + persistence g,
    reversion: float = 0.0  # and to end at r − reversion g,
    std: float = 0.0  # give or take this; under CIR, times the root of that average.
    carry: float = 0.0  # This share of a surprise in the end is also in the average.
    unit: float = 0.0  # CIR: about how far a step takes the rate from 0; 0 if uncorrelated
    correlations: Array = _NO_TABLE  # CIR: what to draw with, by the rate


class ShortRate(NamedTuple):
    kind: int
    earned: bool  # whether a moving rate adds to the firm's drift
    initial: float = 0.0
    speed: float = 0.0
    level: float = 0.0
    volatility: float = 0.0
    correlation: float = 0.0
    step: RateStep = RateStep()
    curve: Array = _NO_TENORS  # rows: tenor, forward rate up to it, log discount factor at it


def short_rate(model: Model, step: float) -> ShortRate:
    """The short rate as plain numbers for the kernels, on a grid of that `step` in years."""
    match rates := model.rates:
        case _ if model.rate is not None:
            return ShortRate(FLAT, False, model.rate)
        case FlatRate():
            return ShortRate(FLAT, False, rates.rate)
        case ZeroCurve():
            logs = [model.log_discount(tenor) for tenor in rates.tenors]
            curve = np.array([rates.tenors, discount.forward_rates(rates), logs])
            return ShortRate(CURVE, model.earns_rate, curve=curve)
        case VasicekRates() | CirRates():
            return ShortRate(
                VASICEK if isinstance(rates, VasicekRates) else CIR,
                model.earns_rate,
                rates.initial_rate,
                rates.mean_reversion,
                rates.long_run_rate,
                rates.volatility,
                rates.correlation if model.volatility else 0.0,
                _step_of(rates, step) if simulated_rates(model) else RateStep(),
            )
        case _:
            assert_never(rates)


def _step_of(rates: VasicekRates | CirRates, step: float) -> RateStep:
    decay = rates.mean_reversion * step
    persistence = _mean_decay(decay)
    carry = (1 - persistence) / (decay * persistence) if decay > 1e-4 else 0.5
    std = rates.volatility * persistence * math.sqrt(step)
    plain = RateStep(step, persistence, decay * persistence, std, carry)
    if isinstance(rates, CirRates) and rates.correlation and rates.volatility > 1e-50:
        unit = std**2 + rates.long_run_rate * plain.reversion
        return plain._replace(unit=unit, correlations=correlations(rates, step, unit))
    return plain


def _mean_decay(z: float) -> float:
    """(1 − e^−z)/z."""
    return -math.expm1(-z) / z if z > 1e-9 else 1.0


_compiled_mean_decay = inlined(_mean_decay)


@inlined
def log_bond(rates: ShortRate, t: float, rate: float) -> float:
    """ln P over t years from a short rate of `rate`; from today, if the rates are a curve."""
    if rates.kind == FLAT:
        return -rate * t
    if rates.kind == VASICEK:
        return _vasicek_log_bond(t, rate, rates.speed, rates.level, rates.volatility)
    if rates.kind == CIR:
        return _cir_log_bond(t, rate, rates.speed, rates.level, rates.volatility)
    i = _tenor_after(rates.curve[0], t)
    return float(rates.curve[2, i] + rates.curve[1, i] * (rates.curve[0, i] - t))


@inlined
def _tenor_after(tenors: Array, t: float) -> int:
    """The index of the first tenor beyond t, or else of the last."""
    low, high = 0, len(tenors) - 1
    while low < high:
        middle = (low + high) >> 1
        if tenors[middle] <= t:
            low = middle + 1
        else:
            high = middle
    return low


@inlined
def start_rate(path: Path, rates: ShortRate) -> None:
    path.end_rate, path.end_log_discount, path.earning = rates.initial, 0.0, 0.0
    path.tenors_passed, path.next_tenor = 0, math.inf
    if rates.earned and rates.kind == CURVE:
        pass_tenor(path, rates)


@inlined
def pass_tenor(path: Path, rates: ShortRate) -> None:
    """Take up the curve's next forward rate."""
    index = path.tenors_passed
    path.tenors_passed += 1
    path.next_tenor = rates.curve[0, index] if index + 1 < rates.curve.shape[1] else math.inf
    _earn(path, rates.curve[1, index])


@inlined
def _earn(path: Path, rate: float) -> None:
    path.drift += rate - path.earning
    path.earning = rate


@inlined
def draw_rate(path: Path, rates: ShortRate, firm_shock: float, own_shock: float) -> None:
    """Draw the rate over the step that begins, from two independent standard normal shocks.

    The firm earns its mean in that same step. The firm's path between the step's ends is then a
    Brownian bridge to first order in the rate's volatility, so the bias is of second order.
    """
    step, rate, correlation = rates.step, path.end_rate, rates.correlation
    if step.unit:
        correlation = scaled_correlation(step.correlations, step.unit, rate)
    z = correlation * firm_shock + math.sqrt(max(1 - correlation**2, 0.0)) * own_shock
    gap = rate - rates.level
    average, end = rates.level + gap * step.persistence, rate - gap * step.reversion
    if rates.kind == CIR:
        path.end_rate = non_negative(end, step.std**2 * average, z)
    else:
        path.end_rate = end + step.std * z
    path.start_rate, path.mean_rate = rate, average + step.carry * (path.end_rate - end)
    path.end_log_discount -= path.mean_rate * step.years
    if rates.earned:
        _earn(path, path.mean_rate)


@kernel
def log_discount_now(path: Path, rates: ShortRate, lead: float) -> float:
    """−∫r up to a time within a step, when W is `lead` above the line between the step's ends.

    A default picks out times at which W is low. Its lead says how far the rate is then expected
    to differ from its mean over the rest of the step, and without it the bias would grow as Δ^1.5.
    """
    step, left = rates.step, path.step_end - path.time
    gone, gap = step.years - left, path.start_rate - rates.level
    bend = gap * gone * (_compiled_mean_decay(rates.speed * gone) - step.persistence)
    std = step.std * (math.sqrt(max(path.mean_rate, 0.0)) if rates.kind == CIR else 1.0)
    loading = rates.correlation * std * step.carry * math.sqrt(step.years)
    return path.end_log_discount + path.mean_rate * left - bend + loading * lead
