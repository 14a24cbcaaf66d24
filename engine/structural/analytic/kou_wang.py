"""First passage under double exponential jumps, by Kou and Wang's (2003) Laplace transforms.

With ψ(b) = ln E[e^(b x(1))], the equation ψ(b) = s has up to two roots on each side of the
imaginary axis. The firm either creeps onto the barrier or jumps over it, and then lands below by an
exponential amount that is independent of the time.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.numerics import laplace, polynomial
from engine.numerics.arrays import Array, Complex, powers
from engine.spec.process import DoubleExponentialJumps
from engine.structural.claims.law import DefaultDensity, DefaultLaw, reaches_maturity
from engine.structural.model.barrier import kink_times, log_barrier, outcome_on_barrier
from engine.structural.model.firm import Firm
from engine.structural.model.recovery import NOTHING, Outcome, outcome_at, outcome_over

_MOMENTS = 4
_TO_CUBIC = np.linalg.inv(1 / (1 + np.add.outer(np.arange(_MOMENTS), np.arange(_MOMENTS))))
_LEAST_DRIFT = 1e-13


def law(firm: Firm, dates: Sequence[float]) -> DefaultLaw:
    """The law of default up to the last of the dates.

    Just after today the densities are rough but the payoffs are smooth. So each density is replaced
    there by the cubic that has the same first four moments.
    """
    assert isinstance(firm.jumps, DoubleExponentialJumps)
    transforms, horizon = _Transforms(firm, firm.jumps), dates[-1]
    pace = abs(firm.rate or 0.0) + 2 * abs(firm.growth) + 1e-9
    earliest = min(dates[0], 0.2 / pace, *kink_times(firm))
    inverse = laplace.Inverse(transforms.passage, earliest, horizon)
    cubics = inverse.opening_moments(_MOMENTS) @ _TO_CUBIC / inverse.start

    def density(t: Array) -> Array:
        values, opening = inverse(t), t <= inverse.start
        powers = np.vander(1 - t[opening] / inverse.start, _MOMENTS, increasing=True)
        values[:, opening] = cubics @ powers.T
        return np.asarray(
            values[0] * outcome_on_barrier(firm, t) + values[1] * transforms.overshoot(t)
        )

    final = transforms.final(inverse.size) if reaches_maturity(firm, horizon) else NOTHING
    noise = laplace.TOLERANCE * inverse.size
    return DefaultLaw(final, DefaultDensity(density, horizon, inverse.knots, noise=noise))


class _Roots(NamedTuple):
    """Roots b of ψ(b) = s along the first axis, in order of their real parts."""

    value: Complex
    past_down: Complex  # down_rate + b, exact even where b is close to that pole
    short_of_up: Complex  # up_rate − b, likewise


class _Transforms:
    def __init__(self, firm: Firm, jumps: DoubleExponentialJumps) -> None:
        self._firm, self._jumps = firm, jumps
        self._half_variance = firm.volatility**2 / 2
        # With neither drift nor volatility the firm rests between jumps: the limit of a slow rise.
        moving = firm.volatility or abs(firm.drift) > _LEAST_DRIFT
        self._drift = firm.drift if moving else _LEAST_DRIFT
        self._rises = jumps.intensity * jumps.up_probability
        self._falls = jumps.intensity * (1 - jumps.up_probability)
        self._creeps = bool(firm.volatility or self._drift < 0)
        self._negative_roots = self._creeps + bool(self._falls)
        self._polynomial = self._cleared()
        self._solved: dict[bytes, _Roots] = {}

    def _cleared(self) -> list[tuple[float, float]]:
        """The pairs (a, b) of the monic polynomial with coefficients a − sb that has ψ's roots."""
        up = [-1.0, self._jumps.up_rate] if self._rises else [1.0]
        down = [1.0, self._jumps.down_rate] if self._falls else [1.0]
        poles = np.convolve(up, down)
        slope = np.convolve([self._half_variance, self._drift], poles)  # of ψ(b)/b × poles
        slope[-len(down) :] += self._rises * np.array(down)
        slope[-len(up) :] -= self._falls * np.array(up)
        pairs = list(zip([*slope.tolist(), 0.0], [0.0, 0.0, *poles.tolist()], strict=True))
        (leading, _), *rest = pairs if self._half_variance else pairs[1:]
        return [(a / leading, b / leading) for a, b in rest]

    def _roots(self, s: Complex) -> _Roots:
        """`final` asks again for the first row of s that `passage` asked for."""
        if known := self._solved.get(s.tobytes()):
            return known
        roots = self._solve(s)
        self._solved[s[:1].tobytes()] = _Roots(*(part[:, :1] for part in roots))
        return roots

    def _solve(self, s: Complex) -> _Roots:
        found = np.array(polynomial.roots([a - s * b for a, b in self._polynomial]))
        b = np.take_along_axis(found, np.argsort(found.real, axis=0), axis=0)
        up_rate, down_rate = self._jumps.up_rate, self._jumps.down_rate
        down, up = down_rate + b, up_rate - b
        # Beside a pole, the equation itself gives the distance to it without cancellation.
        rest = s - b * (self._drift + self._half_variance * b)
        rise, fall = self._rises * b / up, -self._falls * b / down
        if self._falls:
            pull = rest - rise if self._rises else rest
            close = np.abs(down * s) < np.abs(pull) * (down_rate / 10)
            close &= np.abs(down) < down_rate / 10
            down = np.where(close, -self._falls * b / pull, down)
        if self._rises:
            pull = rest - fall if self._falls else rest
            close = np.abs(up * s) < np.abs(pull) * (up_rate / 10)
            close &= np.abs(up) < up_rate / 10
            up = np.where(close, self._rises * b / pull, up)
        return _Roots(b, down, up)

    def passage(self, s: Complex) -> Complex:
        """E[e^(−sτ)] on the paths that creep onto the barrier, and on those that jump over it."""
        return self._passage(self._roots(s))

    def _passage(self, roots: _Roots) -> Complex:
        x, rate, b, gap = self._firm.start, self._jumps.down_rate, roots.value, roots.past_down
        none = np.zeros_like(b[0])
        if not self._falls:
            return np.array([np.exp(b[0] * x) if self._creeps else none, none])
        if not self._creeps:
            return np.array([none, gap[0] / rate * np.exp(b[0] * x)])
        near, apart = np.exp(b[1] * x), b[0] - b[1]
        between = near * np.expm1(apart * x) / apart  # a divided difference of e^(bx)
        creep = np.exp(b[0] * x) + gap[1] * between
        return np.array([creep, -gap[0] * gap[1] / rate * between])

    def overshoot(self, t: Array) -> Array:
        """The outcome of a jump over the barrier at each time."""
        firm, rate = self._firm, self._jumps.down_rate
        barrier = log_barrier(firm, t) if firm.growth else np.full((1,) * t.ndim, firm.log_level)

        def band(low: float, high: float, count: int) -> Array:
            power = powers(count, t)
            top, bottom = np.minimum(high - barrier, 0.0), np.minimum(low - barrier, 0.0)
            share = np.exp((rate + power) * top) - np.exp((rate + power) * bottom)
            return np.asarray(np.exp(power * barrier) * share * (rate / (rate + power)))

        return np.array(outcome_over(firm.recovery, firm.recovery.of_firm_value, band))

    def final(self, early_default: float) -> Outcome:
        """The firms that keep above the barrier but end below the face."""
        if self._firm.log_level >= 0:
            return NOTHING
        # Inverting the recovery's excess over its highest value keeps a constant one exact.
        recovery = self._firm.recovery
        highest = np.array(outcome_at(recovery, recovery.final_share, 1.0)) * (0, 1, 1)

        def excess(s: Complex) -> Complex:
            outcome = self._final(s)
            return np.asarray(outcome - np.multiply.outer(highest, outcome[0]))

        values = laplace.value_at(excess, self._firm.maturity, early_default)
        mass, paid, squared = (values + highest * values[0]).tolist()
        return mass, paid, squared

    def _final(self, s: Complex) -> Complex:
        """The transform of x's density is Σ e^(−b(z − x₀))/|ψ′(b)|, over the roots on z's side.

        Paths that have met the barrier restart from there, and are taken away.
        """
        firm, jumps, roots = self._firm, self._jumps, self._roots(s)
        x, level, split = firm.start, firm.log_level, self._negative_roots
        slope = self._drift + 2 * self._half_variance * roots.value
        if self._rises:
            slope = slope + self._rises * jumps.up_rate / roots.short_of_up**2
        if self._falls:
            slope = slope - self._falls * jumps.down_rate / roots.past_down**2
        creep, jump = self._passage(roots)
        falling, rising = roots.value[:split], roots.value[split:]
        restart = creep + jump * jumps.down_rate / roots.past_down[split:]

        def band(low: float, high: float, count: int) -> Complex:
            low, high = max(low - level, 0.0), min(high, 0.0) - level
            if low >= high:
                return np.zeros((count, *s.shape), dtype=complex)
            power = powers(count, roots.value)
            below = _area(power - falling, high=min(high, x) - x, low=low - x, side=1)
            above = _area(power - rising, low=max(low, x) - x, high=high - x, side=-1)
            gone = _area(power - rising, low=low, high=high, side=-1)
            today, on_barrier = np.exp(power * (x + level)), np.exp(power * level)
            ups = (above * today - gone * restart * on_barrier) / slope[split:]
            return np.asarray(ups.sum(axis=1) - (below * today / slope[:split]).sum(axis=1))

        return np.array(outcome_over(firm.recovery, firm.recovery.final_share, band))


def _area(rate: Complex, *, low: float, high: float, side: int) -> Complex:
    """∫ e^(rate z) dz from low to high, taken from the high end if `side` is 1, else the low."""
    if low >= high:
        return np.zeros_like(rate)
    change = np.expm1(-side * (high - low) * rate)
    return np.asarray(-side * np.exp(rate * (high if side > 0 else low)) * change / rate)
