"""The law of the random fall in log value over a period, and expectations under it.

The fall is W = −(σ B + the sum of the jumps); the drift is kept apart. Its distribution function
is held on panels, so point masses, narrow peaks and heavy tails are all handled alike.
"""

import math
from collections.abc import Callable
from typing import assert_never

import numpy as np
from numpy.polynomial import chebyshev, legendre
from numpy.typing import NDArray
from scipy.special import gammainc, gammaln, ndtr, xlogy

from engine.spec.process import DoubleExponentialJumps, Jumps, LognormalJumps
from engine.structural.endogenous.panels import TERMS, Floats, Function, Panels, around, fit

_NODES, _WEIGHTS = legendre.leggauss(12)
_NEGLIGIBLE = 1e-16
_LEAST_ATOM = 1e-11  # a smaller gap between two panels is rounding
_SHARP = 0.25  # a peak wider than this needs no hint of where it is
_POINTS_AT_ONCE = 64


class PeriodLaw:
    """Point masses, and a density that is the derivative of the distribution function."""

    def __init__(self, distribution: Panels) -> None:
        left, right = (values[:, 0] for values in distribution.limits())
        gaps = np.append(left, 1.0) - np.append(0.0, right)
        self.distribution = distribution
        self._atoms = distribution.edges[gaps > _LEAST_ATOM]
        masses, used = gaps[gaps > _LEAST_ATOM], right - left > _NEGLIGIBLE
        total = masses.sum() + (right - left)[used].sum()
        self._masses, self._used = masses / total, used
        slopes = chebyshev.chebder(distribution.coefficients[:, :, 0], axis=1)
        self._density = (slopes * (2 / total / np.diff(distribution.edges))[:, None]).T.copy()

    def expect(
        self, function: Panels, x: Floats, spend: Callable[[int], None] = lambda pieces: None
    ) -> Floats:
        """E[function(x − W)] at each x, by Gauss's rule wherever both factors are polynomials.

        `spend` is told of each batch of pieces before it is summed, and may raise to stop.
        """

        def at(points: Floats) -> Floats:
            row, low, high = self._pieces(function.edges, points)
            spend(len(row) + len(points) * len(self._atoms))
            values = self._integrate(function, points, row, low, high)
            if len(self._atoms):
                values += self._masses @ function.at(points[:, None] - self._atoms)
            return values

        return _in_batches(at, x)

    def _integrate(
        self, function: Panels, x: Floats, row: NDArray[np.intp], low: Floats, high: Floats
    ) -> Floats:
        start, half = x[row] - low, (high - low) / 2
        along = half * (1 + _NODES[:, None])
        own, panel = self.distribution.locate(low), function.locate(start - half)
        u = self.distribution.local(low, own, along)
        weights = chebyshev.chebval(u, self._density[:, own], tensor=False)
        weights *= _WEIGHTS[:, None] * half
        moments = _moments(weights, function.local(start, panel, -along))
        result = np.zeros((len(x), function.coefficients.shape[2]))
        np.add.at(result, row, (moments.T[:, None, :] @ function.coefficients[panel])[:, 0])
        return result

    def _pieces(self, edges: Floats, x: Floats) -> tuple[NDArray[np.intp], Floats, Floats]:
        """Intervals of W that cross no edge of either factor: the index of x, and their ends."""
        own = self.distribution.edges
        near = edges[(edges > x.min() - own[-1]) & (edges < x.max() - own[0])]
        theirs = np.clip(x[:, None] - near, own[0], own[-1])
        cuts = np.sort(np.hstack([np.tile(own, (len(x), 1)), theirs]))
        row, column = np.nonzero(cuts[:, 1:] > cuts[:, :-1])
        low, high = cuts[row, column], cuts[row, column + 1]
        used = self._used[self.distribution.locate(low)]
        return row[used], low[used], high[used]


def _in_batches(function: Function, x: Floats) -> Floats:
    """Few points at once keep the arrays in cache, and their neighbourhood small."""
    starts = range(0, len(x), _POINTS_AT_ONCE)
    return np.concatenate([function(x[start : start + _POINTS_AT_ONCE]) for start in starts])


def _moments(weights: Floats, u: Floats) -> Floats:
    """Σ weight × Tₖ(u) down each column, for every k."""
    moments = np.empty((TERMS, u.shape[1]))
    before, term, twice = weights * u, weights, 2 * u
    for k in range(TERMS):
        moments[k] = term.sum(axis=0)
        before, term = term, twice * term - before
    return moments


def law_of(volatility: float, jumps: Jumps | None, period: float, tolerance: float) -> PeriodLaw:
    match jumps:
        case None | LognormalJumps():
            return _with_lognormal_jumps(volatility, jumps, period, tolerance)
        case DoubleExponentialJumps():
            return _with_exponential_jumps(volatility, jumps, period, tolerance)
        case _:
            assert_never(jumps)


def _with_exponential_jumps(
    volatility: float, jumps: DoubleExponentialJumps, period: float, tolerance: float
) -> PeriodLaw:
    law = law_of(volatility, None, period, tolerance)
    expected, p = jumps.intensity * period, jumps.up_probability
    for share, scale in ((p, -1 / jumps.up_rate), (1 - p, 1 / jumps.down_rate)):
        if share * expected > _NEGLIGIBLE:
            law = _sum(law, _exponential_jumps(share * expected, scale, tolerance), tolerance)
    return law


