"""The drift of x as a step function of time."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from engine.numerics.arrays import Array
from engine.spec.rates import ZeroCurve
from engine.spec.requests import SAME_TIME
from engine.structural.model.discount import rate_knots
from engine.structural.model.firm import Firm

_SHORTEST = 1e-5  # years: a rate that settles faster has moved nothing


class Drift(NamedTuple):
    """A drift that is values[i] from knots[i] to knots[i + 1], from 0 to the horizon."""

    knots: Array
    values: Array

    def displacement(self, t: Array) -> Array:
        """The drift's integral from 0 to each time."""
        moves = np.concatenate(([0.0], np.cumsum(self.values * np.diff(self.knots))))
        return np.interp(t, self.knots, moves)


def is_smooth(firm: Firm) -> bool:
    """Whether the drift follows a short rate that moves all the time, as Vasicek's and CIR's do."""
    return firm.earns_rate and not isinstance(firm.rates, ZeroCurve)


def tenors_of(firm: Firm) -> tuple[float, ...]:
    """The times at which the drift itself steps."""
    return rate_knots(firm.rates) if firm.earns_rate else ()


def drift_of(firm: Firm, edges: Array) -> Drift:
    """The firm's drift up to the last edge, which is exact for a flat rate or a curve.

    A smooth drift takes two steps between each two edges, with its mean and first moment there.
    """
    if not is_smooth(firm):
        knots = [0.0, *(t for t in tenors_of(firm) if t < edges[-1] - SAME_TIME), edges[-1]]
        return _drift_through(firm, np.array(knots), list(map(firm.log_discount, knots)))
    knots, log_discounts = [0.0], [0.0]
    for start, end in pairwise(edges.tolist()):
        middle = (start + end) / 2
        knots += [middle, end]
        log_discounts += [firm.log_discount(middle) + _sag(firm, start, end) / 3]
        log_discounts += [firm.log_discount(end)]
    return _drift_through(firm, np.array(knots), log_discounts)


def smooth_edges(firm: Firm, horizons: Array, bend: float) -> Array:
    """Times up to the last horizon between which ∫r strays at most `bend` σ √t from a line."""
    edges, pending = [0.0], horizons.tolist()[::-1]
    while pending:
        start, end = edges[-1], pending[-1]
        straight = abs(_sag(firm, start, end)) <= bend * firm.volatility * end**0.5
        if straight or end - start < _SHORTEST:
            edges.append(pending.pop())
        else:
            pending.append((start + end) / 2)
    return np.array(edges)


def _sag(firm: Firm, start: float, end: float) -> float:
    at = firm.log_discount
    return at((start + end) / 2) - (at(start) + at(end)) / 2


def _drift_through(firm: Firm, knots: Array, log_discounts: list[float]) -> Drift:
    if not firm.earns_rate:
        return Drift(knots, np.full(len(knots) - 1, firm.drift))
    return Drift(knots, firm.drift - np.diff(log_discounts) / np.diff(knots))
