"""The drift of x as a step function of time."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from engine.numerics.arrays import Array
from engine.spec.rates import ZeroCurve
from engine.spec.requests import SAME_TIME
from engine.structural.model.discount import rate_knots
from engine.structural.model.firm import Model

_SHORTEST = 1e-5  # years: a rate that settles faster has moved nothing


class Drift(NamedTuple):
    """The drift is values[i] from knots[i] to knots[i + 1]. The knots run from 0 to the horizon."""

    knots: Array
    values: Array

    def displacement(self, t: Array) -> Array:
        """The drift's integral from 0 to each time."""
        moves = np.concatenate(([0.0], np.cumsum(self.values * np.diff(self.knots))))
        return np.interp(t, self.knots, moves)


def is_smooth(model: Model) -> bool:
    """Whether the drift follows a short rate that moves all the time, as Vasicek's and CIR's do."""
    return model.earns_rate and not isinstance(model.rates, ZeroCurve)


def tenors_of(model: Model) -> tuple[float, ...]:
    """The times at which the drift itself steps."""
    return rate_knots(model.rates) if model.earns_rate else ()


def drift_of(model: Model, edges: Array) -> Drift:
    """Exact for a flat rate or a curve, up to the last edge.

    A smooth drift takes two steps between each two edges, with its mean and first moment there.
    """
    if not is_smooth(model):
        knots = [0.0, *(t for t in tenors_of(model) if t < edges[-1] - SAME_TIME), edges[-1]]
        return _drift_through(model, np.array(knots), list(map(model.log_discount, knots)))
    knots, log_discounts = [0.0], [0.0]
    for start, end in pairwise(edges.tolist()):
        middle = (start + end) / 2
        knots += [middle, end]
        log_discounts += [model.log_discount(middle) + _sag(model, start, end) / 3]
        log_discounts += [model.log_discount(end)]
    return _drift_through(model, np.array(knots), log_discounts)


def smooth_edges(model: Model, horizons: Array, bend: float) -> Array:
    """Times up to the last horizon between which ∫r strays at most `bend` σ √t from a line."""
    edges, pending = [0.0], horizons.tolist()[::-1]
    while pending:
        start, end = edges[-1], pending[-1]
        straight = abs(_sag(model, start, end)) <= bend * model.volatility * end**0.5
        if straight or end - start < _SHORTEST:
            edges.append(pending.pop())
        else:
            pending.append((start + end) / 2)
    return np.array(edges)


def _sag(model: Model, start: float, end: float) -> float:
    at = model.log_discount
    return at((start + end) / 2) - (at(start) + at(end)) / 2


def _drift_through(model: Model, knots: Array, log_discounts: list[float]) -> Drift:
    if not model.earns_rate:
        return Drift(knots, np.full(len(knots) - 1, model.drift))
    return Drift(knots, model.drift - np.diff(log_discounts) / np.diff(knots))