def _with_lognormal_jumps(
    volatility: float, jumps: LognormalJumps | None, period: float, tolerance: float
) -> PeriodLaw:
    intensity, mean, std = (jumps.intensity, jumps.log_mean, jumps.log_std) if jumps else (0, 0, 0)
    counts, weights = _poisson(intensity * period)
    widths = np.sqrt(volatility**2 * period + counts * std**2)
    hints = around(*sharp_moves(volatility, jumps, np.array([period]))[1:])
    return _normal_mixture(weights, -mean * counts, widths, hints, tolerance)


def sharp_moves(
    volatility: float, jumps: Jumps | None, periods: Floats
) -> tuple[NDArray[np.intp], Floats, Floats]:
    """The narrow peaks in the laws of W over several periods: the period's index, mean and width.

    Paths without a jump make one. Jumps of nearly one size make another for each count of them.
    """
    expected = (jumps.intensity if jumps else 0.0) * periods[:, None]
    mean, std = (jumps.log_mean, jumps.log_std) if isinstance(jumps, LognormalJumps) else (0, 0)
    counts = np.zeros(1)
    if abs(mean) > math.hypot(std, volatility * math.sqrt(periods.min())):
        counts = _counts(expected.min(), expected.max())
        counts = counts[counts * std**2 < mean**2]
    widths = np.sqrt(volatility**2 * periods[:, None] + counts * std**2)
    apart = (counts == 0) | (widths < abs(mean))
    likely = _poisson_probability(counts, expected) > _LEAST_ATOM / 100
    period, count = np.nonzero(apart & likely & (widths < _SHARP))
    return period, -mean * counts[count], widths[period, count]


def _counts(least: float, most: float) -> Floats:
    """Every count of jumps that matters where between `least` and `most` are expected."""
    low, high = least - 9 * math.sqrt(least), most + 9 * math.sqrt(most) + 20
    return np.arange(max(math.floor(low), 0), high, dtype=float)


def _poisson_probability(counts: Floats, expected: Floats | float) -> Floats:
    probability: Floats = np.exp(xlogy(counts, expected) - expected - gammaln(counts + 1))
    return probability


def _poisson(expected: float) -> tuple[Floats, Floats]:
    """The counts that are not negligible, and their probabilities."""
    counts = _counts(expected, expected)
    weights = _poisson_probability(counts, expected)
    likely = weights > _NEGLIGIBLE
    return counts[likely], weights[likely] / weights[likely].sum()


def _normal_mixture(
    weights: Floats, means: Floats, widths: Floats, hints: Floats, tolerance: float
) -> PeriodLaw:
    reach = np.sqrt(2 * np.log(2 * weights / _NEGLIGIBLE)) * widths + 1e-12 * (1 + np.abs(means))
    low, high, scale = means - reach, means + reach, np.maximum(widths, 1e-100)

    def distribution(w: Floats) -> Floats:
        passed = high < w.min()
        near = ~passed & (low <= w.max())
        below: Floats = ndtr((w - means[near]) / scale[near]) @ weights[near]
        return below + float(weights[passed].sum())

    return _fitted(distribution, low.min(), high.max(), hints, tolerance)


def _exponential_jumps(expected: float, scale: float, tolerance: float) -> PeriodLaw:
    """A Poisson number of exponential falls of mean `scale` (rises, if it is negative)."""
    counts, weights = _poisson(expected)

    def distribution(w: Floats) -> Floats:
        size = w / scale
        within: Floats = (
            np.where(counts > 0, gammainc(counts, np.maximum(size, 0)), size > 0) @ weights
        )
        return within if scale > 0 else 1 - within

    # Chernoff's bound: the sum lies beyond (√expected ± t)² with probability under exp(−t²).
    root, t = math.sqrt(expected), math.sqrt(-math.log(_NEGLIGIBLE))
    low, high = sorted((scale * max(root - t, 0) ** 2, scale * (root + t) ** 2))
    return _fitted(distribution, low, high, np.empty(0), tolerance)


def _sum(first: PeriodLaw, second: PeriodLaw, tolerance: float) -> PeriodLaw:
    """The law of the sum of two independent falls, whose only point masses are at 0."""
    edges, (low, high) = first.distribution.edges, second.distribution.edges[[0, -1]]
    steps = np.zeros((2, 1, TERMS, 1))
    steps[1, 0, 0] = 1
    whole = (
        Panels(np.array([edges[0] - 1, edges[0]]), steps[0])
        .then(first.distribution)
        .then(Panels(np.array([edges[-1], edges[-1] + 1]), steps[1]))
    )
    return _fitted(
        lambda w: second.expect(whole, w[:, 0])[:, 0],
        edges[0] + low,
        edges[-1] + high,
        edges if low * high == 0 else np.empty(0),
        tolerance,
    )


def _fitted(
    distribution: Function, low: float, high: float, hints: Floats, tolerance: float
) -> PeriodLaw:
    """`distribution` takes a column of points."""
    return PeriodLaw(
        fit(lambda w: _in_batches(distribution, w[:, None]), low, high, hints, tolerance)
    )
