"""A simulation as work: how large its blocks are, when it has enough, and how sure it is."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Generic

import numpy as np

from engine.numerics.arrays import Array
from engine.spec.method import Sampling
from engine.spec.problems import refuse
from engine.spec.results import Caveat
from engine.structural.claims.figures import Run
from engine.structural.simulation.block_statistics import NO_BLOCKS, BlockStatistics
from engine.structural.simulation.draws import MAX_BLOCK_BITS
from engine.structural.simulation.sampler import Sampler
from engine.work import Json, R

MIN_BLOCKS = 64
"""Sobol points are not independent, but blocks are: the error is read from this many or more."""

_BLOCK_SECONDS = 0.05
_COMPANION_SECONDS = 4e-5  # what companions may add to each path
_UNSEEN = 2.0  # defaults of each extreme kind that the error allows to have been missed
_FEW_DEFAULTS = 100


class Simulation(ABC, Generic[R]):
    """Estimates a row for each payoff of `samplers`, whose first column meets the tolerance.

    `companions` run on the same random numbers, but on only the first paths of each block if they
    are costly. `arrange` says what is estimated from them.
    """

    def __init__(
        self,
        samplers: Sequence[Sampler],
        method: Sampling,
        max_work: float,
        companions: Sequence[Sampler] = (),
    ) -> None:
        self.method: str = samplers[0].method
        self._samplers, self._seed, self._tolerance = samplers, method.seed, method.target_error
        self._payoffs = [payoff for sampler in samplers for payoff in sampler.payoffs]
        cost = sum(sampler.seconds_per_path() for sampler in samplers)
        extra = sum(sampler.seconds_per_path() for sampler in companions)
        self._companions, self._thinning = companions, 1
        while extra > self._thinning * max(cost, _COMPANION_SECONDS):
            self._thinning *= 2
        cost += extra / self._thinning
        self._size = max(_block_size(method, cost, max_work), self._thinning)
        self._most_blocks = int(max_work / (cost * self._size))
        self._least_blocks = max(MIN_BLOCKS, math.ceil((method.paths or 0) / self._size))
        if self._least_blocks > self._most_blocks:
            raise refuse(
                "method.paths" if self._least_blocks > MIN_BLOCKS else "method",
                f"would take about {self._least_blocks * self._size * cost:.3g} seconds of work; "
                f"the limit, max_work, is {max_work:g}",
            )

    @abstractmethod
    def result(self, state: Json) -> R: ...

    def arrange(self, effects: Array) -> Array:
        """The quantities to estimate, from a block's effects with one row for each payoff."""
        return effects

    def start(self) -> Json:
        return {
            "statistics": NO_BLOCKS.dump(),
            "unseen_weight": 0.0,
            "seconds": 0.0,
            "wanted": self._least_blocks,
        }

    def block(self, index: int, state: Json) -> Json:
        started, seed, size = time.perf_counter(), self._seed, self._size
        samples = [sampler.sample(seed, index, size) for sampler in self._samplers]
        thinned = [s.sample(seed, index, size // self._thinning) for s in self._companions]
        effects = self.arrange(np.concatenate([effect for effect, _ in samples + thinned]))
        if not np.isfinite(effects).all():
            raise refuse("body", "these inputs take the result beyond the range of a float")
        return {
            "effects": effects.tolist(),
            "unseen_weight": max(weight for _, weight in samples),
            "seconds": time.perf_counter() - started,
        }

    def merge(self, state: Json, block: Json) -> Json:
        statistics = BlockStatistics.load(state["statistics"]).plus(np.array(block["effects"]))
        weight, wanted = state["unseen_weight"], self._least_blocks
        weight += (block["unseen_weight"] - weight) / statistics.blocks
        if self._tolerance and statistics.blocks >= wanted:
            excess = (self._error(statistics, weight) / self._tolerance) ** 2
            wanted = min(math.ceil(statistics.blocks * min(excess, 1e6)), self._most_blocks)
        return {
            "statistics": statistics.dump(),
            "unseen_weight": weight,
            "seconds": state["seconds"] + block["seconds"],
            "wanted": wanted,
        }

    def remaining(self, state: Json) -> int:
        return max(int(state["wanted"] - state["statistics"]["blocks"]), 0)

    def cut_short(self, state: Json) -> Json:
        """The state that ends a run for a tolerance now; None until its error can be told."""
        done = state["statistics"]["blocks"]
        return state | {"wanted": done} if self._tolerance and done >= self._least_blocks else None

    def progress(self, state: Json) -> float:
        done = state["statistics"]["blocks"]
        return float(done / (done + self.remaining(state)))

    def estimates(self, state: Json) -> tuple[Array, Array]:
        """For each row, the mean of what `arrange` gives, and the covariance of that mean."""
        statistics = BlockStatistics.load(state["statistics"])
        return statistics.mean, self._covariance(statistics, state["unseen_weight"])

    def _covariance(self, statistics: BlockStatistics, weight: float) -> Array:
        """The blocks' own covariance, and an allowance for defaults too rare to have been seen.

        Without it, a run that met no default would claim no error. `weight` is that which such a
        default would have had, which forcing and tilting make small.
        """
        share = _UNSEEN * weight / (statistics.blocks * self._size)
        return np.asarray(statistics.covariance() + share**2 * self.unseen)

    @cached_property
    def unseen(self) -> Array:
        """For each row, Σ e eᵀ over the effects e of the extreme defaults."""
        extremes = np.array([payoff.extremes for payoff in self._payoffs])
        return np.asarray(np.einsum("pei,pej->pij", extremes, extremes))

    def _error(self, statistics: BlockStatistics, weight: float) -> float:
        variances = self._covariance(statistics, weight)[: len(self._payoffs), 0, 0]
        return 100 * math.sqrt(variances.max())

    def run(self, state: Json, default_probability: float) -> Run:
        """How the result was obtained, for a claim with that estimated chance of default."""
        statistics, weight = BlockStatistics.load(state["statistics"]), state["unseen_weight"]
        paths = statistics.blocks * self._size
        warnings = self._samplers[-1].warnings()
        if default_probability * paths < _FEW_DEFAULTS * weight:
            message = (
                "Few defaults were seen. The standard errors allow for that, but figures given "
                "default are rough; more paths will sharpen them."
            )
            warnings.append(Caveat(code="few_defaults", message=message))
        if self._tolerance and (error := self._error(statistics, weight)) > self._tolerance:
            message = (
                f"The work limit, max_work, ended the run at a standard error of {error:.3g} "
                f"per 100, short of the tolerance of {self._tolerance:g}."
            )
            warnings.append(Caveat(code="tolerance_not_reached", message=message))
        return Run(self._samplers[0].method, state["seconds"], paths, self._seed, tuple(warnings))


def _block_size(method: Sampling, seconds_per_path: float, max_work: float) -> int:
    """A power of two, as Sobol points need: the larger the better, while blocks stay short."""
    tolerance = method.target_error
    expected = (3 / tolerance) ** 2 if tolerance else method.paths or 0
    least = 256 if tolerance else 16
    seconds = min(_BLOCK_SECONDS, max_work / MIN_BLOCKS)
    size = min(max(expected / MIN_BLOCKS, least), seconds / seconds_per_path)
    return 1 << min(int(math.log2(max(size, 1))), MAX_BLOCK_BITS)
