"""Random recoveries: a beta law about each position's mean.

A default draws one normal score, and all the issuer's positions recover the same quantile of their
laws. So a bond and its protection, which have one mean, still offset.
"""

import numpy as np
from scipy import special

from engine.losses.copula import NODES
from engine.losses.ladder import MAX_SCORE
from engine.numerics.arrays import Array

SCORES = np.linspace(-MAX_SCORE, MAX_SCORE, NODES)

_LEAST_CONCENTRATION = 0.01


def is_possible(means: Array, std: float) -> np.typing.NDArray[np.bool_]:
    """Whether a beta law of that mean can have that standard deviation."""
    return std**2 < means * (1 - means)


def deviations(means: Array, std: float) -> Array:
    """Recovery less its mean: a row for each mean, with a column for each of `SCORES`.

    The law is Beta(m κ, (1 − m) κ), with κ = m (1 − m) / std² − 1. A mean too near 0 or 1 for that
    gets nearly the widest law that it can have, which pays all or nothing.
    """
    distinct, rows = np.unique(means, return_inverse=True)
    table = np.zeros((len(distinct), NODES))
    inner = (distinct > 0) & (distinct < 1)
    mean = distinct[inner, None]
    concentration = np.clip(mean * (1 - mean) / max(std**2, 1e-300) - 1, _LEAST_CONCENTRATION, 1e8)
    a, b = mean * concentration, (1 - mean) * concentration
    table[inner] = special.betaincinv(a, b, special.ndtr(SCORES))
    density = np.exp(-(SCORES**2) / 2)
    table -= (table * density).sum(axis=1, keepdims=True) / density.sum()
    return table[rows]
