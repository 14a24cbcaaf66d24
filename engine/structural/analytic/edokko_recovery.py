"""The Edokko recovery covenant without jumps (Ishizaka and Takaoka, 3.4).

A firm that first touches the barrier at c defaults at c + f (T − c), unless it has reached the
recovery level by then. One that escapes can still default at the maturity. The time of escape has
a closed-form density, so each part is a single quadrature.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from engine.numerics import normal
from engine.numerics.arrays import Array, powers
from engine.numerics.quadrature import convolve
from engine.structural.analytic import at_maturity, black_cox, brownian
from engine.structural.claims.law import DefaultDensity, DefaultLaw, reaches_maturity
from engine.structural.model.barrier import log_barrier
from engine.structural.model.firm import Model
from engine.structural.model.recovery import NOTHING, outcome_over

_ROUNDING = 1e-14


def law(model: Model, dates: Sequence[float]) -> DefaultLaw:
    horizon, escape = dates[-1], model.clock.escape
    if escape == 0 and model.start >= 0:  # the first touch is itself the recovery
        return at_maturity.law(model, dates)
    grace = model.clock.fraction * model.maturity
    defaults, atom = None, NOTHING
    if model.start > 0:
        defaults = _defaults(model, horizon)
    else:
        atom = brownian.untouched(model, grace, model.recovery.of_firm_value, level=escape)
    if not reaches_maturity(model, horizon):
        return DefaultLaw(NOTHING, defaults, atom, grace)
    mass, paid, squared, survival = _at_maturity(model, grace).tolist()
    return DefaultLaw((mass, paid, squared), defaults, atom, grace, survival)


def _defaults(model: Model, horizon: float) -> DefaultDensity:
    """Defaults by the covenant, as a function of the first touch."""
    fraction, escape, maturity = model.clock.fraction, model.clock.escape, model.maturity
    delay, pace, share = fraction * maturity, 1 - fraction, model.recovery.of_firm_value

    def density(touch: Array) -> Array:
        span, barrier = fraction * (maturity - touch), log_barrier(model, delay + pace * touch)
        mean, variance, top = model.drift * span, model.volatility**2 * span, escape

        def band(low: float, high: float, count: int) -> Array:
            start, end = low - barrier, np.minimum(high - barrier, top)
            free = normal.bands(mean, variance, start, end, count)
            escaped = normal.bands(mean, variance, start, end, count, 2 * top / variance, top)
            return np.asarray((free - escaped) * np.exp(powers(count, barrier) * barrier))

        outcome = np.array(outcome_over(model.recovery, share, band))
        return np.asarray(brownian.passage_density(model, -model.start, touch) * outcome)

    length = maturity if reaches_maturity(model, horizon) else pace and (horizon - delay) / pace
    spans = brownian.passage_knots(model, escape, delay) + brownian.recovery_knots(model, share)
    knots = brownian.passage_knots(model, model.start, maturity)
    knots += [maturity - span / fraction for span in spans if span > 1e-9 * delay]
    noise = _ROUNDING * black_cox.mass_and_time(model, maturity)[0]
    return DefaultDensity(density, length, knots, delay, pace, noise)


def _at_maturity(model: Model, grace: float) -> Array:
    """The outcome at the maturity, and the chance of getting there."""
    escape, maturity, share = model.clock.escape, model.maturity, model.recovery.final_share

    def integrand(t: Array, rest: Array) -> Array:
        mean, variance = model.log_level + escape + model.drift * rest, model.volatility**2 * rest

        def band(low: float, high: float, count: int) -> Array:
            return normal.bands(mean, variance, low, min(high, 0.0), count)

        rows = np.array([*outcome_over(model.recovery, share, band), np.ones_like(t)])
        return _escape_density(model, t, rest) * rows

    way = escape + abs(model.start)
    times = [grace, *brownian.passage_knots(model, way, maturity)]
    if model.start > 0:
        pace = 1 - model.clock.fraction
        times += [grace + pace * t for t in brownian.passage_knots(model, model.start, maturity)]
    total = convolve(integrand, maturity, times, brownian.recovery_knots(model, share, escape))
    if model.start > 0:
        total[:3] += brownian.untouched(model, maturity, share, ceiling=0.0)
        total[3] += brownian.untouched(model, maturity, 0.0)[0]
    return total


def _escape_density(model: Model, t: Array, rest: Array) -> Array:
    """The density of an escape in time at t = T − rest.

    It convolves the passages down by x and up by e, over the first touches later than
    C = (t − fT)/(1 − f). Substituting y² = 1/c − 1/t makes that two normal integrals.
    """
    fraction, escape = model.clock.fraction, model.clock.escape
    late = t - fraction * model.maturity
    if model.start <= 0:
        return brownian.passage_density(model, escape - model.start, t) * (late < 0)
    x, e, drift = (value / model.volatility for value in (model.start, escape, model.drift))
    y = np.sqrt(np.where(late > 0, fraction * rest / (late * t), math.inf))
    plain = (x + e) * np.exp(-2 * x * e / t) * special.ndtr(x * y - e / (t * y))
    mirrored = (x - e) * special.ndtr(-x * y - e / (t * y))
    weight = np.exp(-((x - e + drift * t) ** 2) / (2 * t)) / (normal.ROOT_TWO_PI * t * np.sqrt(t))
    return np.asarray(weight * (plain + mirrored))
