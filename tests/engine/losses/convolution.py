"""The law of a book's loss by quadrature and convolution, with none of the engine's code.

Given the factors, issuers are independent, so the transforms of their losses multiply. Losses lie
on a lattice: exactly in `default` mode with whole faces, and otherwise split between its two
nearest points so as to keep the mean.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, sparse, special, stats

from tests.engine.losses.books import RECOVERY, bond_change

SCORES = np.linspace(-7, 7, 2801)


class Law(NamedTuple):
    losses: np.ndarray
    probabilities: np.ndarray
    is_discrete: bool

    @property
    def mean(self):
        return self.losses @ self.probabilities

    @property
    def std(self):
        return np.sqrt((self.losses - self.mean) ** 2 @ self.probabilities)

    def value_at_risk(self, confidence):
        cumulative = np.cumsum(self.probabilities)
        if self.is_discrete:
            return self.losses[np.searchsorted(cumulative, confidence)]
        half = (self.losses[1] - self.losses[0]) / 2
        return np.interp(confidence, cumulative, self.losses + half)

    def shortfall(self, confidence):
        quantile = self.losses[np.searchsorted(np.cumsum(self.probabilities), confidence)]
        excess = np.maximum(self.losses - quantile, 0) @ self.probabilities
        return quantile + excess / (1 - confidence)

    def plain_variance(self, confidence):
        """Of one path's estimate of the shortfall, without importance sampling."""
        excess = np.maximum(self.losses - self.value_at_risk(confidence), 0) / (1 - confidence)
        return excess**2 @ self.probabilities - (excess @ self.probabilities) ** 2


def _normal_weights(nodes, means, std):
    weights = np.exp(-0.5 * ((nodes - np.reshape(means, (-1, 1))) / std) ** 2)
    return weights / weights.sum(axis=1, keepdims=True)


def _onto_lattice(losses, step, size):
    """A row for each loss, which shares 1 between the two points around it, modulo `size`."""
    low, fraction = np.divmod(np.round(losses / step, 9), 1)
    rows, columns = np.tile(np.arange(len(losses)), 2), np.concatenate([low, low + 1]) % size
    values = np.concatenate([1 - fraction, fraction])
    return sparse.csr_array((values, (rows, columns.astype(int))), (len(losses), size))


def law_of(faces, probabilities, sectors=None, *, mode, correlation, **terms):
    """For `books.issuers_of`. Either every issuer has a sector, or none has."""
    faces, probabilities, sectors = np.broadcast_arrays(faces, probabilities, sectors or "")
    in_sector = terms["sector_correlation"] if sectors[0] else correlation
    nu, recovery_std = terms.get("degrees_of_freedom"), terms.get("recovery_std")
    is_discrete = mode == "default" and not recovery_std
    step = 1 - RECOVERY if is_discrete else np.abs(faces).sum() / 6000
    least = int((np.minimum(faces, 0).sum() - 0.12 * np.abs(faces).sum()) / step) - len(faces)
    size = fft.next_fast_len(int(1.25 * np.abs(faces).sum() / step) + 2 * len(faces))
    recoveries = np.array([RECOVERY])
    if recovery_std:
        count = RECOVERY * (1 - RECOVERY) / recovery_std**2 - 1
        law = stats.beta(RECOVERY * count, (1 - RECOVERY) * count)
        recoveries = law.ppf((np.arange(20_000) + 0.5) / 20_000)

    nodes = np.linspace(-7, 7, 113) if in_sector else np.zeros(1)
    systematic = np.sqrt(in_sector) * nodes  # √ρ M + √(ρₛ − ρ) S
    markets = nodes if correlation else np.zeros(1)
    given_market = np.eye(len(nodes))
    if in_sector > correlation:
        means = np.sqrt(correlation) * markets
        given_market = _normal_weights(systematic, means, np.sqrt(in_sector - correlation))

    def transform_given(scale):
        product = {}
        for face, probability, sector in zip(faces, probabilities, sectors, strict=True):
            threshold = special.ndtri(probability)
            edges = np.array([threshold, np.inf])
            changes = np.zeros(1)
            if mode == "market_value":
                edges = np.array([threshold, *SCORES[threshold < SCORES]])
                changes = bond_change(np.exp(-0.6 * (edges[1:] + edges[:-1]) / 2))
            if nu:
                edges = scale * np.copysign(stats.t.ppf(special.ndtr(-abs(edges)), nu), edges)
            below = special.ndtr((edges - systematic[:, None]) / np.sqrt(1 - in_sector))
            below[:, -1] = 1
            default = _onto_lattice(face * (1 - recoveries), step, size).mean(axis=0)
            masses = np.diff(below) @ _onto_lattice(-face * changes, step, size)
            product[sector] = product.get(sector, 1) * fft.rfft(masses + below[:, :1] * default)
        book = np.prod([given_market @ part for part in product.values()], axis=0)
        return _normal_weights(markets, 0, 1)[0] @ book

    chi_scores = np.linspace(-6, 6, 41) if nu else np.zeros(1)
    scales = np.sqrt(stats.chi2.ppf(special.ndtr(chi_scores), nu) / nu) if nu else [1]
    transform = _normal_weights(chi_scores, 0, 1)[0] @ np.array([*map(transform_given, scales)])
    masses = np.roll(np.maximum(fft.irfft(transform, size), 0), -least)
    return Law(step * (least + np.arange(size)), masses, is_discrete)
