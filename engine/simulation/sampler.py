"""One set of paths, and the payoffs that are valued on it."""

from collections.abc import Sequence

import numpy as np

from engine.model.clock import DISTRESS, EDOKKO_OCCUPATION, EDOKKO_RECOVERY
from engine.model.discount import flat_rate, is_stochastic
from engine.model.firm import Model
from engine.simulation import comparisons, distress, paths
from engine.simulation.draws import Stream
from engine.simulation.firm import firm_of
from engine.simulation.payoff import BondPayoff, Payoff, SwapPayoff
from engine.simulation.records import Default, Floats, Path, records
from engine.simulation.visits import STACK_SIZE
from engine.spec.covenant import FirstPassage, Parisian
from engine.spec.method import DAILY_STEPS, ChangLee, Sampling, ShortStep
from engine.spec.problems import refuse
from engine.spec.requests import CdsRequest, FirmRequest
from engine.spec.results import Caveat

_KERNELS = {
    "uniform_sampling": paths.uniform_sampling,
    "chang_lee": comparisons.chang_lee,
    "short_step": comparisons.short_step,
}
_BUFFER = 2**15  # defaults held between the paths and the payoffs

# Seconds on one core, roughly. They size blocks and enforce the work limit; they time nothing.
_EXACT_STEP, _GRID_STEP, _PLAIN_STEP, _DISCOUNT = 6e-8, 1e-7, 1.2e-8, 3e-8


class Sampler:
    def __init__(self, request: FirmRequest, models: Sequence[Model]) -> None:
        """The `models` differ only in their increasing maturities."""
        method, model = request.method, models[-1]
        assert isinstance(method, Sampling)
        self.method, self._steps_per_year = method.name, method.steps_per_year
        if isinstance(method, ChangLee | ShortStep):
            _check_comparable(request)
            self._steps_per_year = method.steps_per_year or DAILY_STEPS
        self._model = model
        self._firm = firm_of(model, [m.maturity for m in models], self._steps_per_year)
        self.payoffs: list[Payoff] = (
            [SwapPayoff(model, request.swap)]
            if isinstance(request, CdsRequest)
            else [BondPayoff(own, model, bond) for bond, own in enumerate(models)]
        )

    def sample(self, stream: Stream, size: int) -> tuple[Floats, Floats]:
        """For each payoff, the mean effect of defaults on its moments; and the exposure's sums."""
        most = paths.MAX_FORCED + len(self.payoffs) + 1  # defaults from one path
        chunk = max(_BUFFER // most, 1)
        out = records(Default, min(chunk, size) * most)
        state, stack, kernel = records(Path, 1), np.empty(STACK_SIZE), _KERNELS[self.method]
        sums, exposure = np.zeros((len(self.payoffs), len(self.payoffs[0].riskless))), np.zeros(2)
        for first in range(0, size, chunk):
            last = min(first + chunk, size)
            count, *staked = kernel(self._firm, stream, first, last, state, stack, out)
            exposure += staked
            for payoff, row in zip(self.payoffs, sums, strict=True):
                payoff.add(out[:count], self._firm.rates, row)
        return sums / size, exposure if self._is_random() else np.zeros(2)

    def _is_random(self) -> bool:
        model = self._model
        moves = model.volatility or model.jumps or is_stochastic(model.rates)
        return bool(moves) and not model.in_default

    def seconds_per_path(self) -> float:
        firm, clock, years = self._firm, self._firm.clock, self._model.maturity
        stops = firm.jumps.intensity * years + firm.rates.curve.shape[1] + len(self.payoffs)
        seconds = _EXACT_STEP * (4 + stops)
        if self.method != "uniform_sampling":
            return float(seconds) + _PLAIN_STEP * years / firm.step
        if firm.rates.step:
            payments = sum(len(payoff.terms.times) for payoff in self.payoffs)
            seconds += _GRID_STEP * years / firm.rates.step + _DISCOUNT * payments
        life = distress.time_scale(self._model) if clock.kind == DISTRESS else clock.window
        watched = years / 2 if clock.past_decay else min(4 * life, years / 2)
        if clock.tests_per_year:
            seconds += _EXACT_STEP * watched * clock.tests_per_year
        elif clock.kind == DISTRESS:
            seconds += _GRID_STEP * watched / firm.step
        return float(seconds)

    def warnings(self) -> list[Caveat]:
        firm = self._firm
        if self.method != "uniform_sampling":
            message = (
                f"{self.method} is biased: it looks at the firm only {self._steps_per_year} times "
                "a year. It is offered for comparison; uniform_sampling is exact."
            )
            return [Caveat(code="biased_method", message=message)]
        if firm.in_default:
            return []
        grids = [f"the short rate ({1 / firm.rates.step:.0f})"] if firm.rates.step else []
        if firm.clock.kind == DISTRESS and not firm.clock.tests_per_year:
            grids.append(f"the distress clock ({1 / firm.step:.0f})")
        if grids:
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
