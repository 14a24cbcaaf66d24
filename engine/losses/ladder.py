"""The spread factors at which an issuer's positions are priced, and their values in between.

A survivor with the score Z has its spreads multiplied by exp(−σ √horizon Z). The ladder is evenly
spaced in the log of that factor, where a bond's value is smooth but for one kink: the floor at
which its price meets its recovery.
"""

import math

import numpy as np

from engine.numerics.arrays import Array
from engine.spec.loss import Loss

MAX_SCORE = 6.0
"""Beyond this score, which has a probability of 1e-9, spreads move no further."""

_LOG_STEP = 0.2
_MAX_LOG_FACTOR = 6.9  # a factor of 1,000
_EXTRAPOLATION = np.array([-1.0, 6.0, -15.0, 20.0, -15.0, 6.0])  # by the quintic through six


def log_spread_std(loss: Loss, own_volatility: float | None) -> float:
    """σ √horizon, or 0 if survivors lose nothing."""
    if loss.mode == "default":
        return 0.0
    volatility = loss.spread_volatility if own_volatility is None else own_volatility
    return volatility * math.sqrt(loss.horizon)


def spread_ladder(loss: Loss, own_volatility: float | None) -> tuple[float, ...]:
    """The increasing spread factors for an issuer. It is (1,) if its spreads do not move."""
    return tuple(map(math.exp, _log_factors(log_spread_std(loss, own_volatility))))


def _log_factors(std: float) -> Array:
    if not std:
        return np.zeros(1)
    reach = min(MAX_SCORE * std, _MAX_LOG_FACTOR)
    steps = max(math.ceil(reach / _LOG_STEP - 1e-9), 8)
    return np.arange(-steps, steps + 1, dtype=np.float64) * (reach / steps)


def changes_at(scores: Array, std: float, changes: Array) -> Array:
    """Each position's change of value at these scores, from a row of changes on the ladder.

    The cubic through the four nearest factors is kept between the values at the nearest two. With
    the curve continued through the floor, that bound puts the kink where it belongs. A floor that
    only the last factor reaches cannot be seen, and is rounded off.
    """
    ladder = _log_factors(std)
    place = np.interp(-std * scores, ladder, np.arange(len(ladder)))
    below = np.minimum(place.astype(int), len(ladder) - 2)
    first = np.clip(below - 1, 0, len(ladder) - 4)
    smooth, values = _through_the_floor(changes), np.zeros((len(changes), len(scores)))
    for j in range(4):
        lagrange = math.prod((place - first - k) / (j - k) for k in range(4) if k != j)
        values += smooth[:, first + j] * lagrange
    left, right = changes[:, below], changes[:, below + 1]
    return np.clip(values, np.minimum(left, right), np.maximum(left, right))


def _through_the_floor(changes: Array) -> Array:
    """The changes, with the first two on a floor replaced by the curve that led to it."""
    count, scale = changes.shape[1], np.abs(changes).max(axis=1, keepdims=True)
    on_floor = np.abs(changes - changes[:, -1:]) <= 1e-9 * scale
    start = count - np.argmin(on_floor[:, ::-1], axis=1)
    rows = np.flatnonzero((start >= len(_EXTRAPOLATION)) & (start <= count - 2))
    smooth = changes.copy()
    for place in (start[rows], start[rows] + 1):
        before = smooth[rows[:, None], place[:, None] + np.arange(-len(_EXTRAPOLATION), 0)]
        smooth[rows, place] = (before * _EXTRAPOLATION).sum(axis=1)
    return smooth
