"""A riskless discount curve, and its shifts."""

import math
from bisect import bisect_right
from functools import lru_cache
from itertools import pairwise

import numpy as np

from engine.market import cells
from engine.numerics.arrays import Array
from engine.numerics.compiler import entry_point
from engine.spec.base import MAX_YEARS
from engine.spec.problems import refuse
from engine.spec.rates import FlatRate, ZeroCurve
from engine.structural.model.discount import forward_rates, log_discount

_MAX_LOG_DISCOUNT = 300

Piece = tuple[float, float, float, float]
"""A piece's start, its forward rate and ln P there, and the forward rate's slope in time."""


class DiscountCurve:
    """Discount factors P(t), from a forward rate that is linear in time on each piece.

    The forward rate of a request's curve is flat on each. A shift that varies by tenor tilts it.
    """

    def __init__(self, pieces: list[Piece]) -> None:
        self._pieces, self._starts = pieces, [piece[cells.START] for piece in pieces]
        self.rows = np.array(pieces)

    def _at(self, t: float) -> Piece:
        start, forward, log, slope = self._pieces[bisect_right(self._starts, t) - 1]
        span = t - start
        return t, forward + slope * span, log - span * (forward + slope * span / 2), slope

    def discount(self, t: float) -> float:
        """P(t), for a time that is not negative."""
        return math.exp(self._at(t)[cells.LOG_DISCOUNT]) if t else 1.0

    def log_discounts(self, times: Array) -> Array:
        """ln P at each time."""
        logs = np.empty(len(times))
        _fill_log_discounts(logs, self.rows, times)
        return logs

    def require_in_range(self, horizon: float) -> None:
        """Refuse a steep curve whose last forward rate, continued, leaves the range of a float."""
        if abs(self._at(min(horizon, MAX_YEARS))[cells.LOG_DISCOUNT]) > _MAX_LOG_DISCOUNT:
            raise refuse("rates", f"the discount factor at {horizon:g} years is out of all range")


@lru_cache(maxsize=64)  # the issuers of a book share their curves
def discount_curve(rates: FlatRate | ZeroCurve) -> DiscountCurve:
    """The curve of a request's `rates`."""
    if isinstance(rates, FlatRate):
        return DiscountCurve([(0.0, rates.rate, 0.0, 0.0)])
    log, pieces = log_discount(rates), zip((0.0, *rates.tenors), forward_rates(rates), strict=False)
    return DiscountCurve([(t, forward, log(t), 0.0) for t, forward in pieces])


@lru_cache(maxsize=1024)
def shifted(
    curve: DiscountCurve, tenors: tuple[float, ...], changes: tuple[float, ...]
) -> DiscountCurve:
    """The curve P(t) exp(−shift(t) t). The shift is linear between the tenors, and flat beyond."""
    rises = zip(pairwise(changes), pairwise(tenors), strict=True)
    tilts = [0.0, *((high - low) / (end - start) for (low, high), (start, end) in rises), 0.0]
    bends = [t for t, (left, right) in zip(tenors, pairwise(tilts), strict=True) if left != right]
    pieces = []
    for t in sorted({*curve._starts, *bends}):
        _, forward, log, slope = curve._at(t)
        shift, tilt = float(np.interp(t, tenors, changes)), tilts[bisect_right(tenors, t)]
        pieces.append((t, forward + shift + tilt * t, log - shift * t, slope + 2 * tilt))
    return DiscountCurve(pieces)


@entry_point
def _fill_log_discounts(logs: Array, rows: Array, times: Array) -> None:
    for i in range(len(times)):
        logs[i] = cells.log_discount(rows, cells.find(rows, times[i]), times[i])
