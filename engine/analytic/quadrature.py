"""Adaptive Gauss-Legendre quadrature of several functions at once.

Between two knots a and b the variable is u, with t = a + (b − a) sin²(πu/2), which removes square
and inverse square roots at both ends. A panel is halved until the last Chebyshev coefficients of
every function are negligible, so the running integral is as accurate as the total.
"""

import math
from collections.abc import Callable, Iterable

import numpy as np
from numpy.polynomial import chebyshev, legendre

from engine.analytic.errors import NoRouteError
from engine.analytic.recovery import Array

TOLERANCE = 2e-9
"""The error allowed to a panel, as a share of the whole integral."""

_ORDER = 32
_MAX_HALVINGS = 40
_MAX_POINTS = 1_000_000
_CHUNK = 4096

_ROOTS, _WEIGHTS = legendre.leggauss(_ORDER)
_NODES = (_ROOTS + 1) / 2
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_ROOTS, _ORDER - 1))
_TO_PRIMITIVE = chebyshev.chebint(_TO_SERIES, lbnd=-1).T
_TO_TAIL = _TO_SERIES[-4:].T / 4  # a term of that degree moves a running integral by far less

Integrand = Callable[[Array], Array]
"""Maps points of any shape to that shape with one more axis in front, a row for each function."""


def knots_within(low: float, high: float, inner: Iterable[float]) -> Array:
    return np.array([low, *sorted({knot for knot in inner if low < knot < high}), high])


class Integral:
    """∫ f from the first knot on. The knots must mark every narrow peak.

    Each row is resolved relative to the larger of itself and the first row, or to `noise`, the
    absolute error that f already carries. Knots with a leading axis give a batch of integrals.
    """

    def __init__(
        self, f: Integrand, knots: Array, *, noise: float = 0.0, tolerance: float = TOLERANCE
    ) -> None:
        self._knots = knots
        filled = (knots[..., 1:] > knots[..., :-1]).reshape(-1, knots.shape[-1] - 1)
        cells = np.flatnonzero(filled.any(axis=0))
        starts, width = np.zeros(len(cells)), 1.0
        self._panels: list[tuple[Array, float, Array]] = []
        self.total: Array = np.zeros(1)
        self.magnitude: Array = np.zeros(1)  # ∫ |f|
        points = 0
        for _ in range(_MAX_HALVINGS):
            points += len(cells) * len(filled) * _ORDER
            if points > _MAX_POINTS:
                break
            values = _sample(f, knots[..., cells], knots[..., cells + 1], starts, width)
            sizes = np.abs(values) @ _WEIGHTS
            scale = self.magnitude + sizes.sum(axis=-1)
            if not np.isfinite(scale).all():
                break
            allowed = tolerance * np.maximum(scale, np.maximum(scale[0], scale[0].max() / 1e3))
            errors = np.abs(values @ _TO_TAIL).max(axis=-1)
            rough = errors > allowed[..., None] + (noise + 1e-300)
            rough = rough.reshape(-1, len(cells)).any(axis=0)
            done = values[..., ~rough, :]
            self._panels.append(((cells + starts)[~rough], width, done))
            self.total = self.total + (done @ _WEIGHTS).sum(axis=-1)
            self.magnitude = self.magnitude + sizes[..., ~rough].sum(axis=-1)
            if not rough.any():
                return
            width /= 2
            cells = np.concatenate((cells[rough], cells[rough]))
            starts = np.concatenate((starts[rough], starts[rough] + width))
        raise NoRouteError("the quadrature does not converge on these inputs")

    def up_to(self, points: Array, rows: slice) -> Array:
        """The running integrals of some rows, at points that may lie beyond the knots."""
        starts = np.concatenate([start for start, _, _ in self._panels])
        widths = np.concatenate([np.full(len(start), width) for start, width, _ in self._panels])
        values = np.concatenate([value[rows] for _, _, value in self._panels], axis=1)
        order = np.argsort(starts)
        starts, widths, values = starts[order], widths[order], values[:, order]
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


def _sample(f: Integrand, lows: Array, highs: Array, starts: Array, width: float) -> Array:
    """f at each panel's nodes, times the derivative of t by the panel's own variable."""
    u = starts[:, None] + width * _NODES
    sine, cosine = np.sin(math.pi / 2 * u), np.sin(math.pi / 2 * (1 - u))
    lows, highs = lows[..., None], highs[..., None]
    lengths = highs - lows
    points = np.where(u < 0.5, lows + lengths * sine**2, highs - lengths * cosine**2)
    return np.where(lengths > 0, f(points) * (lengths * (math.pi / 2 * width) * sine * cosine), 0.0)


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

    return Integral(folded, knots_within(-half, half, knots), noise=noise).total
