"""Which bumped requests to price, and the weights that turn their prices into derivatives."""

import math
from bisect import bisect
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from engine.model.clock import FIRST_PASSAGE, OCCUPATION, PARISIAN
from engine.model.firm import Model, model_of
from engine.model.inputs import MONEY, RATES, continuous_inputs, name_of, with_values
from engine.spec.covenant import (
    BarrierCovenant,
    DistressClock,
    Occupation,
    Parisian,
    TestedCovenant,
)
from engine.spec.parsing import parse
from engine.spec.problems import RequestError
from engine.spec.process import DoubleExponentialJumps, FirmValue, LognormalJumps
from engine.spec.rates import ZeroCurve
from engine.spec.requests import SAME_TIME, FirmRequest, PriceRequest

GAMMA, SHIFT = "gamma", "shift"
"""Names of the two differences that are not the slope along one input."""

_CENTRAL, _UP, _DOWN = (0, -1, 1, -2, 2), (0, 1, 2, 3), (0, -1, -2, -3)
_TRIES = (
    (_CENTRAL, 1.0),
    (_CENTRAL, 0.25),
    (_UP, 0.5),
    (_DOWN, 0.5),
    (_CENTRAL, 0.01),
    (_UP, 0.01),
    (_DOWN, 0.01),
)
_ROOT_AT_ZERO = frozenset({"window", "limit", "fraction"})  # the price starts off as √input
_SMALLEST_SCALE = {"volatility": 0.02, "intensity": 0.1, "log_std": 0.1, "mean_reversion": 0.2}
_TOO_FINE = 1e-40  # differences over a smaller scale would overflow
_OWN_SCALE = _ROOT_AT_ZERO | {"maturity", "tenors", "down_rate"}


class Stencil(NamedTuple):
    """Σ weight × price is the derivative; Σ check × price is its gap from a cruder formula."""

    requests: tuple[PriceRequest, ...]
    weights: tuple[float, ...]
    checks: tuple[float, ...]

    def of(self, price: Callable[[PriceRequest], float]) -> float:
        """The weights sum to 0, so differences from the first price avoid their rounding."""
        pairs = zip(self.requests, self.weights, strict=True)
        return math.fsum(weight * (price(r) - price(self.requests[0])) for r, weight in pairs)


