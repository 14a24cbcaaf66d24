"""Paths split at their last touch of the barrier: the tool of the Parisian and occupation formulas.

A path at x = z that last touched the barrier `age` years ago has the density
u(t − age) × |z|/age × φ(z; μ age, σ² age), where u is the density on the barrier of the paths that
the covenant has spared. Only u depends on the covenant.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import special

from engine.numerics import normal
from engine.numerics.arrays import Array, powers
from engine.numerics.quadrature import convolve
from engine.spec.requests import SAME_TIME
from engine.structural.analytic import brownian
from engine.structural.claims.law import DefaultDensity, DefaultLaw, reaches_maturity
from engine.structural.model.barrier import log_barrier
from engine.structural.model.firm import Firm
from engine.structural.model.recovery import NOTHING, outcome_over

Spared = Callable[[Array, Array], tuple[Array, Array]]
"""(last touch, age) ↦ u for the paths that end below the barrier, and for those that end above."""


def barrier_density(firm: Firm, t: Array) -> Array:
    """The density of x(t) at 0, with no covenant."""
    variance = firm.volatility**2 * t
    exponent = -((firm.start + firm.drift * t) ** 2) / (2 * variance)
    return np.exp(exponent) / (normal.ROOT_TWO_PI * np.sqrt(variance))


def touched_by(firm: Firm, first: Array | float, gap: Array) -> Array:
    """The chance that a path on the barrier at `first` + `gap` had reached it by `first`."""
    scaled = np.sqrt(gap / (first * (first + gap)) / 2) * (abs(firm.start) / firm.volatility)
    return np.asarray(special.erfc(scaled))


def rate_below(firm: Firm, age: Array) -> Array:
    """The chance of a spell below of that age, for each unit of u. One above has μ more."""
    scale = firm.volatility / np.sqrt(age)
    score = -firm.drift / scale
    return np.asarray(
        scale * (np.exp(-(score**2) / 2) / normal.ROOT_TWO_PI + score * special.ndtr(score))
    )


def default_below(firm: Firm, age: Array, t: Array) -> Array:
    """The outcome of a default at t, for each unit of u, on a spell below of that age."""
    barrier = log_barrier(firm, t) if firm.growth else firm.log_level
    return _outcome(firm, age, barrier, firm.recovery.of_firm_value, -math.inf, 0.0)


def _negligible(firm: Firm) -> float:
    """An error that is small beside the chance of default, which is at least Merton's."""
    mean = firm.start + firm.log_level + firm.drift * firm.maturity
    return 1e-11 * math.erfc(mean / (firm.volatility * math.sqrt(2 * firm.maturity)))


def law(
    firm: Firm,
    horizon: float,
    defaults: DefaultDensity | None,
    spared: Spared,
    *,
    grace: float,
    touch_knots: Sequence[float],
    age_knots: Sequence[float],
    noise: float = 0.0,
) -> DefaultLaw:
    """The law of default, from the covenant's defaults and the paths that reach the horizon.

    `grace` is how long a firm that starts below the barrier may stay there.
    """
    level, share = firm.log_level, firm.recovery.final_share
    matures = reaches_maturity(firm, horizon)

    def ending(touch: Array, age: Array) -> Array:
        below, above = spared(touch, age)
        rows = np.zeros((4, *age.shape))
        lower = rate_below(firm, age)
        rows[3] = below * lower + above * (lower + firm.drift) + 1 / horizon
        if matures:
            some = below != 0
            sunk = _outcome(firm, age[some], level, share, -math.inf, min(-level, 0.0))
            rows[:3, some] = below[some] * sunk
            if level < 0:
                rows[:3] += above * _outcome(firm, age, level, share, 0.0, -level)
        return rows

    age_knots = [*age_knots, *brownian.drift_knots(firm), *brownian.recovery_knots(firm, share)]
    total = convolve(ending, horizon, touch_knots, age_knots, noise=noise + _negligible(firm))
    total[3] -= 1  # added so that a survival of nearly 0 is not resolved down to its rounding
    atom = NOTHING
    if firm.start < 0 and grace <= horizon + SAME_TIME:
        atom = brownian.untouched(firm, grace, firm.recovery.of_firm_value)
    else:
        total[:3] += brownian.untouched(firm, horizon, share, ceiling=0.0)
        total[3] += brownian.untouched(firm, horizon, 0.0)[0]
    mass, paid, squared, survival = total.tolist()
    return DefaultLaw((mass, paid, squared), defaults, atom, grace, survival)


def _outcome(
    firm: Firm, age: Array, barrier: Array | float, share: float, bottom: float, top: float
) -> Array:
    """Over the excursions with x between `bottom` and `top`, on one side of the barrier."""

    mean, variance = firm.drift * age, firm.volatility**2 * age

    def band(low: float, high: float, count: int) -> Array:
        if isinstance(barrier, float) and max(low - barrier, bottom) >= min(high - barrier, top):
            return np.zeros((count, *age.shape))
        start = bottom if low == -math.inf else np.maximum(low - barrier, bottom)
        end = top if high == math.inf else np.minimum(high - barrier, top)
        moments = normal.bands(mean, variance, start, end, count, times_y=True)
        return np.asarray(np.abs(moments) * np.exp(powers(count, age) * barrier) / age)

    return np.array(np.broadcast_arrays(*outcome_over(firm.recovery, share, band)))
