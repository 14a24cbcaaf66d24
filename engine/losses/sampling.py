"""Importance sampling: batches of paths drawn from a mixture, and their weights.

Each normal component moves the common factors along one direction, where it is stratified. The
other component forces one issuer to default, and draws the factors given that default. A path's
weight is the true density over that of the whole mixture, whichever component drew it. One
component is always the true law, so no weight exceeds 1 / its share (Hesterberg, 1995).
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from engine.losses.kernels import TILE, Paths, Singles, add_up_paths, add_up_rows
from engine.losses.portfolio import Indices, Portfolio
from engine.numerics.arrays import Array
from engine.work import Json


class Mixture(NamedTuple):
    """The law from which paths are drawn. The first normal component is the true law."""

    directions: Array  # a unit vector in the leading factors, for each normal component
    centres: Array  # its mean along that direction
    widths: Array  # its standard deviation along it
    shares: Array  # of the paths, for each normal component and then for forced defaults

    def ratios(self, factors: Array, forcing: Singles) -> Singles:
        """Each component's density over the true one, with a column for each path.

        For forced defaults it is Σ πᵢ / pᵢ over the issuers that default, which `forcing` holds.
        """
        along = (self.directions @ factors[: self.directions.shape[1]]).astype(np.float32)
        centres, widths = np.array([self.centres, self.widths], np.float32)[:, :, None]
        ratios = np.empty((len(self.shares), len(forcing)), np.float32)
        logs = np.subtract(along, centres, out=ratios[:-1])  # in place, which halves the time
        logs /= widths
        np.subtract(np.square(along, out=along), np.square(logs, out=logs), out=logs)
        logs *= 0.5
        logs -= np.log(widths)
        np.exp(logs.clip(-60, 60, out=logs), out=logs)
        ratios[-1] = forcing
        return ratios

    def rounded(self, paths: int) -> "Mixture":
        """The mixture with a whole number of these paths in each component."""
        counts = np.diff(np.round(np.cumsum(self.shares) * paths), prepend=0)
        return self._replace(shares=counts / paths)

    def dump(self) -> Json:
        return [part.tolist() for part in self]

    @classmethod
    def load(cls, dumped: Json) -> "Mixture":
        return cls(*map(np.array, dumped))


class Batch(NamedTuple):
    """Paths that were drawn together. They depend on each other, and batches do not."""

    factors: Array
    paths: Paths
    losses: Array
    forcing: Singles
    weights: Array


def random_numbers(seed: int, *key: int) -> np.random.Generator:
    """The stream with that key, such as a stage and the number of a batch."""
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key)))


def draw(book: Portfolio, mixture: Mixture, size: int, rng: np.random.Generator) -> Batch:
    """A batch of `size` paths, from a mixture that is `rounded` to that number."""
    copula = book.copula
    factors = rng.standard_normal((copula.factors, size))
    counts = np.round(mixture.shares * size).astype(int)
    uniforms, start = _stratified(counts, rng), 0
    normals = special.ndtri(uniforms)
    for direction, centre, width, count in zip(*mixture[:3], counts[:-1].tolist(), strict=True):
        leading = factors[: len(direction), start : start + count]
        along = centre + width * normals[start : start + count]
        leading += direction[:, None] * (along - direction @ leading)
        start += count
    forced = np.full(size, -1, np.int32)
    if start < size:
        cumulative = book.forcing.cumsum()
        issuers = cumulative.searchsorted(cumulative[-1] * uniforms[start:])
        below = book.probabilities[issuers] * rng.permutation(_stratified(counts[-1:], rng))
        copula.condition(factors[:, start:], issuers, copula.quantiles(below), rng)
        forced[start:] = issuers
    keys = rng.integers(2**32, size=size, dtype=np.uint32)
    issuer_keys = rng.integers(2**32, size=(2, len(book.members)), dtype=np.uint32)
    paths = Paths(copula.systematic(factors), copula.scales(factors), forced, keys, issuer_keys)
    losses, forcing = np.zeros(size), np.zeros(size, np.float32)
    add_up_paths(book.issuers, book.by_issuer, paths, np.empty(TILE, np.float32), losses, forcing)
    weights = 1 / (mixture.shares @ mixture.ratios(factors, forcing))
    return Batch(factors, paths, losses, forcing, weights)


def _stratified(counts: Indices, rng: np.random.Generator) -> Array:
    """For each count in turn, one uniform draw from each of that many equal parts of (0, 1)."""
    ranks = np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts)
    uniforms: Array = (ranks + rng.random(len(ranks))) / counts.repeat(counts)
    return uniforms.clip(1e-18, 1 - 1e-16)


def weighted_losses(book: Portfolio, paths: Paths, weights: Array) -> Array:
    """Σ weight × loss over the paths: a column for each part, and a row for each of `weights`."""
    chosen = np.flatnonzero(weights.any(axis=0))
    sums = np.zeros((len(weights), len(book.part_issuers)))
    add_up_rows(
        book.issuers,
        book.by_part,
        Paths._make([*(part.take(chosen, axis=-1) for part in paths[:-1]), paths.issuer_keys]),
        weights.take(chosen, axis=1),
        np.empty(TILE, np.float32),
        np.empty(TILE),
        sums,
    )
    return sums
