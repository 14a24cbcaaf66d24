"""Laplace inversion on the Bromwich line, with an estimate of its own error.

On (0, 2P), f(t) = (e^(ct)/P) Σ' Re[F(c + iπk/P) e^(iπkt/P)], up to an alias of e^(−2cP) f(t + 2P).
Abate and Whitt's Euler method sums this at t = P with binomial weights on the last terms. A Kaiser
taper in their place is as accurate over all of [P/4, P], so one set of transforms serves many
dates. The terms are doubled until two different tapers agree.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from engine.numerics.arrays import Array, Complex
from engine.numerics.errors import DeclinedError

Transform = Callable[[Complex], Complex]
"""Maps s of any shape to that shape with one more axis in front, a row for each function."""

TOLERANCE = 2e-8
"""The difference allowed between the two tapers, as a share of the function's size."""

_SPAN = 4
_TERMS = tuple(128 << i for i in range(8))
_BLOCK, _CHUNK = 16, 512
_ROUNDING = 2e-15
_RARE, _NEGLIGIBLE, _AGREEMENT = 1e-4, 1e-12, 1e-6
# Values of cP. The first leaves an alias of 1e-10; the rest reach saddle points in far tails.
_DAMPINGS = (11.5, 15.0, 22.0, 36.0, 60.0, 100.0, 160.0, 240.0, 340.0, 460.0, 600.0)


class _Piece(NamedTuple):
    """f(t) = Re Σ coefficient × e^(st), for t from end/4 to end."""

    end: float
    s: Complex
    coefficients: Complex

    def integrals(self, t: float, orders: Array) -> Array:
        """Each row integrated from 0 to t, once for each order."""
        terms = self.coefficients * np.exp(self.s * t)
        return np.asarray((terms @ self.s[:, None] ** -orders).real)


class _Series:
    """Sums the pieces' series, each at the times in its own span."""

    def __init__(self, pieces: list[_Piece]) -> None:
        self._ends = np.array([piece.end for piece in pieces])
        self._damping = pieces[0].s[0].real * pieces[0].end
        self._blocks = [p.coefficients.reshape(len(p.coefficients), -1, _BLOCK) for p in pieces]
        self._most_blocks = max(blocks.shape[1] for blocks in self._blocks)

    def __call__(self, t: Array) -> Array:
        """Powers of e^(iπt/P) come from two short tables, as the terms may number thousands."""
        if len(t) > _CHUNK:
            return np.hstack([self(t[i : i + _CHUNK]) for i in range(0, len(t), _CHUNK)])
        owners = np.searchsorted(-self._ends[1:], -t, side="right")
        share = t / self._ends[owners]
        turn = np.exp(1j * math.pi * share)
        low = _powers(turn, _BLOCK)
        high = _powers(low[-1] * turn, self._most_blocks)
        values = np.empty((len(self._blocks[0]), len(t)))
        for index, blocks in enumerate(self._blocks):
            (own,) = np.nonzero(owners == index)
            if len(own):
                terms = (blocks @ low.take(own, 1)) * high[: blocks.shape[1]].take(own, 1)
                values[:, own] = terms.real.sum(axis=1)
        return np.asarray(values * np.exp(self._damping * share))


def _powers(z: Complex, count: int) -> Complex:
    """The rows 1, z, z², …, for a count that is a power of 2."""
    table, done = np.empty((count, len(z)), dtype=complex), 1
    table[0] = 1
    while done < count:
        np.multiply(table[:done], z, out=table[done : 2 * done])
        z, done = z * z, 2 * done
    return table


class Inverse:
    """Densities on [`start`, horizon], where `start` is no later than `earliest`.

    Their errors are small beside `size`: their joint integral, unless a size is given.
    """

    def __init__(
        self, transform: Transform, earliest: float, horizon: float, size: float | None = None
    ) -> None:
        count = max(math.ceil(math.log(horizon / earliest, _SPAN) - 1e-9), 1)
        ends = horizon / _SPAN ** np.arange(count, dtype=float)

        def mass(top: _Piece) -> float:
            return float(top.integrals(horizon, np.ones(1)).sum()) if size is None else size

        self._pieces = _expand(transform, ends, _DAMPINGS[0], mass, whole_span=True)
        self.size = mass(self._pieces[0])
        if size is None:
            top, self.size = _sharpen(transform, self._pieces[0], mass, whole_span=True)
            if self.size and top is not self._pieces[0]:  # earlier pieces have aliases too
                damping = top.s[0].real * horizon
                self._pieces = _expand(transform, ends, damping, mass, whole_span=True)
        self._series = _Series(self._pieces)
        self.start = float(ends[-1]) / _SPAN
        self.knots: list[float] = [*ends.tolist(), self.start]

    def __call__(self, t: Array) -> Array:
        """The densities, taken as 0 before `start`."""
        values = np.zeros((len(self._pieces[0].coefficients), *t.shape))
        inside = t > self.start
        if self.size and inside.any():
            values[:, inside] = self._series(t[inside])
        return values

    def each(self, times: Array) -> Array:
        """Each density at its own row of times."""
        rows = np.arange(len(times))
        return self(times)[rows, rows]

    def opening_moments(self, count: int) -> Array:
        """∫ (1 − t/start)^k f(t) dt over (0, start), for each row and each k < count."""
        orders = np.arange(1.0, count + 1)
        factors = [math.factorial(k) / self.start**k for k in range(count)]
        return self._pieces[-1].integrals(self.start, orders) * factors * bool(self.size)


