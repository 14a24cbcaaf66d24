"""Adaptive Gauss-Legendre quadrature of several functions at once.

Between two knots a and b the variable is u, with t = a + (b − a) sin²(πu/2), which removes square
and inverse square roots at both ends. A panel is halved until the last Chebyshev coefficients of
every function are negligible, so the running integral is as accurate as the total.
"""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre
from numpy.typing import NDArray

from engine.numerics.arrays import Array
from engine.numerics.errors import DeclinedError

TOLERANCE = 2e-9
"""The error allowed to a panel, as a share of the whole integral."""

_ORDER = 32
_MAX_HALVINGS = 40
_MAX_POINTS = 400_000
_MAX_RATIO = 4000
_CHUNK = 4096

_ROOTS, _WEIGHTS = legendre.leggauss(_ORDER)
_NODES = (_ROOTS + 1) / 2
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_ROOTS, _ORDER - 1))
_TO_PRIMITIVE = chebyshev.chebint(_TO_SERIES, lbnd=-1).T
_TO_TAIL = _TO_SERIES[-4:].T

Integrand = Callable[[Array], Array]
"""Maps points of any shape to that shape with one more axis in front, a row for each function."""

Indices = NDArray[np.intp]
Family = Callable[[Array, Indices], Array]
"""Many integrands in one: the second argument says to which each row of points belongs."""


class _Panels(NamedTuple):
    owners: Indices  # the integral that each panel is part of
    starts: Array  # the number of the knot before it, plus u
    widths: Array  # in u
    values: Array  # by function, panel and node

    def where(self, kept: NDArray[np.bool_]) -> "_Panels":
        return _Panels(
            self.owners[kept], self.starts[kept], self.widths[kept], self.values[:, kept]
        )


def knots_within(low: float, high: float, inner: Iterable[float]) -> Array:
    """The knots in range, and more where a long cell would hide what its short neighbour holds."""
    knots = [low, *sorted({knot for knot in inner if low < knot < high}), high]
    extra = []
    for before, knot, after in zip(knots, knots[1:], knots[2:], strict=False):
        step, room = sorted((before - knot, after - knot), key=abs)
        while abs(step := step * _MAX_RATIO) < abs(room) / 2:
            extra.append(knot + math.copysign(step, room))
    return np.array(sorted(knots + extra))


class Integral:
    """∫ f from the first knot on. The knots must mark every narrow peak.

    Each row is resolved relative to the larger of itself and the first row, or to `noise`, the
    absolute error that f already carries. Each cell starts as so many `panels`: where f is cheap,
    more points cost less than another pass.
    """

    def __init__(
        self,
        f: Integrand,
        knots: Array,
        *,
        noise: float = 0.0,
        tolerance: float = TOLERANCE,
        panels: int = 1,
    ) -> None:
        self._knots = knots
        self._panels = _refine(lambda t, _: f(t), knots[None], noise, tolerance, panels)
        self.total: Array = (self._panels.values @ _WEIGHTS).sum(axis=-1)

    @property
    def magnitude(self) -> Array:
        """∫ |f|."""
        return np.asarray((np.abs(self._panels.values) @ _WEIGHTS).sum(axis=-1))

    def up_to(self, points: Array, rows: slice) -> Array:
        """The running integrals of some rows, at points that may lie beyond the knots."""
        _, starts, widths, values = self._panels
        order = np.argsort(starts)
        starts, widths, values = starts[order], widths[order], values[rows, order]
        series, areas = values @ _TO_PRIMITIVE, values @ _WEIGHTS
        series[..., 0] += np.cumsum(areas, axis=1) - areas

        place = np.interp(points, self._knots, np.arange(len(self._knots)))
        cell = np.floor(place)
        place = cell + np.arcsin(np.sqrt(place - cell)) / (math.pi / 2)
        panel = np.searchsorted(starts, place, side="right") - 1
        angle = np.arccos(np.minimum(2 * (place - starts[panel]) / widths[panel] - 1, 1.0))
        result = np.empty((len(series), len(points)))
        for i in range(0, len(points), _CHUNK):
            part = slice(i, i + _CHUNK)
            basis = np.cos(angle[part, None] * np.arange(_ORDER + 1))
            result[:, part] = np.einsum("rpk,pk->rp", series[:, panel[part]], basis)
        return np.where(place > 0, result, 0.0)