class Bumper:
    def __init__(self, request: FirmRequest) -> None:
        self._data, self._inputs = request.canonical(), continuous_inputs(request)
        self.request = parse(PriceRequest, self._data)
        self._model, self._regime = model_of(request), _regime(request)
        process = request.process
        self._value = "process.value" if isinstance(process, FirmValue) else "process.ratio"
        self.names = [*self._inputs, GAMMA, SHIFT]

    def stencil(self, name: str, *, simulated: bool) -> Stencil | None:
        """None where the price has no derivative. Noise calls for wider steps than rounding."""
        paths = self._paths(name)
        if not self._is_differentiable(paths[0]):
            return None
        if name == "covenant.immediate_fraction" and not self._inputs[name]:
            return Stencil((), (), ())  # a barrier that far away is reached with no slope
        if self._scale(paths[0]) < _TOO_FINE:
            return None
        share = 0.05 if simulated else 0.01 if paths[0] == self._value else 0.001
        for offsets, shrink in _TRIES:
            step = share * shrink * self._scale(paths[0])
            requests = tuple(self._bumped(paths, [k * step for k in offsets]))
            if len(requests) == len(offsets):
                order = 2 if name == GAMMA else 1
                if name == GAMMA:
                    step *= self.request.firm_value / self._inputs[self._value]
                fine, crude = _weights(offsets, order), _weights(offsets[:3], order)
                check = fine - np.pad(crude, (0, len(offsets) - 3))
                return Stencil(requests, tuple(fine / step**order), tuple(check / step**order))
        return None

    def _paths(self, name: str) -> list[str]:
        if name == SHIFT:
            return [p for p in self._inputs if p.startswith("rates.") and name_of(p) in RATES]
        return [self._value if name == GAMMA else name]

    def _is_differentiable(self, path: str) -> bool:
        name, covenant, jumps = name_of(path), self.request.covenant, self._model.jumps
        if isinstance(covenant, TestedCovenant) and covenant.tests_per_year:
            counts = not isinstance(covenant, DistressClock) or covenant.severity == "time"
            steps = name in ("window", "limit", "elapsed", "decay", "past_decay")
            if name == "maturity" or (counts and steps):
                return False
        if self._inputs[path]:
            return True
        if name == "immediate_fraction":
            return not (isinstance(jumps, DoubleExponentialJumps) and jumps.down_rate <= 1)
        return name not in _ROOT_AT_ZERO

    def _bumped(self, paths: list[str], shifts: list[float]) -> Iterator[PriceRequest]:
        """Stops at the first request that is invalid, or beyond a kink or a jump in the price."""
        for shift in shifts:
            values = {path: self._inputs[path] + shift for path in paths}
            try:
                request = parse(PriceRequest, with_values(self._data, values))
                if _regime(request) != self._regime or self._crosses_the_floor(values):
                    return
            except RequestError:
                return
            yield request

    def _crosses_the_floor(self, values: dict[str, float]) -> bool:
        recovery = self.request.recovery
        below = values.get("recovery.of_face", 0) < 0 <= recovery.of_face
        return below and recovery.limited_liability

    def _scale(self, path: str) -> float:
        """About how far the input must move to change the price's slope."""
        name, value, model = name_of(path), self._inputs[path], self._model
        if name in MONEY or name == "immediate_fraction":
            return value * _spread(model)
        if name in RATES:
            return min(_spread(model) / model.maturity, 0.2)
        if name == "up_rate":
            return value - 1
        if name == "elapsed":
            return self._inputs.get("covenant.window") or self._inputs.get("covenant.limit") or 1
        if name == "maturity" and self.request.bond.coupon_rate:
            return min(value, 6 / self.request.bond.coupon_frequency)  # fits between two coupons
        if name in _OWN_SCALE:
            return value
        return max(abs(value), _SMALLEST_SCALE.get(name, 0.5))


def _spread(model: Model) -> float:
    """The width, in log value, of the features of the price."""
    jumps, squared = model.jumps, 0.0
    if isinstance(jumps, LognormalJumps):
        squared = jumps.intensity * (jumps.log_mean**2 + jumps.log_std**2)
    elif jumps:
        squared = 2 * jumps.intensity * (1 - jumps.up_probability) / jumps.down_rate**2
    volatility = max(model.volatility, math.sqrt(squared) / 4)
    return min(max(volatility * math.sqrt(model.maturity), 1e-3), 1.0)


def _regime(request: FirmRequest) -> tuple[int, ...]:
    """What must not change between the points of a difference."""
    model, covenant, recovery = model_of(request), request.covenant, request.recovery
    clock, payments = model.clock, model.schedule.times
    below = isinstance(covenant, BarrierCovenant) and request.log_distance(model.maturity) <= 0
    outlasts = isinstance(covenant, Parisian | Occupation) and (
        covenant.window - covenant.elapsed > model.maturity
    )
    regime = [model.in_default, below, outlasts, len(payments)]
    if clock.kind == FIRST_PASSAGE:  # many paths default exactly at the barrier
        at_barrier = recovery.of_face + recovery.of_firm_value * math.exp(model.log_level)
        regime += [model.log_level < 0, at_barrier < 0, at_barrier > 1]
    if below and clock.kind in (PARISIAN, OCCUPATION):  # and these exactly as the window ends
        regime.append(bisect(payments, clock.window - clock.elapsed - SAME_TIME))
    if isinstance(model.rates, ZeroCurve):
        regime += [bisect(payments, tenor + SAME_TIME) for tenor in model.rates.tenors]
    return tuple(regime)


def _weights(offsets: tuple[int, ...], order: int) -> np.ndarray:
    """Those that differentiate the polynomial through the offsets, at 0."""
    wanted = math.factorial(order) * np.eye(len(offsets))[order]
    return np.linalg.solve(np.vander(offsets, increasing=True).T, wanted)