def value_at(transform: Transform, t: float, beside: float) -> Array:
    """Each function at one time, with errors small against `beside` plus the first of them."""

    def first(piece: _Piece) -> float:
        return beside + float(piece.integrals(t, np.zeros(1))[0, 0])

    (piece,) = _expand(transform, np.array([t]), _DAMPINGS[0], first, whole_span=False)
    piece, size = _sharpen(transform, piece, first, whole_span=False)
    return piece.integrals(t, np.zeros(1))[:, 0] * (size > beside)


def _sharpen(
    transform: Transform, piece: _Piece, size_of: Callable[[_Piece], float], *, whole_span: bool
) -> tuple[_Piece, float]:
    """A rare event may be drowned by its alias, so damp harder until two results agree.

    If none do, and the event is negligible, its size is 0: too rare to be seen.
    """
    size = least = size_of(piece)
    if size > _RARE:
        return piece, size
    for damping in _DAMPINGS[1:]:
        (sharper,) = _expand(
            transform, np.array([piece.end]), damping, size_of, whole_span=whole_span
        )
        before, size = size, size_of(sharper)
        if abs(size - before) < _AGREEMENT * size:
            return (piece, before) if damping == _DAMPINGS[1] else (sharper, size)
        piece, least = sharper, min(abs(least), abs(size))
        if not abs(size) < 1e3 * least:
            break
    if least < _NEGLIGIBLE:
        return piece, 0.0
    raise DeclinedError("the Laplace inversion cannot resolve so rare a default")


def _expand(
    transform: Transform,
    ends: Array,
    damping: float,
    size_of: Callable[[_Piece], float],
    *,
    whole_span: bool,
) -> list[_Piece]:
    """A converged series for each end: over its `whole_span`, or else at the end alone."""
    pieces: dict[int, _Piece] = {}
    pending = np.arange(len(ends))
    for terms in _TERMS:
        periods = ends[pending, None]
        s = np.asarray((damping + 1j * math.pi * np.arange(terms)) / periods, dtype=complex)
        values = transform(s)
        if not np.isfinite(values).all():
            break
        taper, difference = _tapers(terms)
        for row, index in enumerate(pending.tolist()):
            pieces[index] = _Piece(float(ends[index]), s[row], values[:, row] * taper / ends[index])
        first = terms // (2 * _SPAN) if whole_span else terms // 2
        grid = np.arange(first, terms // 2 + 1)
        gaps = np.abs(np.fft.ifft(values * difference, norm="forward")[..., grid])
        errors = (gaps * np.exp(2 * damping / terms * grid)).max(axis=(0, 2))
        rounding = _ROUNDING * math.exp(damping) * np.abs(values).sum(axis=(0, 2))
        allowed = TOLERANCE * abs(size_of(pieces[0])) * (1 if whole_span else ends[0])
        pending = pending[errors > allowed + rounding + 1e-300]
        if not len(pending):
            return [pieces[index] for index in range(len(ends))]
    raise DeclinedError(
        "the Laplace inversion does not converge, as happens when the volatility is so small "
        "that default falls almost on one date"
    )


@functools.cache
def _tapers(terms: int) -> tuple[Array, Array]:
    """The weights of the terms, and their excess over those of a taper that starts sooner."""
    window = np.kaiser(3 * terms // 4, 35.0)
    fall = np.cumsum(window)[::-1] / window.sum()
    late = np.concatenate(([0.5], np.ones(terms // 4 - 1), fall))
    soon = np.concatenate(([0.5], np.ones(terms // 8 - 1), fall, np.zeros(terms // 8)))
    return late, late - soon
