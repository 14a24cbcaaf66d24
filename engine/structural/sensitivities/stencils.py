"""Which bumped requests to price, and the weights that turn their prices into derivatives."""

import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from engine.numerics.arrays import Array
from engine.spec.covenant import DistressClock, TestedCovenant
from engine.spec.parsing import parse
from engine.spec.problems import RequestError
from engine.spec.process import FirmValue
from engine.spec.requests import FirmRequest, PriceRequest
from engine.structural.model.firm import model_of
from engine.structural.model.inputs import RATES, continuous_inputs, name_of, with_values
from engine.structural.sensitivities.regimes import Regime, regime_of
from engine.structural.sensitivities.scales import InputScales

GAMMA, SHIFT = "gamma", "duration"
"""Names of the two differences that are not the slope along one input."""

_MATURITY, _DECAY, _PAST_DECAY = "bond.maturity", "covenant.decay", "covenant.past_decay"
_CENTRAL, _UP, _DOWN = (0, -1, 1, -2, 2), (0, 1, 2, 3), (0, -1, -2, -3)
_ONE_SIDED = ((_UP, 0.5), (_DOWN, 0.5))
_TRIES = (
    (_CENTRAL, 1.0),
    (_CENTRAL, 0.25),
    *_ONE_SIDED,
    (_CENTRAL, 0.01),
    (_UP, 0.01),
    (_DOWN, 0.01),
)
_ROOT_AT_ZERO = frozenset({"window", "limit", "fraction"})  # the price starts off as √input
_TOO_FINE = 1e-40  # differences over a smaller scale would overflow
_NO_DIFFUSION = 1e-3  # of σ √T

FORMULA_STEP, SOLVER_STEP, SIMULATION_STEP = 0.001, 0.01, 0.05
"""As shares of an input's scale: the noisier the price, the wider the step."""


class Stencil(NamedTuple):
    """A formula for a finite difference.

    Σ weight × price is the derivative; Σ check × price is its gap from a cruder formula. Σ bend ×
    price is the size of a kink at the centre, to which a central check is blind.
    """

    requests: tuple[PriceRequest, ...] = ()
    weights: tuple[float, ...] = ()
    checks: tuple[float, ...] = ()
    bends: tuple[float, ...] = ()

    def of(self, price: Callable[[PriceRequest], float]) -> tuple[float, float]:
        """The derivative, and the error of the difference."""
        prices = np.array([price(request) for request in self.requests])
        changes = prices - prices[:1]  # each row sums to 0, so this avoids the weights' rounding
        value, check, bend = (math.fsum(changes * row) for row in self[1:])
        return value, abs(check) + abs(bend)

    def less(self, other: "Stencil") -> "Stencil":
        pairs = zip(self[1:], other[1:], strict=True)
        rows = [(*ours, *(-weight for weight in theirs)) for ours, theirs in pairs]
        return Stencil(self.requests + other.requests, *rows)


