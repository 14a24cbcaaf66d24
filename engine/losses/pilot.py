"""The pilot run, which finds where the book's tail lies and chooses the mixture to sample it.

The first round looks in every direction: the market up and down, and each large sector up and
down. The paths in the tail are then clustered, as in the cross-entropy method. Each cluster gives a
direction, with one wide component and some narrow ones along it. The components' shares are those
that minimise the variance on the paths so far (He and Owen, 2014), above floors that keep the
mixture safe. The pilot's paths are in no estimate, so fitting to them biases nothing.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from engine.losses.kernels import Singles
from engine.losses.portfolio import Indices, Portfolio
from engine.losses.sampling import Batch, Mixture, draw, random_numbers
from engine.numerics.arrays import Array

ROUNDS = 3
STREAM = 0

_MOST_SECTORS = 24  # that are shifted; smaller ones keep their true law
_POINTS = 2048  # resampled from the tail, to fit to
_CLUSTERING_STEPS, _SHARING_STEPS = 8, 30
_LEAST_CLUSTER = 0.002  # of the tail
_SAME_DIRECTION = 0.8  # a cosine
_NARROW_WIDTH, _NARROW_QUANTILES = 0.35, (0.1, 0.35, 0.65, 0.9)
_LEAST_NARROW_SHARE = 0.02
# Floors on the shares: the true law, forced defaults, the market up and down, and the clusters.
_TRUE_LAW, _FORCED, _EACH_SIDE, _CLUSTERS, _EACH_CLUSTER = 0.15, 0.04, 0.015, 0.1, 0.004
# How much the variance of each figure counts, beside 1 for the last confidence's.
_OTHER_CONFIDENCES, _STD = 0.2, 0.05


class Sample(NamedTuple):
    """Weighted paths in order of their loss."""

    losses: Array
    weights: Array  # they sum to about 1
    factors: Array
    forcing: Singles

    def quantiles(self, tails: Array) -> Array:
        """The least losses that are exceeded with at most these probabilities."""
        beyond = np.cumsum(self.weights[::-1])
        places = np.minimum(np.searchsorted(beyond, tails, side="right"), len(beyond) - 1)
        return self.losses[::-1][places]


def run_pilot(book: Portfolio, mean: float, size: int) -> tuple[Mixture, Sample]:
    """The mixture to use and the paths that chose it, in rounds of `size`; `mean` is the loss's."""
    seeds = _seeds(book)
    shares = np.full(len(seeds) + 2, 0.3 / max(len(seeds) - 2, 1))
    shares[:3], shares[-1] = (0.2, 0.2, 0.15), 0.15 * book.forcing.any()
    mixture = _mixture([(seeds[0], 0.0, 1.0), *map(_wide, seeds)], shares / shares.sum())
    rounds: list[tuple[Mixture, Batch]] = []
    for number in range(ROUNDS):
        mixture = mixture.rounded(size)
        batch = draw(book, mixture, size, random_numbers(book.loss.seed, STREAM, number))
        rounds.append((mixture, batch._replace(factors=batch.factors[: seeds.shape[1]].copy())))
        sample = _pooled(rounds)
        mixture = _fit(book, sample, mean, seeds)
    return mixture, sample


def _seeds(book: Portfolio) -> Array:
    """Where to look first: the market down and up, a small χ², and each sector down and up."""
    copula = book.copula
    axes = np.eye(min(copula.factors, copula.first_sector + _MOST_SECTORS))
    seeds = np.array([sign * axis for axis in axes for sign in (-1, 1)])
    if copula.degrees:
        seeds[:2] = 0.8 * seeds[:2] - 0.6 * axes[1]
        seeds = np.delete(seeds, 3, axis=0)
    return np.asarray(max(special.ndtri(max(book.loss.confidences)), 1.5) * seeds)


def _wide(mean: Array) -> tuple[Array, float, float]:
    return mean, float(np.linalg.norm(mean)), 1.0


def _mixture(components: list[tuple[Array, float, float]], shares: Array) -> Mixture:
    directions, centres, widths = map(np.array, zip(*components, strict=True))
    return Mixture(
        directions / np.linalg.norm(directions, axis=1)[:, None], centres, widths, shares
    )


def _pooled(rounds: list[tuple[Mixture, Batch]]) -> Sample:
    """All the rounds as one sample, from the mean of their mixtures."""
    losses = np.concatenate([batch.losses for _, batch in rounds])
    order = np.argsort(losses, kind="stable")
    factors = np.concatenate([batch.factors for _, batch in rounds], axis=1)[:, order]
    forcing = np.concatenate([batch.forcing for _, batch in rounds])[order]
    density = np.mean([each.shares @ each.ratios(factors, forcing) for each, _ in rounds], axis=0)
    return Sample(losses[order], 1 / (density * len(losses)), factors, forcing)


