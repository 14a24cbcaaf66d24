"""Occupation and Edokko occupation covenants without jumps (Ishizaka and Takaoka, 3.2 and 3.3).

Both allow a time below the barrier of A − βc after a first touch at c. Between the first touch and
the last, the time below is uniform (Lévy), and the integral over c is then a closed form. That
leaves one quadrature over the age of the last spell, inside one over the time of default.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.numerics.arrays import Array
from engine.numerics.errors import DeclinedError
from engine.numerics.normal import ROOT_TWO_PI
from engine.numerics.quadrature import Indices, integrate_each
from engine.structural.analytic import brownian, excursions
from engine.structural.claims.law import DefaultDensity, DefaultLaw
from engine.structural.model import clock as clocks
from engine.structural.model.firm import Firm

_MAX_POINTS = 2_000_000
_ON_BARRIER = 1e-8  # standard deviations over the allowance
_SCALES = tuple(200.0**k for k in range(1, 7))


def law(firm: Firm, dates: Sequence[float]) -> DefaultLaw:
    if abs(firm.start) < _ON_BARRIER * firm.volatility * math.sqrt(_Allowance(firm).allowed):
        firm = replace(firm, start=0.0)
    horizon, clock = dates[-1], _Allowance(firm)
    allowed, slope = clock.allowed, clock.slope
    passages = brownian.passage_knots(firm, firm.start, horizon)
    lags = [(1 - slope) * t for t in passages] + brownian.drift_knots(firm)
    # Edokko's allowance shrinks to nothing, so its density grows like ln(1/(T − t)).
    last = [(firm.maturity - allowed) * (1 - 64.0**-k) for k in (1, 2, 3)] if 0 < slope < 1 else []
    defaults = DefaultDensity(clock.density, horizon - allowed, lags + last, delay=allowed)
    turn = (allowed - slope * horizon) / (1 - slope) if slope < 1 else 0.0
    return excursions.law(
        firm,
        horizon,
        None if slope == 1 and firm.start > 0 else defaults,
        lambda touch, age: clock.spared(touch, age, horizon),
        grace=allowed,
        touch_knots=[*passages, allowed, *(allowed + lag for lag in lags)],
        age_knots=[allowed, turn, *(allowed - slope * t for t in passages)],
    )


class _Allowance:
    """A is `allowed` and β is `slope`. A firm that starts below has used c of it, so β = 1."""

    def __init__(self, firm: Firm) -> None:
        clock, self._firm, self._points = firm.clock, firm, 0
        if clock.kind == clocks.OCCUPATION:
            self.allowed, self.slope = min(clock.window - clock.elapsed, firm.maturity), 0.0
        else:
            self.allowed, self.slope = clock.fraction * firm.maturity, clock.fraction
        if firm.start <= 0:
            self.slope = 1.0 if firm.start else 0.0

    def density(self, lag: Array) -> Array:
        """The outcome's density for a default at A + lag.

        The turn is the age of the last spell if the firm touched only at its start. The integrand
        is singular there, so the variable is the age less the turn.
        """
        firm, allowed, slope, lags = self._firm, self.allowed, self.slope, lag.ravel()
        spares = np.zeros_like(lags)  # the allowance less the turn
        if slope < 1:
            spares = np.minimum(slope * lags / (1 - slope), allowed)

        def integrand(v: Array, owners: Indices) -> Array:
            self._points += v.size
            if self._points > _MAX_POINTS:
                raise DeclinedError("the quadrature would take too long on these inputs")
            lag, spare = lags[owners, None], spares[owners, None]
            left, age = spare - v, np.maximum((allowed - spare) + v, 1e-17 * allowed)
            excess = (slope - 1) * v if slope < 1 else -lag
            _, per_year = self._touches(lag + left, left, lag, excess)
            return per_year * excursions.default_below(firm, age, allowed + lag)

        return integrate_each(integrand, self._knots(lags, spares)).reshape(3, *lag.shape)

    def _knots(self, lags: Array, last: Array) -> Array:
        firm, first, turn = self._firm, last - self.allowed, np.zeros_like(last)
        drifts = [t for t in brownian.drift_knots(firm) if t < self.allowed / 8]
        ages = drifts + brownian.recovery_knots(firm, firm.recovery.of_firm_value)
        knots = [first, last, turn, *(first + age for age in ages)]
        knots += [turn + sign * t for t in drifts for sign in (-1, 1)]
        knots += [last + lags - t for t in brownian.peak_knots(firm, firm.start)]
        # A turn close to either end makes the integrand vary on every scale in between.
        nearer = np.where(last < -first, last, first)
        knots += [-nearer * ratio for ratio in _SCALES]
        return np.sort(np.clip(knots, first, last).T, axis=1)

    def spared(self, touch: Array, age: Array, horizon: float) -> tuple[Array, Array]:
        """u for a path that ends below, whose last spell counts, and for one that ends above."""
        allowed, slope = self.allowed, self.slope
        excess = allowed - slope * horizon
        below = self._spared(touch, allowed - age, horizon - allowed, excess - (1 - slope) * age)
        return below, self._spared(touch, allowed, touch - allowed, excess + slope * age)

    def _spared(
        self, touch: Array, left: Array | float, lag: Array | float, excess: Array
    ) -> Array:
        """A path survives with chance (excess + βg)/g, clipped to [0, 1], for g = touch − c."""
        mass, per_year = self._touches(touch, left, lag, excess)
        later = (excursions.barrier_density(self._firm, touch) - mass) * (excess >= 0)
        return np.asarray(np.where(per_year > 0, excess * per_year, 0) + self.slope * mass + later)

    def _touches(
        self, touch: Array, left: Array | float, lag: Array | float, excess: Array
    ) -> tuple[Array, Array]:
        """The density on the barrier at `touch`, and that weighted by 1/g, of the paths at risk.

        Those are the paths whose allowance, left − βc, lies between 0 and g. The other arguments
        are lag = touch − left and excess = left − β touch, each computed without cancellation.
        """
        firm, slope = self._firm, np.float64(self.slope)
        latest = np.where(excess >= 0, lag / (1 - slope), left / slope)
        gap = np.where(excess >= 0, excess / (1 - slope), -excess / slope)
        at_risk = (latest > 0) & (gap > 0)
        on_barrier = excursions.barrier_density(firm, touch)
        mass = on_barrier * excursions.touched_by(firm, latest, gap)
        x, y = abs(firm.start) / firm.volatility, np.sqrt(gap / (latest * touch))
        edge = on_barrier * np.exp(-((x * y) ** 2) / 2) * (2 * x / ROOT_TWO_PI) / y
        per_year = (mass + (edge - x * x * mass) / touch) / touch
        return np.where(at_risk, mass, 0.0), np.where(at_risk, per_year, 0.0)
