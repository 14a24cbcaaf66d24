"""A firm's debt and law of default to a tolerance, by backward sweeps of rising level.

The error in x is estimated from the last terms of the solution's series on an element, and that in
time from the samples' distances to their polynomials. The Padé approximant and the inverse Laplace
transform have errors of their own, which are negligible for a short window. For any other, the
level must also agree with the one before it.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from engine.numerics.arrays import Array
from engine.numerics.blas import one_blas_thread
from engine.numerics.errors import DeclinedError
from engine.structural.analytic import formulas
from engine.structural.backward.clocks import Level, Stage, sweep
from engine.structural.backward.evolution import FIT, MISFIT
from engine.structural.backward.grid import DEFAULT, SHORTFALL, Grid, Grids
from engine.structural.backward.tested import tested_shortfall
from engine.structural.model.firm import Firm
from engine.structural.model.recovery import RecoveryRule
from engine.structural.solver.scope import TOLERANCE, intensity_of

_LEVELS = (Level(8, 5, 3), Level(10, 7, 4), Level(12, 10, 5), Level(14, 14, 6), Level(16, 18, 7))
_TOLERANCE, _MOST_NODES = TOLERANCE / 100, 320
# In a formula's place, the sweep must be about as exact, and is the slower on a larger mesh.
_FORMULA_TOLERANCE, _FORMULA_NODES = 2e-6, 160
_MOST_GAIN = 50.0  # in accuracy, from one level to the next
# A window is short if the drift in it is less than the diffusion, a jump is unlikely in it, and
# the firm starts so many of its deviations above the barrier, or has so many windows to go.
_MOST_JUMPS, _LEAST_DEVIATIONS, _LEAST_WINDOWS = 0.5, 2.0, 5.0
_PLACES = np.linspace(0.0, 1.0, 9)  # in an element, where two levels are compared
_BANDS_PER_OCTAVE = 2  # of the volatilities that share a mesh
_MOST_KEPT = 8  # solutions or meshes


class Shortfall(NamedTuple):
    """E[max(1 − V/face, 0)] at default or else at the debt's maturity, as a function of x."""

    grid: Grid
    series: Array  # by element and Chebyshev coefficient
    error: float  # estimated, over all starts
    level: Level

    def at(self, x: float) -> float:
        """The shortfall from one start. A search asks for many, so it avoids numpy's overhead."""
        edges = self.grid.space.edges.tolist()
        element = bisect_left(edges, x, 1, len(edges) - 1) - 1
        place = 2 * (x - edges[element]) / (edges[element + 1] - edges[element]) - 1
        angle, terms = math.acos(min(max(place, -1.0), 1.0)), self.series[element].tolist()
        return math.fsum([term * math.cos(k * angle) for k, term in enumerate(terms)])

    def at_each(self, x: Array) -> Array:
        """The shortfall from each start."""
        elements, polynomials = self.grid.locate(x)
        return np.asarray((self.series[elements] * polynomials).sum(axis=-1))


class Curves(NamedTuple):
    """P(τ ≤ t) and E[R; τ ≤ t] for each rule, as Chebyshev series on panels of time."""

    edges: Array
    coefficients: Array  # by panel, degree and figure
    level: Level


