"""The sums that are kept of the paths, and the tail's figures that are read from them.

Batches are independent and alike, so the error of any mean is read from its spread between them.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.numerics.arrays import Array

_ERRORS_ALLOWED_FOR = np.array([[1.96], [3.0], [4.0]])
_LEAST_JUMP = 1.5


class Tail(NamedTuple):
    """The worst `probability` of the outcomes: the bins above `bin`, and `share` of that one."""

    probability: float
    bin: int
    share: float
    value_at_risk: float
    value_at_risk_error: float
    shortfall: float
    shortfall_error: float
    roughness: float  # the relative error of the tail's probability, or of its mean excess if more


class Tally(NamedTuple):
    """Sums over batches. Bin k holds the losses from edge k − 1 to just under edge k."""

    batches: int
    probabilities: Array  # of each bin
    losses: Array  # the part of the mean loss that lies in each bin
    lowest: Array  # loss seen in each bin
    highest: Array
    squares: Array  # at each edge t, of a batch's P(L ≥ t), and of its E max(L − t, 0)
    variances: Array  # a batch's E (L − mean)², and its square

    @classmethod
    def empty(cls, edges: Array) -> "Tally":
        zeros, infinities = np.zeros(len(edges) + 1), np.full(len(edges) + 1, np.inf)
        return cls(0, zeros, zeros, infinities, -infinities, np.zeros((2, len(edges))), np.zeros(2))

    @classmethod
    def of_batch(cls, edges: Array, losses: Array, weights: Array, mean: float) -> "Tally":
        bins, weights = bins_of(edges, losses), weights / len(weights)
        probabilities = np.bincount(bins, weights, len(edges) + 1).astype(float)
        parts = np.bincount(bins, weights * losses, len(edges) + 1).astype(float)
        lowest, highest = np.full(len(parts), np.inf), np.full(len(parts), -np.inf)
        np.minimum.at(lowest, bins, losses)
        np.maximum.at(highest, bins, losses)
        squares = _beyond(edges, probabilities, parts) ** 2
        variance = weights @ (losses - mean) ** 2
        return cls(1, probabilities, parts, lowest, highest, squares, variance ** np.array([1, 2]))

    def plus(self, other: "Tally") -> "Tally":
        return Tally(
            self.batches + other.batches,
            self.probabilities + other.probabilities,
            self.losses + other.losses,
            np.minimum(self.lowest, other.lowest),
            np.maximum(self.highest, other.highest),
            self.squares + other.squares,
            self.variances + other.variances,
        )

    def flat(self) -> Array:
        return np.concatenate([np.ravel(part) for part in self])

    @classmethod
    def from_flat(cls, flat: Array) -> "Tally":
        bins = (len(flat) - 1) // 6
        first, squares, variances = np.split(flat[1:], [4 * bins, -2])
        probabilities, losses, lowest, highest = first.reshape(4, bins)
        squares = squares.reshape(2, bins - 1)
        return cls(int(flat[0]), probabilities, losses, lowest, highest, squares, variances)

    def _errors(self, sums: Array, squares: Array) -> Array:
        """Standard errors of means over the batches, widened by Student's t over the normal.

        That ratio is 1 + 1.24 / batches at 95%, so 1.96 of these errors give such an interval.
        """
        spread = np.maximum(squares - sums**2 / self.batches, 0) / (self.batches - 1)
        return np.asarray(np.sqrt(spread / self.batches) * (1 + 1.24 / self.batches))

    def std(self) -> tuple[float, float]:
        """The standard deviation of the loss, and its standard error as a share of it."""
        variance = float(self.variances[0]) / self.batches
        error = float(self._errors(self.variances[0], self.variances[1]))
        return math.sqrt(variance), error / variance / 2 if variance else 0.0

    def _quantile(self, probability: float) -> tuple[int, float, float]:
        """The bin where a tail of that probability starts, its share of the bin, and the loss."""
        seen = np.flatnonzero(self.probabilities)[::-1]
        masses = self.probabilities[seen] / self.batches
        beyond = np.cumsum(masses)
        place = min(int(np.searchsorted(beyond, probability, side="right")), len(seen) - 1)
        share = min(max(1 - (beyond[place] - probability) / masses[place], 0.0), 1.0)
        low, high = self.lowest[seen[place]], self.highest[seen[place]]
        return int(seen[place]), float(share), float(high - share * (high - low))

    def _quantile_error(self, probability: float, chance_errors: Array) -> float:
        """How far the quantile moves, for each standard error by which the probability is off.

        This is Woodruff's interval (1952), which needs no density. Where losses are discrete, the
        quantile jumps to one side only, and the error must reach that jump.
        """
        quantile = self._quantile(probability)[2]
        shifts = _ERRORS_ALLOWED_FOR * chance_errors * (1, -1)
        moved = [self._quantile(probability + shift)[2] for shift in shifts.ravel()]
        moves = np.abs(np.reshape(moved, shifts.shape) - quantile) / _ERRORS_ALLOWED_FOR
        smooth, jump = float(moves[0].mean()), float(moves.max())
        return jump if jump > _LEAST_JUMP * smooth else smooth

    def tail(self, edges: Array, probability: float, rounding: float) -> Tail:
        """The value at risk and the expected shortfall, with their errors.

        The shortfall is t + E max(L − t, 0) / probability at the quantile t, and an error in t does
        not move it to first order (Rockafellar and Uryasev, 2002).
        """
        number, share, quantile = self._quantile(probability)
        sums = _beyond(edges, self.probabilities, self.losses)
        around = np.clip([number - 1, number], 0, len(edges) - 1)
        chances, excesses = sums[:, around] / self.batches
        chance_errors, excess_errors = self._errors(sums[:, around], self.squares[:, around])
        is_atom = self.highest[number] - self.lowest[number] <= 2 * rounding
        excess_error = float(excess_errors[1] if is_atom else excess_errors.max())
        total = self.losses[number + 1 :].sum() + share * self.losses[number]
        shortfall = float(total) / self.batches / probability
        if is_atom and not chances[1]:
            shortfall = quantile
        quantile_error = self._quantile_error(probability, chance_errors)
        scale = max(excesses[1], 1e-3 * probability * abs(shortfall), rounding * probability)
        roughness = max(chance_errors[0] / max(chances[0], probability), excess_error / scale)
        return Tail(
            probability,
            number,
            share,
            min(quantile, shortfall),
            quantile_error if quantile_error > rounding else 0.0,
            shortfall,
            excess_error / probability,
            float(roughness),
        )


def bins_of(edges: Array, losses: Array) -> np.typing.NDArray[np.intp]:
    return np.searchsorted(edges, losses, side="right")


def _beyond(edges: Array, probabilities: Array, losses: Array) -> Array:
    """P(L ≥ t) and E max(L − t, 0) at each edge t."""
    chances, parts = np.cumsum([probabilities[:0:-1], losses[:0:-1]], axis=1)[:, ::-1]
    return np.array([chances, parts - edges * chances])
