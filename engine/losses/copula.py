"""The joint law of the issuers' scores.

Issuer i has X = √ρ M + √(ρₛ − ρ) S + √(1 − ρₛ) ε, and T = X / s. Under the Gaussian copula s is 1
and the score Z is T. Under Student's, s = √(χ²/ν) and Z = Φ⁻¹(F(T)), where F is Student's law.

Every common factor is a standard normal: M, then under Student's copula the normal score of χ²,
then each sector's S. So one kind of importance sampling serves them all.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import special

from engine.losses.ladder import MAX_SCORE
from engine.numerics.arrays import Array
from engine.spec.loss import Loss

NODES = 385
"""The points at which a loss is tabulated against a score."""

_CHI_SCORES = np.linspace(-8, 8, 4097)


class Copula:
    """The Gaussian or Student t factor model that ties the issuers' scores together.

    `sectors` numbers each issuer's sector from 1, with 0 for one that shares it with none.
    """

    def __init__(self, loss: Loss, sectors: NDArray[np.int64]) -> None:
        market, in_sector = loss.correlation, loss.correlation_in_sector
        self.degrees = loss.degrees_of_freedom or 0.0
        self.sectors = sectors if in_sector > market else np.zeros_like(sectors)
        self.first_sector = 2 if self.degrees else 1
        self.factors = self.first_sector + int(self.sectors.max(initial=0))
        self._market, self._sector = math.sqrt(market), math.sqrt(in_sector - market)
        self.own_loadings = np.sqrt(1 - np.where(self.sectors > 0, in_sector, market))
        self.reach, self.scores = self._nodes()
        if self.degrees:
            shape, tail = self.degrees / 2, special.ndtr(-np.abs(_CHI_SCORES))
            low, high = special.gammaincinv(shape, tail), special.gammainccinv(shape, tail)
            self._log_scales = 0.5 * np.log(np.where(_CHI_SCORES < 0, low, high) / shape)

    def _nodes(self) -> tuple[float, Array]:
        """The last node, and the score at each.

        The nodes are evenly spaced in T, or under Student's copula in ±√(ν ln(1 + T²/ν)), which is
        near the score (Wallace, 1959) and cheap for a kernel.
        """
        if not (nu := self.degrees):
            return MAX_SCORE, np.linspace(-MAX_SCORE, MAX_SCORE, NODES)
        last = special.stdtrit(nu, float(special.ndtr(-MAX_SCORE)))
        reach = math.sqrt(nu * math.log1p(last**2 / nu))
        nodes = np.linspace(-reach, reach, NODES)
        tails = special.stdtr(nu, -np.sqrt(nu * np.expm1(nodes**2 / nu)))
        return reach, np.copysign(special.ndtri(tails), nodes)

    def quantiles(self, probabilities: Array) -> Array:
        """The values of T that have these probabilities below them."""
        normal: Array = special.ndtri(probabilities)
        if not self.degrees:
            return normal
        inner = np.clip(probabilities, 1e-30, 1 - 1e-16)
        return np.where(np.isfinite(normal), special.stdtrit(self.degrees, inner), normal)

    def systematic(self, factors: Array) -> NDArray[np.float32]:
        """X without its ε: a row for issuers of no sector, and one for each sector."""
        rows = np.empty((self.factors - self.first_sector + 1, factors.shape[1]), np.float32)
        rows[0] = self._market * factors[0]
        rows[1:] = self._sector * factors[self.first_sector :]
        rows[1:] += rows[0]
        return rows

    def scales(self, factors: Array) -> NDArray[np.float32]:
        """The divisor s of each path."""
        if not self.degrees:
            return np.ones(factors.shape[1], np.float32)
        step = _CHI_SCORES[1] - _CHI_SCORES[0]
        place = np.clip((factors[1] - _CHI_SCORES[0]) / step, 0, len(_CHI_SCORES) - 1.001)
        low, high = (self._log_scales[place.astype(int) + k] for k in (0, 1))
        return np.asarray(np.exp(low + (high - low) * (place % 1)), np.float32)

    def condition(
        self, factors: Array, issuers: NDArray[np.int64], values: Array, rng: np.random.Generator
    ) -> None:
        """Turn free draws of the factors into draws given T = `values` for an issuer in each path.

        Given T, χ² is a gamma variable of shape (ν + 1)/2 and scale 2 / (1 + T²/ν). Given X, each
        normal factor moves by its loading times the gap between X and a free draw of X.
        """
        if nu := self.degrees:
            squares = rng.standard_gamma((nu + 1) / 2, len(values)) * 2 / (nu + values**2)
            factors[1] = np.interp(0.5 * np.log(squares), self._log_scales, _CHI_SCORES)
            values = values * np.sqrt(squares)
        own = self.own_loadings[issuers] * rng.standard_normal(len(values))
        paths = np.flatnonzero(self.sectors[issuers])
        rows = self.first_sector - 1 + self.sectors[issuers[paths]]
        gaps = values - self._market * factors[0] - own
        gaps[paths] -= self._sector * factors[rows, paths]
        factors[0] += self._market * gaps
        factors[rows, paths] += self._sector * gaps[paths]
