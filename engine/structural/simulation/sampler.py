"""One set of paths, and the payoffs that are valued on it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from engine.numerics.arrays import Array
from engine.spec.covenant import FirstPassage, Parisian
from engine.spec.method import DAILY_STEPS, ChangLee, Sampling, ShortStep
from engine.spec.problems import refuse
from engine.spec.requests import CdsRequest, FirmRequest
from engine.spec.results import Caveat
from engine.structural.model.clock import DISTRESS, EDOKKO_OCCUPATION, EDOKKO_RECOVERY
from engine.structural.model.discount import flat_rate, is_stochastic
from engine.structural.model.firm import Model
from engine.structural.simulation import comparisons, paths
from engine.structural.simulation.cost import comparison_seconds, sampling_seconds
from engine.structural.simulation.draws import random_numbers
from engine.structural.simulation.firm import PackedFirm, firm_of
from engine.structural.simulation.payoff import BondPayoff, Payoff, SwapPayoff
from engine.structural.simulation.records import (
    GRID_SOBOL_DRAWS,
    SOBOL_DRAWS,
    Default,
    Path,
    Records,
    records,
)
from engine.structural.simulation.short_rate import ShortRate
from engine.structural.simulation.visits import STACK_SIZE

_KERNELS = {
    "uniform_sampling": paths.uniform_sampling,
    "chang_lee": comparisons.chang_lee,
    "short_step": comparisons.short_step,
}
_BUFFER = 2**15  # defaults held between the paths and the payoffs
_THINNING = 4  # exact paths for each one that measures the effect of a correlation


class Sampler:
    """Draws one set of paths, and values payoffs on their defaults.

    Where the firm does not earn the short rate, their correlation changes only the discounting.
    Such a model is sampled on two levels: exactly and without the correlation, and then on a grid,
    where fewer paths find the difference that it makes to the value of the same defaults.
    """

    def __init__(self, request: FirmRequest, models: Sequence[Model]) -> None:
        """Plan the paths for `models` that differ only in their increasing maturities."""
        method, model = request.method, models[-1]
        assert isinstance(method, Sampling)
        self.method, self._steps_per_year = method.name, method.steps_per_year
        if isinstance(method, ChangLee | ShortStep):
            _check_comparable(request)
            self._steps_per_year = method.steps_per_year or DAILY_STEPS
        self._model = model
        self.payoffs: list[Payoff]
        if isinstance(request, CdsRequest):
            self.payoffs, maturities = [SwapPayoff(model, request.swap)], [request.swap.maturity]
        else:
            self.payoffs = [BondPayoff(own, model, bond) for bond, own in enumerate(models)]
            maturities = [own.maturity for own in models]
        self._firm = firm_of(model, maturities, self._steps_per_year)
        self._correlated: PackedFirm | None = None
        if self._firm.rates.step.years and not model.earns_rate:
            apart = replace(model, rates=model.rates.model_copy(update={"correlation": 0.0}))
            self._correlated = self._firm
            self._firm = firm_of(apart, maturities, self._steps_per_year)

    def sample(self, seed: int, block: int, size: int) -> tuple[Array, float]:
        """For each payoff, the mean effect of defaults on its moments; and an unseen weight.

        That is the weight which a default too rare to be met would have had: Σw²/Σw, over the
        largest weight w at which each path left a default to plain chance.
        """
        sums, weights = self._no_effects(), np.zeros(2)
        for defaults, plain in self._defaults(self._firm, seed, block, size):
            weights += plain
            self._add(defaults, self._firm.rates, sums)
        effects = sums / size
        if self._correlated:
            effects += self._effect_of_correlation(self._correlated, seed, block, size)
        return effects, float(weights[1] / weights[0]) if weights[0] and self._is_random() else 0.0

    def _effect_of_correlation(self, firm: PackedFirm, seed: int, block: int, size: int) -> Array:
        size = max(size // _THINNING, 1)
        with_it, without = self._no_effects(), self._no_effects()
        for defaults, _ in self._defaults(firm, seed, block, size):
            self._add(defaults, firm.rates, with_it)
            self._add(defaults, self._firm.rates, without)
        return (with_it - without) / size

    def _defaults(
        self, firm: PackedFirm, seed: int, block: int, size: int
    ) -> Iterator[tuple[Records, list[float]]]:
        """A buffer at a time, with the Σw and Σw² of its paths."""
        numbers = random_numbers(seed, block, GRID_SOBOL_DRAWS if firm.grid.step else SOBOL_DRAWS)
        most = paths.MAX_FORCED + len(self.payoffs) + 1  # defaults from one path
        chunk = max(_BUFFER // most, 1)
        out = records(Default, min(chunk, size) * most)
        state, stack, kernel = records(Path, 1), np.empty(STACK_SIZE), _KERNELS[self.method]
        for first in range(0, size, chunk):
            last = min(first + chunk, size)
            count, *plain = kernel(firm, numbers, first, last, state, stack, out)
            yield out[:count], plain

    def _no_effects(self) -> Array:
        return np.zeros((len(self.payoffs), len(self.payoffs[0].riskless)))

    def _add(self, defaults: Records, rates: ShortRate, sums: Array) -> None:
        for payoff, row in zip(self.payoffs, sums, strict=True):
            payoff.add(defaults, rates, row)

    def _is_random(self) -> bool:
        model = self._model
        moves = model.volatility or model.jumps or is_stochastic(model.rates)
        return bool(moves) and not model.in_default

    def seconds_per_path(self) -> float:
        claims, payments = len(self.payoffs), sum(len(p.terms.times) for p in self.payoffs)
        if self.method != "uniform_sampling":
            return comparison_seconds(self._firm, claims)
        seconds = sampling_seconds(self._model, self._firm, claims, payments)
        if self._correlated:
            seconds += sampling_seconds(self._model, self._correlated, claims, payments) / _THINNING
        return seconds

    def warnings(self) -> list[Caveat]:
        firm = self._correlated or self._firm
        if self.method != "uniform_sampling":
            message = (
                f"{self.method} is biased: it looks at the firm only {self._steps_per_year} times "
                "a year. It is offered for comparison; uniform_sampling is exact."
            )
            return [Caveat(code="biased_method", message=message)]
        if firm.in_default:
            return []
        steps = {"the short rate": firm.rates.step.years}
        if firm.clock.kind == DISTRESS and not firm.clock.tests_per_year:
            steps["the distress clock"] = firm.step
        if grids := [f"{name} ({math.ceil(1 / s - 1e-6)})" for name, s in steps.items() if s]:
            message = (
                f"A time grid was used, with these steps a year: {' and '.join(grids)}. "
                "The standard errors leave out its bias, which method.steps_per_year controls."
            )
            return [Caveat(code="time_grid", message=message)]
        if self._steps_per_year:
            message = "This model is sampled exactly, so method.steps_per_year has no effect."
            return [Caveat(code="no_time_grid", message=message)]
        return []


def samplers_of(request: FirmRequest, models: Sequence[Model]) -> list[Sampler]:
    """One set of paths for all maturities, unless the time of default depends on the maturity.

    Separate sets still draw the same random numbers.
    """
    longest = models[-1]
    edokko = longest.clock.kind in (EDOKKO_OCCUPATION, EDOKKO_RECOVERY)
    if longest.growth or edokko or isinstance(request.method, ChangLee | ShortStep):
        return [Sampler(request, [model]) for model in models]
    return [Sampler(request, models)]


def _check_comparable(request: FirmRequest) -> None:
    covenant = request.covenant
    if (
        not isinstance(covenant, FirstPassage | Parisian)
        or covenant.tests_per_year
        or flat_rate(request.rates) is None
    ):
        raise refuse(
            "method.type",
            f"{request.method.type} serves only first_passage and parisian covenants with a flat "
            "rate and no tests_per_year; use uniform_sampling",
        )
