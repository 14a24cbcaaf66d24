"""The Parisian covenant without jumps, by Chesney, Jeanblanc-Picqué and Yor's (1997) transform.

Default comes when a spell below the barrier is D old, so its density at t follows from u(t − D),
the density on the barrier of the firms still alive. In units of σ, with θ² = 2s + μ² and z = θ√D,

    û(s) = E[e^(−s T₀)] / θ / (1 + e^(−sD) κ),   κ = e^(−μ²D/2) (1/(z√2π) − erfcx(z/√2)/2),

where T₀ is the first touch. For a firm that starts near or below the barrier, u has corners at the
multiples of D, which no inversion resolves. The first terms of the geometric series in e^(−sD) are
then inverted one by one, each from its own origin.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from engine.numerics import laplace
from engine.numerics.arrays import Array, Complex
from engine.numerics.normal import ROOT_TWO_PI
from engine.structural.analytic import brownian, excursions
from engine.structural.claims.law import DefaultDensity, DefaultLaw, reaches_maturity
from engine.structural.model.firm import Firm
from engine.structural.model.recovery import NOTHING

_CORNERS = 5  # windows before u is smooth enough to invert whole
_NEAR = 2.5  # standard deviations over one window
_NO_RETURN = 60  # μ²D/σ² at which no firm comes back from a whole window below
_SHORTEST_LAG = 4.0**-6  # in windows; a term of the series is negligible before it


def law(firm: Firm, dates: Sequence[float]) -> DefaultLaw:
    horizon, window = dates[-1], firm.clock.window
    grace = min(window - firm.clock.elapsed, firm.maturity)
    matures = reaches_maturity(firm, horizon)
    alive = _Alive(firm, grace, horizon if matures else horizon - window)
    spell = np.full((1, 1), window)
    inverted = horizon > 2 * window
    noise = alive.noise * float(excursions.rate_below(firm, spell)[0, 0]) if inverted else 0.0

    def density(touch: Array) -> Array:
        return alive(touch) * excursions.default_below(firm, spell, touch + window)

    def spared(touch: Array, age: Array) -> tuple[Array, Array]:
        values = alive(touch)
        return values * (age < window), values

    defaults = DefaultDensity(density, horizon - window, alive.knots, delay=window, noise=noise)
    if not matures:
        atom = brownian.untouched(firm, grace, firm.recovery.of_firm_value)
        return DefaultLaw(NOTHING, defaults, atom if firm.start < 0 else NOTHING, grace)
    return excursions.law(
        firm,
        horizon,
        defaults,
        spared,
        grace=grace,
        touch_knots=alive.knots,
        age_knots=[window],
        noise=alive.noise * firm.volatility / math.sqrt(horizon),
    )


class _Alive:
    """u(t) up to a horizon. Until one window has passed, it is a closed form."""

    def __init__(self, firm: Firm, grace: float, horizon: float) -> None:
        self._firm, self._grace, self._window = firm, grace, firm.clock.window
        self._x, self._drift = firm.start / firm.volatility, firm.drift / firm.volatility
        window = self._window
        self.knots = brownian.passage_knots(firm, firm.start, horizon)
        self.noise = 0.0  # of the integral of u
        self._whole: laplace.Inverse | None = None
        self._series: laplace.Inverse | None = None
        if self._x < 0:
            self.knots.append(grace)
        if horizon <= window or self._drift**2 * window > _NO_RETURN:
            return
        self._smooth_from, size = window, None
        if self._x < _NEAR * math.sqrt(window):
            self._smooth_from, size = _CORNERS * window, 1 / (window**-0.5 + abs(self._drift))
            reach = min(horizon, self._smooth_from) - window
            self._orders = np.arange(1, min(math.ceil(reach / window), _CORNERS - 1) + 1)
            self._delays = self._orders * window
            if self._x < 0:
                self._delays = np.concatenate((self._delays, self._delays + grace))
            self._series = laplace.Inverse(self._terms, _SHORTEST_LAG * window, reach, size)
            self.knots += self._delays.tolist()
        if horizon > self._smooth_from:
            self._whole = laplace.Inverse(self._transform, self._smooth_from, horizon, size)
            self.knots += [self._smooth_from, *self._whole.knots[1:-1:2]]
            size = self._whole.size
        self.noise = laplace.TOLERANCE * (size or 0.0) / firm.volatility

    def __call__(self, t: Array) -> Array:
        firm = self._firm
        values = excursions.barrier_density(firm, t)
        if self._x < 0:
            values *= excursions.touched_by(firm, self._grace, np.maximum(t - self._grace, 0.0))
        if self._series:
            early = (t > self._window) & (t <= self._smooth_from)
            terms = self._series.each(t[early] - self._delays[:, None])
            values[early] += terms.sum(axis=0) / firm.volatility
        if self._whole:
            late = t > self._smooth_from
            values[late] = self._whole(t[late])[0] / firm.volatility
        return values

    def _transform(self, s: Complex) -> Complex:
        touch, late, kappa = self._parts(s)
        if self._x < 0:
            touch = touch - np.exp(-s * self._grace) * late
        return np.asarray(touch / (1 + np.exp(-s * self._window) * kappa))[None]

    def _terms(self, s: Complex) -> Complex:
        """The series' terms without their delays; then those of the firms that touch too late."""
        touch, late, kappa = self._parts(s)
        powers = np.cumprod([-kappa] * len(self._orders), axis=0)
        return np.concatenate((touch * powers, -late * powers)) if self._x < 0 else touch * powers

    def _parts(self, s: Complex) -> tuple[Complex, Complex, Complex]:
        """E[e^(−s T₀)]/θ, E[e^(−s (T₀ − grace)); T₀ > grace]/θ, and κ."""
        x, drift, window, grace = self._x, self._drift, self._window, self._grace
        theta: Complex = np.sqrt(2 * s + drift**2)
        decay = 2 * s / (theta + abs(drift)) if x * drift < 0 else theta + abs(drift)
        z = theta * math.sqrt(window)
        kappa = 1 / (z * ROOT_TWO_PI) - special.erfcx(z / math.sqrt(2)) / 2
        late = np.zeros_like(s)
        if x < 0:
            width = math.sqrt(2 * grace)
            near, far = (theta * grace + x) / width, (theta * grace - x) / width
            side = np.where(near.real < 0, -1, 1)
            late += side * special.erfcx(side * near) - special.erfcx(far)
            late *= math.exp(-(((x + drift * grace) / width) ** 2)) / 2
            late += np.where(side < 0, np.exp(s * grace + x * decay), 0)
        touch: Complex = np.exp(-abs(x) * decay)
        return touch / theta, late / theta, np.asarray(kappa * math.exp(-(drift**2) * window / 2))
