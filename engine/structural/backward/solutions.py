"""A firm's debt and law of default to a tolerance, by backward sweeps of rising level.

Each level is over ten times as accurate as the one before. The answer is that of the first level
that agrees with the one before it to the tolerance.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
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
from engine.structural.model.clock import FIRST_PASSAGE
from engine.structural.model.firm import Firm
from engine.structural.model.recovery import RecoveryRule
from engine.structural.solver.scope import TOLERANCE

_LEVELS = (Level(8, 5, 5), Level(10, 7, 6), Level(12, 10, 7), Level(14, 14, 8), Level(16, 18, 9))
_TOLERANCE = TOLERANCE / 100
_MOST_NODES = 320
# In a formula's place, the sweep must be about as exact, and is the slower on a larger mesh.
_FORMULA_TOLERANCE, _FORMULA_NODES = 1e-6, 160
_MOST_GAIN = 50.0  # in accuracy, from one level to the next
_BANDS_PER_OCTAVE = 2  # of the volatilities that share a mesh
_MOST_KEPT = 8  # sweeps or meshes


class Shortfall(NamedTuple):
    """E[max(1 − V/face, 0)] at default or else at the debt's maturity, on each node."""

    grid: Grid
    values: Array
    level: Level


class Curves(NamedTuple):
    """P(τ ≤ t) and E[R; τ ≤ t] for each rule, as Chebyshev series on panels of time."""

    edges: Array
    coefficients: Array  # by panel, degree and figure
    level: Level


class Solution:
    """The sweeps for one volatility and drift. Its methods raise DeclinedError."""

    def __init__(self, firm: Firm, grids: Grids, maturity: float) -> None:
        self._firm, self._grids, self._maturity = firm, grids, maturity
        # First passage is sharper at its barrier than a grace period, and far cheaper to sweep.
        first, self._tolerance = int(firm.clock.kind == FIRST_PASSAGE), _TOLERANCE
        most_nodes = _MOST_NODES
        if not formulas.obstacle(replace(firm, start=1.0)):
            first, self._tolerance, most_nodes = 2, _FORMULA_TOLERANCE, _FORMULA_NODES
        self._levels = [each for each in _LEVELS[first:] if grids.size(each.degree) <= most_nodes]
        self._stages: dict[Level, list[Stage]] = {}
        self._shortfalls: dict[Level, tuple[Array, float]] = {}

    @one_blas_thread()
    def shortfall(self, level: Level | None = None) -> Shortfall:
        """The shortfall at that level, or else at the first that is accurate at every start."""

        def gap(coarse: Level, fine: Level) -> float:
            (before, _), (values, misfit) = self._shortfall(coarse), self._shortfall(fine)
            grid, finer = (self._grids.of_degree(each.degree) for each in (coarse, fine))
            served = grid.space.nodes >= grid.lowest_start
            gaps = finer.space.masses_at(grid.space.nodes[served]) @ values - before[served]
            return float(np.abs(gaps).max() + misfit)

        level = level or self._accurate(gap)
        return Shortfall(self._grids.of_degree(level.degree), self._shortfall(level)[0], level)

    @one_blas_thread()
    def law(self, start: float, level: Level | None = None) -> Curves:
        """The law of default from a start, at that level or else at the first that is accurate."""
        if start <= 0:
            raise DeclinedError("the backward sweep gives no law for a firm below its barrier")
        samples: dict[Level, Array] = {}

        def sampled(level: Level) -> Array:
            if level not in samples:
                weights = self._grids.of_degree(level.degree).weights_at(start)
                parts = [each.evolution.read(weights @ each.readout) for each in self._swept(level)]
                samples[level] = np.concatenate(parts)[..., DEFAULT:]
                samples[level][0, 0] = 0.0
            return samples[level]

        def gap(coarse: Level, fine: Level) -> float:
            misfit = np.abs(MISFIT @ sampled(fine)).max()
            return float(np.abs(sampled(fine) - sampled(coarse)).max() + misfit)

        level = level or self._accurate(gap)
        edges = [each.since + each.evolution.edges[1:] for each in self._swept(level)]
        return Curves(np.concatenate(([0.0], *edges)), FIT @ sampled(level), level)

    def _accurate(self, gap: Callable[[Level, Level], float]) -> Level:
        """The first level that agrees with the one before. It gives up once none can."""
        before = math.inf
        for done, (coarse, fine) in enumerate(pairwise(self._levels), 2):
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

    def _shortfall(self, level: Level) -> tuple[Array, float]:
        """Its values on the nodes, and the error of reading them between two samples in time."""
        if level not in self._shortfalls:
            since, evolution, readout = [s for s in self._swept(level) if s.since < self._maturity][
                -1
            ]
            samples, weights = evolution.around(self._maturity - since)
            values = (readout @ samples[..., SHORTFALL]).real.sum(axis=0)
            self._shortfalls[level] = values @ weights, float(np.abs(values @ MISFIT.T).max())
        return self._shortfalls[level]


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
