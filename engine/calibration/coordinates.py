"""The space that the optimiser searches: one coordinate for each free input.

A step of 1 is a large but plausible change in any coordinate, whatever the unit of money.
"""

import math
from typing import NamedTuple

from engine.model.inputs import MONEY, RATES, continuous_inputs, name_of
from engine.spec.calibration import CalibrationRequest
from engine.spec.problems import refuse


class Range(NamedTuple):
    """Hard bounds, and the plausible values from which other starting points are drawn."""

    lowest: float
    low: float
    high: float
    highest: float
    origin: float | None = 0.0  # the coordinate is ln(value − origin); linear if None


_TIME = Range(1e-4, 0.02, 1, 100)
_SPEED = Range(1e-4, 0.05, 2, 100)
_SHARE = Range(0, 0.1, 0.9, 1, None)
_RANGES = {
    "volatility": Range(1e-3, 0.03, 0.6, 3),
    "intensity": Range(1e-5, 0.005, 1, 50),
    "log_mean": Range(-5, -0.8, 0, 2, None),
    "log_std": Range(1e-3, 0.05, 0.8, 3),
    "up_rate": Range(1.01, 2, 30, 1000, 1.0),
    "down_rate": Range(0.01, 0.7, 20, 1000),
    "correlation": Range(-1, -0.5, 0.5, 1, None),
    "severity_rate": _SPEED,
    **dict.fromkeys(("window", "limit", "elapsed"), _TIME),
    **dict.fromkeys(("mean_reversion", "decay", "past_decay"), _SPEED),
    **dict.fromkeys(("up_probability", "immediate_fraction", "fraction", "tax_rate"), _SHARE),
    **dict.fromkeys(("of_face", "of_firm_value", "of_firm_value_at_maturity"), _SHARE),
    **dict.fromkeys(RATES, Range(-1, -0.02, 0.1, 1, None)),
}
_ASSETS, _DEBT = Range(1e-3, 1.05, 6, 1e6), Range(1e-6, 0.15, 0.95, 1e3)


class Coordinate(NamedTuple):
    path: str
    start: float
    range: Range
    unit: float  # of money, in which the range is given

    def of(self, value: float) -> float:
        span = self.range
        value = min(max(value / self.unit, span.lowest), span.highest)
        return (
            value / (span.high - span.low) if span.origin is None else math.log(value - span.origin)
        )

    def value(self, coordinate: float) -> float:
        span = self.range
        linear = coordinate * (span.high - span.low)
        value = linear if span.origin is None else span.origin + math.exp(coordinate)
        return min(max(value, span.lowest), span.highest) * self.unit

    def marks(self) -> list[float]:
        """The range's four values as coordinates."""
        span = self.range
        return [self.of(v * self.unit) for v in (span.lowest, span.low, span.high, span.highest)]


def coordinates_of(request: CalibrationRequest) -> list[Coordinate]:
    inputs = {
        path: value
        for path, value in continuous_inputs(request).items()
        if name_of(path) in MONEY or name_of(path) in _RANGES
    }
    for index, path in enumerate(request.free):
        if path not in inputs:
            raise refuse(
                f"free.{index}", f"must be one of this model's inputs: {', '.join(inputs)}"
            )
        if path in request.free[:index]:
            raise refuse(f"free.{index}", "is listed twice")
    return [_coordinate(request, path, inputs[path]) for path in request.free]


def _coordinate(request: CalibrationRequest, path: str, start: float) -> Coordinate:
    name = name_of(path)
    if name in ("value", "ratio"):
        return Coordinate(path, start, _ASSETS, request.bond.face if name == "value" else 1.0)
    if name in MONEY:
        return Coordinate(path, start, _DEBT, request.firm_value)
    span = _RANGES[name]
    if request.rates.type == "cir" and name in ("initial_rate", "long_run_rate"):
        span = span._replace(lowest=0, low=0.001)
    if span.origin is None:  # a start outside the usual range, such as Zhou's negative of_face
        span = span._replace(lowest=-1 if start < span.lowest else span.lowest)
    return Coordinate(path, start, span, 1.0)