def convolve(
    f: Callable[[Array, Array], Array],
    total: float,
    first_knots: Iterable[float],
    second_knots: Iterable[float],
    *,
    noise: float = 0.0,
) -> Array:
    """∫ f(s, total − s) ds over (0, total), with each argument exact where it is small."""
    half = total / 2
    knots = [0.0]
    knots += (-s if s < half else total - s for s in first_knots if 0 < s < total)
    knots += (s if s < half else s - total for s in second_knots if 0 < s < total)

    def folded(v: Array) -> Array:
        return f(np.where(v < 0, -v, total - v), np.where(v < 0, total + v, v))

    return Integral(folded, knots_within(-half, half, knots), noise=noise, panels=2).total


def integrate_each(f: Family, knots: Array) -> Array:
    """One integral for each row of knots, along the last axis of the result."""
    panels = _refine(f, knots, 0.0, TOLERANCE, 1)
    return _sum_by(panels.owners, panels.values @ _WEIGHTS, len(knots))


def _refine(f: Family, knots: Array, noise: float, tolerance: float, parts: int) -> _Panels:
    owners, cells = np.repeat(np.nonzero(knots[:, 1:] > knots[:, :-1]), parts, axis=1)
    starts, width = np.arange(len(cells)) % parts / parts, 1 / parts
    finished: list[_Panels] = []
    settled, points = np.zeros(1), 0
    for _ in range(_MAX_HALVINGS):
        points += len(cells) * _ORDER
        if points > _MAX_POINTS:
            break
        t, stretch = _nodes(knots[owners, cells], knots[owners, cells + 1], starts, width)
        values = f(t, owners) * stretch
        sizes = np.abs(values) @ _WEIGHTS
        scale = settled + _sum_by(owners, sizes, len(knots))
        if not math.isfinite(scale.sum()):
            break
        scale = np.maximum(scale, np.maximum(scale[0], scale[0].max() / 1e3))
        errors = np.abs(values @ _TO_TAIL).max(axis=-1)
        rough = (errors > tolerance * scale[:, owners] + (noise + 1e-300)).any(axis=0)
        panels = _Panels(owners, cells + starts, np.full(len(cells), width), values)
        if not rough.any():
            return _join([*finished, panels])
        finished.append(panels.where(~rough))
        settled = settled + _sum_by(owners, sizes * ~rough, len(knots))
        width /= 2
        owners, cells = owners[rough].repeat(2), cells[rough].repeat(2)
        starts = np.add.outer(starts[rough], (0.0, width)).ravel()
    raise DeclinedError("the quadrature does not converge on these inputs")


def _nodes(lows: Array, highs: Array, starts: Array, width: float) -> tuple[Array, Array]:
    """Each panel's nodes, measured from the nearer knot, and dt by the panel's own variable."""
    u = starts[:, None] + width * _NODES
    sine, cosine = np.sin(math.pi / 2 * u), np.sin(math.pi / 2 * (1 - u))
    lows, highs = lows[:, None], highs[:, None]
    lengths = highs - lows
    t = np.where(u < 0.5, lows + lengths * sine**2, highs - lengths * cosine**2)
    return t, lengths * (math.pi / 2 * width) * sine * cosine


def _sum_by(owners: Indices, values: Array, count: int) -> Array:
    if count == 1:
        return np.asarray(values.sum(axis=1, keepdims=True))
    return np.array([np.bincount(owners, row, count) for row in values])


def _join(parts: list[_Panels]) -> _Panels:
    if len(parts) == 1:
        return parts[0]
    owners, starts, widths, values = zip(*parts, strict=True)
    return _Panels(
        np.concatenate(owners),
        np.concatenate(starts),
        np.concatenate(widths),
        np.concatenate(values, axis=1),
    )
