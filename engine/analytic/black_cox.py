"""First passage without jumps, by reflection (Black and Cox, 1976; Ishizaka and Takaoka (4)-(6)).

A bond under a flat rate is a closed form in scalar arithmetic. Swaps, and bonds under other rates,
integrate the density of the first passage.
"""

import math
from collections.abc import Sequence

from scipy import special

from engine.analytic import brownian
from engine.analytic.normal import ROOT_PI, erfcx
from engine.analytic.payoffs import DefaultLaw, Early, Stream, settle_bond
from engine.analytic.recovery import Array, Outcome, outcome_at, outcome_on_barrier, outcome_over
from engine.model import Model
from engine.moments import BondMoments

_SMALL_DRIFT = 1e-4


def law(model: Model, dates: Sequence[float]) -> DefaultLaw:
    def density(t: Array) -> Array:
        return brownian.passage_density(model, -model.start, t) * outcome_on_barrier(model, t)

    knots = brownian.passage_knots(model, model.start, dates[-1])
    return DefaultLaw(_final(model), Stream(density, dates[-1], knots))


def has_closed_form(model: Model) -> bool:
    return model.rate is not None or model.recovery.paid_at == "maturity"


def bond(model: Model) -> BondMoments:
    """The closed form, where `has_closed_form`."""
    plain = discounted = _on_barrier(model, 0.0)
    if model.rate and model.recovery.paid_at == "default":
        discounted = _on_barrier(model, model.rate)
    early = Early(*plain, _mean_time(model), discounted[1], discounted[0])
    defaulted = [passage(model, t, 0.0) for t in model.schedule.times[:-1]]
    return settle_bond(model, early, defaulted, _final(model))


def _final(model: Model) -> Outcome:
    return brownian.untouched(model, model.maturity, model.recovery.final_share, ceiling=0.0)


def _on_barrier(model: Model, rate: float) -> Outcome:
    """The outcome of a first passage by the maturity, discounted from τ at `rate`."""
    maturity, growth, level = model.maturity, model.growth, model.log_level
    recovery = model.recovery
    if not growth or not recovery.of_firm_value:
        mass = passage(model, maturity, rate)
        _, paid, squared = outcome_at(recovery, recovery.of_firm_value, math.exp(level))
        return mass, mass * paid, mass * squared

    def band(low: float, high: float, count: int) -> list[float]:
        first, last = sorted(
            (maturity + (low - level) / growth, maturity + (high - level) / growth)
        )
        first, last, today = max(first, 0.0), min(last, maturity), level - growth * maturity
        if first >= last:
            return [0.0] * count
        return [passage(model, last, rate - j * growth, j * today, first) for j in range(count)]

    return outcome_over(recovery, recovery.of_firm_value, band)


def passage(
    model: Model, end: float, rate: float, log_scale: float = 0.0, start: float = 0.0
) -> float:
    """E[exp(log_scale − rate τ); start < τ ≤ end].

    With ν² = μ² + 2 rate σ², the expectation up to t is
    ½ exp(−(x + μt)²/2σ²t − rate t) [erfcx((x − νt)/σ√2t) + erfcx((x + νt)/σ√2t)].
    It holds for an imaginary ν too. Once νt passes x, it is the expectation over all time less a
    tail of the same form.
    """
    x, drift, variance = model.start, model.drift, model.volatility**2
    square = drift * drift + 2 * rate * variance
    speed, total = math.sqrt(abs(square)), 0.0
    if square > 0 and speed * start <= x < speed * end:
        decay = (speed + drift) / variance if drift >= 0 else 2 * rate / (speed - drift)
        total = math.exp(log_scale - x * decay)
    for t, sign in ((end, 0.5), (start, -0.5)) if start else ((end, 0.5),):
        width = math.sqrt(2 * variance * t)
        if square < 0:
            tails = 2 * float(special.erfcx(complex(x, speed * t) / width).real)
        else:
            lag = x - speed * t
            tails = math.copysign(erfcx(abs(lag) / width), lag) + erfcx((x + speed * t) / width)
        total += sign * tails * math.exp(log_scale - rate * t - ((x + drift * t) / width) ** 2)
    return total


def _mean_time(model: Model) -> float:
    """E[τ; τ ≤ T]: minus the derivative of `passage` by the rate, at 0."""
    x, drift, t = model.start, model.drift, model.maturity
    speed, width = abs(drift), model.volatility * math.sqrt(2 * t)
    weight = math.exp(-(((x + drift * t) / width) ** 2))
    if speed * t < _SMALL_DRIFT * width:
        y = x / width
        return 2 * y * t * weight * (1 / ROOT_PI - y * erfcx(y))
    lag = x - speed * t
    tails = math.copysign(erfcx(abs(lag) / width), lag) - erfcx((x + speed * t) / width)
    ever = math.exp(-x * (speed + drift) / model.volatility**2) if lag < 0 else 0.0
    return x / speed * (ever + weight * tails / 2)