class Bumper:
    def __init__(self, request: FirmRequest) -> None:
        self._data, self.inputs = request.canonical(), continuous_inputs(request)
        self.request = parse(PriceRequest, self._data)
        self._model, self._scales = model_of(request), InputScales(request, self.inputs)
        self._sure_path = self._model.volatility * math.sqrt(self._model.maturity) < _NO_DIFFUSION
        self._regime = regime_of(request, sure_path=self._sure_path)
        self._value = "process.value" if isinstance(request.process, FirmValue) else "process.ratio"
        self.names = [*dict.fromkeys([*self.inputs, _MATURITY]), GAMMA, SHIFT]

    def obstacle(self, name: str) -> str | None:
        """Why the price has no derivative in that input, if that is known beforehand."""
        if name == _MATURITY and name not in self.inputs:
            return "the bond is dated, and dates move by whole days"
        path = self._paths(name)[0]
        field, covenant, law = name_of(path), self.request.covenant, self._model.jump_law
        if isinstance(covenant, TestedCovenant) and covenant.tests_per_year:
            counts = not isinstance(covenant, DistressClock) or covenant.severity == "time"
            steps = field in ("window", "limit", "elapsed", "decay", "past_decay")
            if field == "maturity" or (counts and steps):
                return "the price moves in steps, from one test date to the next"
        deep_falls = law and math.isinf(law.exponential_moment(-1))
        steep = field in _ROOT_AT_ZERO or (field == "immediate_fraction" and deep_falls)
        if steep and self.inputs[path] < _TOO_FINE:
            return "the slope at 0 is not finite"
        return None

    def scale(self, name: str) -> float:
        """The change in the input, squared for gamma, over which the derivative changes."""
        path = self._paths(name)[0]
        return (self._scales.of(path) * self._unit(name)) ** (2 if name == GAMMA else 1)

    def stencil(self, name: str, share: float) -> Stencil | None:
        return next(self.stencils(name, share), None)

    def stencils(self, name: str, share: float) -> Iterator[Stencil]:
        """The stencils that fit, best first, for steps of that `share` of the input's scale."""
        if self.obstacle(name):
            return
        paths = self._paths(name)
        if name == "covenant.immediate_fraction" and self.inputs[name] < _TOO_FINE:
            yield Stencil()  # a barrier that far away is reached with no slope
            return
        if paths[0] == self._value:  # gamma, on the same prices, divides by the step twice
            share = max(share, SOLVER_STEP)
        yield from self._along(name, paths, share)
        if name == _DECAY and self.inputs[_PAST_DECAY] == self.inputs[_DECAY]:
            # It may not pass past_decay, so both move, and past_decay's own slope comes off.
            both = self._along(name, [_DECAY, _PAST_DECAY], share)
            yield from map(Stencil.less, both, self._along(name, [_PAST_DECAY], share))

    def _paths(self, name: str) -> list[str]:
        if name == SHIFT:
            return [p for p in self.inputs if p.startswith("rates.") and name_of(p) in RATES]
        return [self._value if name == GAMMA else name]

    def _unit(self, name: str) -> float:
        """Gamma is in the firm's value, also where the input is its ratio to the face."""
        return self.request.firm_value / self.inputs[self._value] if name == GAMMA else 1.0

    def _along(self, name: str, paths: list[str], share: float) -> Iterator[Stencil]:
        scale, order = self._scales.of(paths[0]), 2 if name == GAMMA else 1
        if scale < _TOO_FINE:
            return
        for attempt, (offsets, shrink) in enumerate(_TRIES + _ONE_SIDED):
            step, regime = share * shrink * scale, self._regime
            if attempt >= len(_TRIES):  # on a kink, take the regime of the side that is tried
                beside = self._bumped(paths, 1e-6 * offsets[1] * step)
                regime = regime._replace(kinks=beside[1].kinks) if beside else regime
            requests = [self.request]
            for offset in offsets[1:]:
                bumped = self._bumped(paths, offset * step)
                if not bumped or bumped[1] != regime:
                    break
                requests.append(bumped[0])
            else:
                rows = _weights(offsets, order) / (step * self._unit(name)) ** order
                yield Stencil(tuple(requests), *map(tuple, rows.tolist()))

    def _bumped(self, paths: list[str], shift: float) -> tuple[PriceRequest, Regime] | None:
        values = {path: self.inputs[path] + shift for path in paths}
        try:
            request = parse(PriceRequest, with_values(self._data, values))
            if paths == ["bond.coupon_rate"]:  # it adds payment dates to a zero-coupon bond, but
                return request, self._regime  # the price is smooth in their amounts
            return request, regime_of(request, sure_path=self._sure_path)
        except RequestError:
            return None


@cache
def _weights(offsets: tuple[int, ...], order: int) -> Array:
    """The rows of a `Stencil` for a step of 1, from the polynomial through the offsets."""

    def derivative(points: tuple[int, ...], order: int) -> Array:
        wanted = math.factorial(order) * np.eye(len(points))[order]
        weights = np.linalg.solve(np.vander(points, increasing=True).T, wanted)
        return np.pad(weights, (0, len(offsets) - len(points)))

    fine = derivative(offsets, order)
    bends = derivative(offsets, 4) / 4 if offsets == _CENTRAL else np.zeros(len(offsets))
    return np.array([fine, fine - derivative(offsets[:3], order), bends])
