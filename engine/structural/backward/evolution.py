"""The solution of du/dt = M u at all times, by scaling and squaring.

Each squaring of exp(hM) doubles h, and carries the solution from [0, h] to [h, 2h]. So the
solution is sampled evenly within each octave of time, for little more than one matrix exponential.
It is read as one polynomial on each octave.
"""

import math
from collections.abc import Iterator
from typing import Any, Final, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from engine.numerics.arrays import Array

Matrices = NDArray[Any]
"""Real or complex, with a leading axis for systems that are solved side by side."""

DEGREE: Final = 11
STEPS: Final = 16  # in a panel, which has a sample on both ends
_FIRST_PANEL = 0.025  # years, at most
_LEAST_OCTAVES = 3
_STABLE_NORM = 2.2  # of hM, for the cubic Taylor polynomial
_LEAST_HALVINGS = 2  # of a sample's step, so that the cubic is exact for every mode that lasts


class Evolution(NamedTuple):
    """u(t) on panels of time: the first from 0, and then one for each octave."""

    edges: Array
    samples: Matrices  # by panel, system, state, sample and claim

    def read(self, rows: Matrices) -> Array:
        """The samples of Re Σ rows · u, by panel, row, sample and claim. Σ is over systems."""
        panels, systems, states, samples, claims = self.samples.shape
        rows = rows.transpose(1, 0, 2).reshape(-1, systems * states)
        values = rows @ self.samples.reshape(panels, systems * states, -1)
        return np.asarray(values.real.reshape(panels, -1, samples, claims))

    def around(self, t: float) -> tuple[Matrices, Array]:
        """The samples of the panel that holds t, and their weights in u(t)."""
        edges, panel = self.edges, int(np.searchsorted(self.edges[1:-1], t))
        place = 2 * (t - edges[panel]) / (edges[panel + 1] - edges[panel]) - 1
        return self.samples[panel], chebyshev_at(place) @ FIT


def evolve(matrices: Matrices, start: Matrices, span: float) -> Evolution:
    """u up to the time `span` from u(0) = `start`, which has a column for each claim."""
    doublings = max(math.ceil(math.log2(span / _FIRST_PANEL)), _LEAST_OCTAVES)
    first, count = span / 2**doublings, STEPS
    systems, states, claims = start.shape
    samples = np.empty((doublings + 1, systems, states, count + 1, claims), start.dtype)
    flat, changes = samples.reshape(*samples.shape[:3], -1), _changes(matrices, first / count)
    flat[0, ..., :claims] = start
    filled = claims
    while filled < count * claims:
        known = flat[0, ..., :filled]
        flat[0, ..., filled : 2 * filled] = known + next(changes) @ known
        filled *= 2
    change = next(changes)
    flat[0, ..., filled:] = start + change @ start
    so_far = samples[0].copy()  # from time 0 to the start of the octave
    for octave in range(1, doublings + 1):
        change = next(changes) if octave > 1 else change
        np.matmul(change, so_far.reshape(systems, states, -1), out=flat[octave])
        samples[octave] += so_far
        so_far[:, :, : count // 2] = so_far[:, :, :-1:2]
        so_far[:, :, count // 2 :] = samples[octave, :, :, ::2]
    return Evolution(np.append(0.0, first * 2.0 ** np.arange(doublings + 1)), samples)


def exponential(matrix: Array, span: float) -> Array:
    """exp(span × matrix)."""
    return np.asarray(next(_changes(matrix, span, halvings=9)) + np.eye(len(matrix)))


def _changes(
    matrices: Matrices, step: float, halvings: int = _LEAST_HALVINGS
) -> Iterator[Matrices]:
    """exp(hM) − I for h = step, 2 step, 4 step, …. Without I, no digit of a slow mode is lost."""
    norm = step * float(np.abs(matrices).sum(axis=-1).max())
    halvings = max(math.frexp(norm / _STABLE_NORM)[1], halvings)
    scaled = matrices * (step / 2**halvings)
    square = scaled @ scaled
    change = scaled + square / 2 + square @ scaled / 6
    while True:
        if halvings <= 0:
            yield change
        square = change @ change
        square += change
        square += change
        change, halvings = square, halvings - 1


def chebyshev_at(places: Array | float, degree: int = DEGREE) -> Array:
    """Chebyshev's polynomials up to a degree at places from −1 to 1, along a new last axis."""
    angles = np.arccos(np.minimum(np.maximum(places, -1.0), 1.0))
    return np.asarray(np.cos(angles[..., None] * np.arange(degree + 1)))


def _fit() -> Array:
    """Least squares that passes through both ends, so that neighbouring panels meet."""
    places = np.linspace(-1, 1, STEPS + 1)
    basis = chebyshev.chebvander(places, DEGREE)
    line = np.zeros((DEGREE + 1, STEPS + 1))
    line[0, [0, -1]], line[1, [0, -1]] = 0.5, (-0.5, 0.5)
    bubbles = np.eye(DEGREE + 1, DEGREE - 1, -2) - np.eye(DEGREE + 1, DEGREE - 1)
    rest = np.linalg.pinv(basis @ bubbles) @ (np.eye(STEPS + 1) - basis @ line)
    return np.asarray(line + bubbles @ rest)


FIT: Final = _fit()
"""From a panel's samples to the Chebyshev coefficients of its polynomial."""
MISFIT: Final = np.eye(STEPS + 1) - chebyshev_at(np.linspace(-1, 1, STEPS + 1)) @ FIT
"""From a panel's samples to their distances from that polynomial."""
