"""Edges along one variable: those that the problem fixes, and free ones between them."""

from typing import NamedTuple

import numpy as np

from engine.numerics.arrays import Array
from engine.numerics.errors import DeclinedError

_MOST_EDGES = 2000


class Axis(NamedTuple):
    edges: Array
    fixed: Array  # the two ends, then each other fixed point, even if it is out of range
    free: Array

    def moved(self, fixed: Array, gap: float) -> "Axis | None":
        """The axis with its free edges carried along by the fixed points; None if those differ."""
        if len(fixed) != len(self.fixed):
            return None
        order = np.argsort(self.fixed, kind="stable")
        return axis_of(fixed, np.interp(self.free, self.fixed[order], fixed[order]), gap)


class Sizes(NamedTuple):
    """How long an interval should be at each point, as the count of intervals up to there."""

    points: Array
    counts: Array

    def axis(self, fixed: Array, density: float, gap: float, cuts: int = 1) -> Axis:
        """Intervals of equal count between each two fixed points, `density` to each of these.

        Each is then cut into `cuts` parts.
        """
        if not self.counts[-1] * density < _MOST_EDGES:
            raise DeclinedError("the volatility is too small beside the drift for the solver")
        at_fixed = np.interp(_merged(fixed, fixed, gap), self.points, self.counts)
        spans = at_fixed[1:] - at_fixed[:-1]
        parts = (cuts * np.maximum(np.ceil(spans * density - 0.25), 1)).tolist()
        counts = [
            start + span * k / count
            for start, span, count in zip(at_fixed.tolist(), spans.tolist(), parts, strict=False)
            for k in range(1, int(count))
        ]
        return axis_of(fixed, np.interp(counts, self.counts, self.points), gap)


def sizes_of(points: Array, lengths: Array) -> Sizes:
    """Sizes from the length that suits each point. The points increase, and may repeat."""
    per_length = 1 / lengths
    counts = np.zeros(len(points))
    np.cumsum((points[1:] - points[:-1]) * (per_length[1:] + per_length[:-1]) / 2, out=counts[1:])
    return Sizes(points, counts)


def axis_of(fixed: Array, free: Array, gap: float) -> Axis:
    """The axis through those points. Edges that are closer than `gap` are one."""
    return Axis(_merged(fixed, np.concatenate((fixed, free)), gap), fixed, free)


def _merged(fixed: Array, points: Array, gap: float) -> Array:
    start, end = fixed[:2].tolist()
    edges = [start]
    for point in sorted(points.tolist()):
        if edges[-1] + gap < point < end - gap:
            edges.append(point)
    return np.array([*edges, end])