def _importance(book: Portfolio, sample: Sample, mean: float) -> tuple[Array, Array]:
    """How much each path matters to the tail alone, and to all the figures.

    It is √Σ (h / E h)² over the figures' integrands h. The best density is the true one times it.
    """

    def square(integrand: Array) -> Array:
        return (integrand / (float(sample.weights @ integrand) or 1.0)) ** 2

    losses, tail = sample.losses, np.zeros(len(sample.losses))
    quantiles = sample.quantiles(1 - np.array(book.loss.confidences))
    for number, quantile in enumerate(quantiles, 1):
        excess = np.where(losses > quantile + book.rounding, losses - quantile, 0.0)
        beyond = excess > 0 if excess.any() else losses >= quantile - book.rounding
        priority = 1.0 if number == len(quantiles) else _OTHER_CONFIDENCES
        tail += priority * (square(excess) + square(beyond.astype(float)))
    return np.sqrt(tail), np.sqrt(tail + _STD * square((losses - mean) ** 2))


def _resampled(weights: Array) -> Indices:
    cumulative = np.cumsum(weights)
    marks: Array = (np.arange(_POINTS) + 0.5) / _POINTS * cumulative[-1]
    return np.searchsorted(cumulative, marks)


def _fit(book: Portfolio, sample: Sample, mean: float, seeds: Array) -> Mixture:
    tail, everything = _importance(book, sample, mean)
    chosen = _resampled(sample.weights * tail)
    points, repeats = sample.factors[:, chosen], np.bincount(chosen)
    means, owners = _clusters(points, seeds, _POINTS**2 / float(repeats @ repeats))
    components = [(means[0] if len(means) else seeds[0], 0.0, 1.0), *map(_wide, seeds[:2])]
    floors = [_TRUE_LAW, _EACH_SIDE, _EACH_SIDE]
    for centre, owned in zip(means, owners, strict=True):
        along = centre @ points / np.linalg.norm(centre)
        places = np.quantile(along, _NARROW_QUANTILES, weights=owned, method="inverted_cdf")
        components += [_wide(centre), *((centre, place, _NARROW_WIDTH) for place in places)]
        floors += [_EACH_CLUSTER + _CLUSTERS * owned.mean(), *[0.0] * len(places)]
    mixture = _mixture(components, np.array([*floors, _FORCED * book.forcing.any()]))

    chosen = _resampled(sample.weights * everything)
    ratios = mixture.ratios(sample.factors[:, chosen], sample.forcing[chosen]).astype(float)
    shares = _best_shares(ratios, everything[chosen], mixture.shares)
    kept = (mixture.shares > 0) | (shares >= _LEAST_NARROW_SHARE)
    kept[-1] = True
    shares = _best_shares(ratios[kept], everything[chosen], mixture.shares[kept])
    directions, centres, widths = (part[kept[:-1]] for part in mixture[:3])
    return Mixture(directions, centres, widths, shares)


def _clusters(points: Array, seeds: Array, effective: float) -> tuple[Array, Array]:
    """The means of the points' clusters, the largest first, and each one's share of each point.

    It is the EM algorithm for normals of unit variance. Coordinates that `effective` independent
    points cannot tell from 0 are set to 0, and a cluster about the origin is left to the true law.
    """
    means, masses = seeds, np.where(np.arange(len(seeds)) < 2, len(seeds), 1.0)
    for _ in range(_CLUSTERING_STEPS):
        logs = means @ points + (np.log(masses) - 0.5 * (means**2).sum(axis=1))[:, None]
        owners = special.softmax(logs, axis=0)
        owners = _merged(owners[owners.mean(axis=1) >= _LEAST_CLUSTER], points)
        masses = owners.mean(axis=1)
        means = owners @ points.T / owners.sum(axis=1)[:, None]
    means[np.abs(means) < 2 / np.sqrt(effective * masses)[:, None]] = 0.0
    kept = [n for n in np.argsort(-masses, kind="stable") if means[n].any()]
    return means[kept], owners[kept]


def _merged(owners: Array, points: Array) -> Array:
    """Join each cluster to a larger one that lies in the same direction, or close by."""
    owners = owners[np.argsort(-owners.sum(axis=1), kind="stable")]
    means = owners @ points.T / owners.sum(axis=1)[:, None]
    products = means @ means.T
    squares = np.diag(products)
    alike = products > _SAME_DIRECTION * np.sqrt(np.outer(squares, squares))
    alike |= squares + squares[:, None] - 2 * products < 1
    kept: list[int] = []
    for n in range(len(owners)):
        if (larger := next((k for k in kept if alike[n, k]), None)) is None:
            kept.append(n)
        else:
            owners[larger] += owners[n]
    return owners[kept]


def _best_shares(ratios: Array, importance: Array, floors: Array) -> Array:
    """The shares, above their floors, that minimise mean(importance / (shares · ratios))."""
    spare, extra = 1 - floors.sum(), np.full(len(floors), 1 / len(floors))
    for _ in range(_SHARING_STEPS):
        density = (floors + spare * extra) @ ratios
        extra = extra * np.sqrt(ratios @ (importance / density**2))
        extra /= extra.sum()
    return np.asarray(floors + spare * extra)
