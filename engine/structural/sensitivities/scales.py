"""About how far each input must move to change the price's slope. Steps are shares of that."""

import math
from collections.abc import Mapping

import numpy as np

from engine.spec.covenant import BarrierCovenant
from engine.spec.requests import SAME_TIME, FirmRequest
from engine.structural.model.firm import Model, model_of
from engine.structural.model.inputs import MONEY, RATES, name_of
from engine.structural.sensitivities.regimes import deadline_of, is_below

_SMALLEST = {"volatility": 0.02, "intensity": 0.1, "log_std": 0.1, "mean_reversion": 0.2}
_PROPORTIONAL = frozenset({"window", "limit", "fraction", "tenors", "down_rate"})
_FINEST = 1e-3  # in log value and in years: finer steps would drown in a price's own error
_REACH = 4  # a feature at some distance limits the scale to this many times that distance


class InputScales:
    def __init__(self, request: FirmRequest, inputs: Mapping[str, float]) -> None:
        self._request, self._inputs, self._model = request, inputs, model_of(request)
        self._width = _width(self._model)

    def of(self, path: str) -> float:
        name, value, model = name_of(path), self._inputs[path], self._model
        if name in MONEY or name == "immediate_fraction":
            return value * self._width_at_barrier()
        if name in RATES:
            width = self._width_at_barrier() if name == "discount_rate" else self._width
            return min(width / model.maturity, 0.2)
        if name == "up_rate":
            return value - 1
        if name == "maturity":
            return min(value, self._first_coupon(), self._after_deadline())
        if name in ("window", "elapsed"):
            window = self._inputs.get("covenant.window") or self._inputs.get("covenant.limit")
            return min(window or 1, self._after_deadline())
        if name in _PROPORTIONAL or (path == "process.volatility" and value and not model.jumps):
            return max(value, _FINEST) if name == "volatility" else value
        return max(abs(value), _SMALLEST.get(name, 0.5))

    def _width_at_barrier(self) -> float:
        """Beside a barrier, the nearest date and the drift each draw finer features."""
        model = self._model
        if not isinstance(self._request.covenant, BarrierCovenant) or not model.volatility:
            return self._width
        times = [model.schedule.times[0], deadline_of(self._request)]
        times += [1 / model.clock.tests_per_year] if model.clock.tests_per_year else []
        times += [(model.volatility / model.drift) ** 2] if abs(model.drift) > 1e-9 else []
        finest = model.volatility * math.sqrt(min(t for t in times if t > 0))
        return min(self._width, _REACH * max(abs(model.start), finest, _FINEST))

    def _first_coupon(self) -> float:
        """Coupons move with the maturity, and survival to an early one changes quickly."""
        model, bond = self._model, self._request.bond
        if not bond.coupon_rate:
            return math.inf
        safe = (model.start / (5 * model.volatility)) ** 2 if model.volatility else math.inf
        return min(6 / bond.coupon_frequency, _REACH * max(model.schedule.times[0], safe, _FINEST))

    def _after_deadline(self) -> float:
        """Below the barrier, defaults crowd just after the deadline, and so before a payment."""
        deadline = deadline_of(self._request)
        later = [t - deadline for t in self._model.schedule.times if t > deadline + SAME_TIME]
        crowded = deadline > 0 and later and is_below(self._request)
        return _REACH * max(later[0], _FINEST) if crowded else math.inf


def _width(model: Model) -> float:
    """The width, in log value, of the features of the price."""
    law, falls = model.jump_law, 0.0
    if law:
        falls = law.intensity * float(law.partial_moment(2, np.zeros(1))[0])
    volatility = max(model.volatility, math.sqrt(max(falls, 0.0)) / 4)
    return min(max(volatility * math.sqrt(model.maturity), _FINEST), 1.0)