class Solution:
    """The sweeps for one volatility and drift. Its methods raise DeclinedError."""

    def __init__(self, firm: Firm, grids: Grids, maturity: float) -> None:
        self._firm, self._grids, self._maturity = firm, grids, maturity
        first, self._tolerance, most_nodes = 0, _TOLERANCE, _MOST_NODES
        if not formulas.obstacle(replace(firm, start=1.0)):
            first, self._tolerance, most_nodes = 1, _FORMULA_TOLERANCE, _FORMULA_NODES
        self._levels = [each for each in _LEVELS[first:] if grids.size(each.degree) <= most_nodes]
        self._window = window = firm.clock.window - firm.clock.elapsed
        self._deviation = firm.volatility * math.sqrt(window)
        calm = abs(firm.drift) * window <= self._deviation
        self._is_calm = calm and intensity_of(firm) * window <= _MOST_JUMPS
        self._stages: dict[Level, list[Stage]] = {}
        self._shortfalls: dict[Level | None, Shortfall] = {}

    def shortfall(self, level: Level | None = None) -> Shortfall:
        """The shortfall at that level, or else at the first that is accurate at every start."""

        def gap(coarse: Level, fine: Level) -> float:
            before, after = self.shortfall(coarse), self.shortfall(fine)
            space = after.grid.space
            x = (space.edges[:-1, None] + space.lengths[:, None] * _PLACES).ravel()
            x = x[x >= after.grid.lowest_start]
            return float(np.abs(after.at_each(x) - before.at_each(x)).max())

        if level not in self._shortfalls:
            if level:
                self._shortfalls[level] = self._shortfall(level)
            else:
                short = self._maturity >= _LEAST_WINDOWS * self._window
                exact = bool(self._firm.clock.tests_per_year) or (short and self._is_calm)
                chosen = self._accurate(
                    lambda each: self.shortfall(each).error, None if exact else gap
                )
                self._shortfalls[level] = self.shortfall(chosen)
        return self._shortfalls[level]

    @one_blas_thread()
    def law(self, start: float, level: Level | None = None) -> Curves:
        """The law of default from a start, at that level or else at the first that is accurate."""
        if start <= 0 or self._firm.clock.tests_per_year:
            raise DeclinedError("the backward sweep gives no law that has steps in time")

        @cache
        def sampled(level: Level) -> tuple[Array, float]:
            grid = self._grids.of_degree(level.degree)
            element, polynomials = grid.locate(np.array(start))
            series, degree = grid.to_series[element], level.degree
            rows = np.array([polynomials @ series, *series[degree - 1 : degree + 1]])
            parts = [each.evolution.read(rows @ each.readout) for each in self._swept(level)]
            samples = np.concatenate(parts)[..., DEFAULT:]
            samples[0, :, 0] = 0.0
            values, last_terms = samples[:, 0], samples[:, 1:]
            return values, float(np.abs(last_terms).max() + np.abs(MISFIT @ values).max())

        def gap(coarse: Level, fine: Level) -> float:
            return float(np.abs(sampled(fine)[0] - sampled(coarse)[0]).max())

        exact = start >= _LEAST_DEVIATIONS * self._deviation and self._is_calm
        level = level or self._accurate(lambda each: sampled(each)[1], None if exact else gap)
        edges = [each.since + each.evolution.edges[1:] for each in self._swept(level)]
        return Curves(np.concatenate(([0.0], *edges)), FIT @ sampled(level)[0], level)

    def _accurate(
        self, error_of: Callable[[Level], float], gap: Callable[[Level, Level], float] | None
    ) -> Level:
        """The first level whose error, and any `gap` from the one before, is within the tolerance.

        It gives up as soon as the errors fall too slowly for any level to be.
        """
        before = math.inf
        for done, (coarse, fine) in enumerate(pairwise(self._levels), 2):
            error = error_of(fine)
            if error <= self._tolerance and gap:
                error = gap(coarse, fine)
            if error <= self._tolerance:
                return fine
            gain, before = min(before / error, _MOST_GAIN), error
            if not error <= self._tolerance * gain ** (len(self._levels) - done):
                break
        raise DeclinedError("the backward sweep cannot reach its tolerance on these inputs")

    def _swept(self, level: Level) -> list[Stage]:
        if level not in self._stages:
            with np.errstate(all="ignore"):  # the results are tested instead
                try:
                    stages = sweep(self._firm, self._grids.of_degree(level.degree), level)
                except np.linalg.LinAlgError as error:
                    raise DeclinedError(f"the backward sweep fails: {error}") from None
            self._stages[level] = stages
        return self._stages[level]

    @one_blas_thread()
    def _shortfall(self, level: Level) -> Shortfall:
        grid, degree = self._grids.of_degree(level.degree), level.degree
        if self._firm.clock.tests_per_year:
            with np.errstate(all="ignore"):
                values, misfit = tested_shortfall(self._firm, grid, self._maturity), 0.0
        else:
            stage = [each for each in self._swept(level) if each.since < self._maturity][-1]
            samples, weights = stage.evolution.around(self._maturity - stage.since)
            around = (stage.readout @ samples[..., SHORTFALL]).real.sum(axis=0)
            values, misfit = around @ weights, np.abs(around @ MISFIT.T).max()
        series, served = grid.to_series @ values, grid.space.edges[1:] > grid.lowest_start
        last_terms = np.abs(series[served, degree - 1 : degree + 1]).max()
        return Shortfall(grid, series, float(last_terms + misfit), level)


class Solutions:
    """The solutions for firms that differ only in their volatility, drift and horizon.

    Their debt is due at `maturity`, and `rules` are the recoveries to value. The latest are kept.
    """

    def __init__(self, maturity: float, rules: Sequence[RecoveryRule]) -> None:
        self._maturity, self._rules = maturity, rules
        self._grids: dict[tuple[float, ...], Grids] = {}
        self._solutions: dict[tuple[float, ...], Solution] = {}

    def of(self, firm: Firm, like: Firm) -> Solution:
        """The solution for a firm, on the mesh of the firm `like`. Raises DeclinedError."""
        mesh = like.volatility, like.drift, like.maturity
        key = firm.volatility, firm.drift, *mesh
        if key not in self._solutions:
            if mesh not in self._grids:
                self._grids[mesh] = Grids(like, self._maturity, self._rules)
            self._solutions[key] = Solution(firm, self._grids[mesh], self._maturity)
            for kept in (self._grids, self._solutions):
                if len(kept) > _MOST_KEPT:
                    del kept[next(iter(kept))]
        return self._solutions[key]


def mesh_volatility(volatility: float) -> float:
    """The top of the band of volatilities that share this one's mesh."""
    if not volatility:
        return 0.0
    return float(2 ** (math.ceil(math.log2(volatility) * _BANDS_PER_OCTAVE) / _BANDS_PER_OCTAVE))
