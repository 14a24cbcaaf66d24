"""The space that the optimiser searches: one coordinate for each free input.

A step of 1 is a large but plausible change in any coordinate, whatever the unit of money.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from engine.spec.problems import refuse
from engine.structural.model.inputs import MONEY, RATES, name_of


class Range(NamedTuple):
    """Hard bounds, and the plausible values from which other starting points are drawn."""

    lowest: float
    low: float
    high: float
    highest: float
    origin: float | None = 0.0  # the coordinate is ln(value − origin); linear if None
    width: float | None = None  # if given, it is asinh(ln(value) / width): finest around 1


_TIME = Range(1e-6, 0.02, 2, 200)
_SPEED = Range(1e-6, 0.05, 2, 1000)
_SHARE = Range(0, 0.1, 0.9, 1, None)
_RANGES = {
    "volatility": Range(1e-6, 0.004, 1.2, 3),
    "intensity": Range(1e-7, 0.005, 1, 1000),
    "intensities": Range(0, 0.001, 0.1, 100, -1e-4),
    "log_mean": Range(-10, -0.8, 0, 10, None),
    "log_std": Range(1e-4, 0.05, 0.8, 3),
    "up_rate": Range(1.001, 2, 30, 1e5, 1.0),
    "down_rate": Range(1e-3, 0.7, 20, 1e5),
    "correlation": Range(-1, -0.5, 0.5, 1, None),
    "severity_rate": _SPEED._replace(highest=100),
    **dict.fromkeys(("window", "limit", "elapsed"), _TIME),
    **dict.fromkeys(("mean_reversion", "decay", "past_decay"), _SPEED),
    **dict.fromkeys(("up_probability", "immediate_fraction", "fraction", "tax_rate"), _SHARE),
    "of_face": _SHARE,
    **dict.fromkeys(("of_firm_value", "of_firm_value_at_maturity"), _SHARE._replace(highest=2)),
    **dict.fromkeys(RATES, Range(-1, -0.02, 0.1, 1, None)),
}

# Credit risk depends on ln(V/H) / σ, which these coordinates keep straight down to a thin equity.
_ABOVE_BARRIER = Range(1e-9, 1.003, 8, 1e9, width=1e-3)
_AROUND_DEBT = Range(1e-9, 0.6, 8, 1e9, width=0.1)
_FINITE_VARIANCE = Range(2.001, 3, 30, 1e5, 2.0)


class Coordinate(NamedTuple):
    path: str
    start: float
    range: Range
    unit: float = 1.0  # of money, in which the range is given

    def of(self, value: float) -> float:
        span = self.range
        value = min(max(value / self.unit, span.lowest), span.highest)
        if span.width:
            return math.asinh(math.log(value) / span.width)
        if span.origin is None:
            return value / (span.high - span.low)
        return math.log(value - span.origin)

    def value(self, coordinate: float) -> float:
        span = self.range
        if span.width:
            value = math.exp(span.width * math.sinh(coordinate))
        elif span.origin is None:
            value = coordinate * (span.high - span.low)
        else:
            value = span.origin + math.exp(coordinate)
        return min(max(value, span.lowest), span.highest) * self.unit

    def limits(self) -> list[float]:
        """The range's four values as coordinates."""
        span = self.range
        return [self.of(v * self.unit) for v in (span.lowest, span.low, span.high, span.highest)]


def coordinates_for(
    free: Sequence[str],
    inputs: Mapping[str, float],
    *,
    face: float,
    firm_value: float,
    barrier: float | None = None,
    finite_variance: bool = False,
    positive_rates: bool = False,
) -> list[Coordinate]:
    """One coordinate for each path in `free`, starting at its value in `inputs`.

    `barrier` is the firm value at which default is immediate today, if there is one.
    `finite_variance` keeps upward jumps small enough for the equity to have a volatility.
    """
    fittable = [path for path in inputs if name_of(path) in MONEY or name_of(path) in _RANGES]
    for index, path in enumerate(free):
        if path not in fittable:
            message = f"must be one of this model's inputs: {', '.join(fittable)}"
            raise refuse(f"free.{index}", message)
        if path in free[:index]:
            raise refuse(f"free.{index}", "is listed twice")
    amounts = sum(name_of(path) in MONEY for path in free)
    fixed_barrier = barrier if amounts == 1 else None

    def coordinate(path: str) -> Coordinate:
        name, start = name_of(path), inputs[path]
        if name in MONEY:
            return _amount(path, start, face, firm_value, fixed_barrier)
        span = _FINITE_VARIANCE if name == "up_rate" and finite_variance else _RANGES[name]
        if positive_rates and name in ("initial_rate", "long_run_rate"):
            span = span._replace(lowest=0, low=0.001)
        if span.origin is None and start < span.lowest:  # such as Zhou's negative of_face
            span = span._replace(lowest=-1)
        return Coordinate(path, start, span)

    return [coordinate(path) for path in free]


def _amount(
    path: str, start: float, face: float, firm_value: float, barrier: float | None
) -> Coordinate:
    """The firm's value is measured from its debt, and a debt or a barrier from the firm's value."""
    span = _ABOVE_BARRIER if barrier else _AROUND_DEBT
    if name_of(path) in ("value", "ratio"):
        return Coordinate(path, start, span, start * (barrier or face) / firm_value)
    mirrored = span._replace(low=1 / span.high, high=1 / span.low)
    return Coordinate(path, start, mirrored, firm_value * (start / barrier if barrier else 1))
