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
from engine.structural.model.firm import Firm
from engine.structural.model.recovery import NOTHING, outcome_over

_ROUNDING = 1e-14


def law(firm: Firm, dates: Sequence[float]) -> DefaultLaw:
    horizon, escape = dates[-1], firm.clock.escape
    if escape == 0 and firm.start >= 0:  # the first touch is itself the recovery
        return at_maturity.law(firm, dates)
    grace = firm.clock.fraction * firm.maturity
    defaults, atom = None, NOTHING
    if firm.start > 0:
        defaults = _defaults(firm, horizon)
    else:
        atom = brownian.untouched(firm, grace, firm.recovery.of_firm_value, level=escape)
    if not reaches_maturity(firm, horizon):
        return DefaultLaw(NOTHING, defaults, atom, grace)
    mass, paid, squared, survival = _at_maturity(firm, grace).tolist()
    return DefaultLaw((mass, paid, squared), defaults, atom, grace, survival)


def _defaults(firm: Firm, horizon: float) -> DefaultDensity:
    """Defaults by the covenant, as a function of the first touch."""
    fraction, escape, maturity = firm.clock.fraction, firm.clock.escape, firm.maturity
    delay, pace, share = fraction * maturity, 1 - fraction, firm.recovery.of_firm_value

    def density(touch: Array) -> Array:
        span, barrier = fraction * (maturity - touch), log_barrier(firm, delay + pace * touch)
        mean, variance, top = firm.drift * span, firm.volatility**2 * span, escape

        def band(low: float, high: float, count: int) -> Array:
            start, end = low - barrier, np.minimum(high - barrier, top)
            free = normal.bands(mean, variance, start, end, count)
            escaped = normal.bands(mean, variance, start, end, count, 2 * top / variance, top)
            return np.asarray((free - escaped) * np.exp(powers(count, barrier) * barrier))

        outcome = np.array(outcome_over(firm.recovery, share, band))
        return np.asarray(brownian.passage_density(firm, -firm.start, touch) * outcome)

    length = maturity if reaches_maturity(firm, horizon) else pace and (horizon - delay) / pace
    spans = brownian.passage_knots(firm, escape, delay) + brownian.recovery_knots(firm, share)
    knots = brownian.passage_knots(firm, firm.start, maturity)
    knots += [maturity - span / fraction for span in spans if span > 1e-9 * delay]
    noise = _ROUNDING * black_cox.mass_and_time(firm, maturity)[0]
    return DefaultDensity(density, length, knots, delay, pace, noise)


def _at_maturity(firm: Firm, grace: float) -> Array:
    """The outcome at the maturity, and the chance of getting there."""
    escape, maturity, share = firm.clock.escape, firm.maturity, firm.recovery.final_share

    def integrand(t: Array, rest: Array) -> Array:
        mean, variance = firm.log_level + escape + firm.drift * rest, firm.volatility**2 * rest

        def band(low: float, high: float, count: int) -> Array:
            return normal.bands(mean, variance, low, min(high, 0.0), count)

        rows = np.array([*outcome_over(firm.recovery, share, band), np.ones_like(t)])
        return _escape_density(firm, t, rest) * rows

    way = escape + abs(firm.start)
    times = [grace, *brownian.passage_knots(firm, way, maturity)]
    if firm.start > 0:
        pace = 1 - firm.clock.fraction
        times += [grace + pace * t for t in brownian.passage_knots(firm, firm.start, maturity)]
    total = convolve(integrand, maturity, times, brownian.recovery_knots(firm, share, escape))
    if firm.start > 0:
        total[:3] += brownian.untouched(firm, maturity, share, ceiling=0.0)
        total[3] += brownian.untouched(firm, maturity, 0.0)[0]
    return total


def _escape_density(firm: Firm, t: Array, rest: Array) -> Array:
    """The density of an escape in time at t = T − rest.

    It convolves the passages down by x and up by e, over the first touches later than
    C = (t − fT)/(1 − f). Substituting y² = 1/c − 1/t makes that two normal integrals.
    """
    fraction, escape = firm.clock.fraction, firm.clock.escape
    late = t - fraction * firm.maturity
    if firm.start <= 0:
        return brownian.passage_density(firm, escape - firm.start, t) * (late < 0)
    x, e, drift = (value / firm.volatility for value in (firm.start, escape, firm.drift))
    y = np.sqrt(np.where(late > 0, fraction * rest / (late * t), math.inf))
    plain = (x + e) * np.exp(-2 * x * e / t) * special.ndtr(x * y - e / (t * y))
    mirrored = (x - e) * special.ndtr(-x * y - e / (t * y))
    weight = np.exp(-((x - e + drift * t) ** 2) / (2 * t)) / (normal.ROOT_TWO_PI * t * np.sqrt(t))
    return np.asarray(weight * (plain + mirrored))
