"""A book reduced to what the kernels need: for each issuer, a threshold and tables of its loss.

A part is those of an issuer's positions that lie in the same groups. The book's loss is summed over
issuers, and contributions are taken by part, so that groups may cut across issuers.
"""

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import special

from engine.losses import recovery
from engine.losses.copula import NODES, Copula
from engine.losses.inputs import IssuerExposure, PositionExposure, default_probability
from engine.losses.kernels import Issuers, Losses
from engine.losses.ladder import changes_at, log_spread_std
from engine.numerics.arrays import Array
from engine.numerics.normal import ROOT_TWO_PI
from engine.spec.loss import Loss
from engine.spec.problems import refuse

Indices = NDArray[np.int64]

_POSITIONS_AT_ONCE = 512
_LEAST_FORCED_PROBABILITY = 1e-12
_ROUNDING = 1e-12


class Portfolio:
    """The issuers that have positions, ready to be simulated."""

    def __init__(self, loss: Loss, issuers: Sequence[IssuerExposure]) -> None:
        self.loss, self.members = loss, [issuer for issuer in issuers if issuer.positions]
        self.probabilities = np.array([default_probability(loss, i) for i in self.members])
        parts: dict[tuple[int, tuple[str, ...]], int] = {}
        self._positions: list[PositionExposure] = []
        rows = []
        for number, issuer in enumerate(self.members):
            for position in issuer.positions:
                rows.append(parts.setdefault((number, tuple(position.groups)), len(parts)))
            self._positions += issuer.positions
        self._rows = np.array(rows, np.int64)
        self.part_issuers = np.array([number for number, _ in parts], np.int64)
        self.part_groups = [groups for _, groups in parts]
        self.narrowed_recoveries: list[str] = []
        """The issuers with a mean recovery that cannot have the `recovery_std`."""

        jumps = np.array([position.jump_to_default for position in self._positions])
        defaults = np.zeros(len(parts))
        np.add.at(defaults, self._rows, -jumps)
        self.copula = Copula(loss, _sector_numbers(self.members))
        first_rows = np.searchsorted(self.part_issuers, np.arange(len(self.members) + 1))
        self.by_part = Losses(first_rows, defaults, self._spreads(defaults), self._recoveries())
        self.by_issuer = _by_issuer(self.by_part)
        tables = (np.abs(table).max(axis=1, initial=0).sum() for table in self.by_issuer[2:])
        self.rounding = _ROUNDING * float(np.abs(self.by_issuer.defaults).sum() + sum(tables))
        """Two of the book's losses that differ by less than this are the same loss."""

        self.forcing = self._forcing()
        ratios = self.forcing / np.maximum(self.probabilities, _LEAST_FORCED_PROBABILITY)
        self.issuers = Issuers(
            self.copula.quantiles(self.probabilities).astype(np.float32),
            self.copula.sectors,
            self.copula.own_loadings.astype(np.float32),
            ratios.astype(np.float32),
            float(self.copula.degrees),
            self.copula.reach,
        )

    def _sum_by_part(self, table: Array, chosen: Indices, of: Callable[[Indices], Array]) -> None:
        for start in range(0, len(chosen), _POSITIONS_AT_ONCE):
            some = chosen[start : start + _POSITIONS_AT_ONCE]
            for row, values in zip(self._rows[some], of(some), strict=True):
                table[row] += values

    def _spreads(self, defaults: Array) -> Array:
        """Each part's loss at the copula's scores, and then twice its loss at default."""
        stds = np.array(
            [log_spread_std(self.loss, i.terms.spread_volatility) for i in self.members]
        )
        if not stds.any():
            return np.zeros((len(defaults), 0))
        stds = stds[self.part_issuers[self._rows]]

        def losses(some: Indices) -> Array:
            changes = np.array([self._positions[n].spread_changes for n in some], float)
            return _unbiased(-changes_at(self.copula.scores, float(stds[some[0]]), changes))

        table = np.zeros((len(defaults), NODES + 2))
        for std in np.unique(stds[stds > 0]):
            self._sum_by_part(table[:, :NODES], np.flatnonzero(stds == std), losses)
        table[:, NODES:] = defaults[:, None]
        return table

    def _recoveries(self) -> Array:
        """What each part loses at default beyond its mean, against the recovery's score."""
        std = self.loss.recovery_std
        exposures = np.array([position.recovery_exposure for position in self._positions])
        if not (std and exposures.any()):
            return np.zeros((len(self.part_issuers), 0))
        means = np.array([position.recovery for position in self._positions])
        exposed = np.flatnonzero(exposures)
        narrowed = exposed[~recovery.is_possible(means[exposed], std)]
        if len(narrowed) == len(exposed):
            widest = np.sqrt(max((means * (1 - means))[exposed].max(), 0))
            reason = "a recovery from 0 to 1 with the mean m varies by less than √(m (1 − m))"
            raise refuse("loss.recovery_std", f"must be under {widest:.4g} for this book: {reason}")
        numbers = np.unique(self.part_issuers[self._rows[narrowed]])
        self.narrowed_recoveries = [self.members[number].id for number in numbers]
        table = np.zeros((len(self.part_issuers), NODES))
        self._sum_by_part(
            table,
            exposed[np.argsort(means[exposed], kind="stable")],
            lambda some: -exposures[some, None] * recovery.deviations(means[some], std),
        )
        return table

    def _forcing(self) -> Array:
        """The chance that each issuer is the one whose default is forced; all 0 if none can be.

        A third goes by expected loss, a third by its square, and a third by the square of the loss
        alone. So a large default is met however rare it is.
        """
        defaults, chances = self.by_issuer.defaults, self.probabilities
        worst = defaults + self.by_issuer.recoveries.max(axis=1, initial=0)
        squares = np.maximum(worst, 0) ** 2
        shares = np.array([chances * np.abs(defaults), chances * squares, squares])
        shares *= chances >= _LEAST_FORCED_PROBABILITY
        shares = shares[shares.any(axis=1)]
        return np.asarray((shares / shares.sum(axis=1, keepdims=True) / len(shares)).sum(axis=0))

    def expected_losses(self) -> tuple[Array, Array]:
        """Each part's mean loss from default, and from its spreads if it survives.

        The second is ∫ loss(z) φ(z) dz above Φ⁻¹(p), with the loss linear between the nodes.
        """
        chances = self.probabilities[self.part_issuers]
        spreads, scores = np.zeros(len(chances)), self.copula.scores
        for start in range(0, len(self.by_part.spreads) * self.moves_spreads, _POSITIONS_AT_ONCE):
            some = slice(start, start + _POSITIONS_AT_ONCE)
            table, least = self.by_part.spreads[some, :NODES], special.ndtri(chances[some, None])
            edges = np.maximum(scores, np.minimum(least, 40))
            masses = -np.diff(special.ndtr(-edges))
            moments = -np.diff(np.exp(-(edges**2) / 2)) / ROOT_TWO_PI - scores[:-1] * masses
            slopes = np.diff(table) / np.diff(scores)
            spreads[some] = (table[:, :-1] * masses + slopes * moments).sum(axis=1)
        return chances * self.by_part.defaults, spreads

    @property
    def moves_spreads(self) -> bool:
        return bool(self.by_part.spreads.size)


def _sector_numbers(issuers: Sequence[IssuerExposure]) -> Indices:
    """Sectors from 1, the largest exposure first. An issuer that is alone in its sector has 0."""
    counts, sizes = Counter[str](), dict[str, float]()
    for issuer in issuers:
        if (name := issuer.terms.sector) is not None:
            counts[name] += 1
            size = abs(sum(position.jump_to_default for position in issuer.positions))
            sizes[name] = sizes.get(name, 0.0) + size
    shared = sorted((name for name in counts if counts[name] > 1), key=lambda name: -sizes[name])
    numbers: dict[str | None, int] = {name: number for number, name in enumerate(shared, 1)}
    return np.array([numbers.get(issuer.terms.sector, 0) for issuer in issuers], np.int64)


def _unbiased(table: Array) -> Array:
    """The rows less 1/12 of their second differences, within each row's range.

    Straight lines between the nodes then lie as much above the true curve as below it.
    """
    least, most = table.min(axis=1, keepdims=True), table.max(axis=1, keepdims=True)
    table[:, 1:-1] -= np.diff(table, 2) / 12
    return np.clip(table, least, most)


def _by_issuer(parts: Losses) -> Losses:
    starts = parts.first_rows[:-1]
    if len(starts) == len(parts.defaults):
        return parts
    defaults, spreads, recoveries = (np.add.reduceat(table, starts) for table in parts[1:])
    return Losses(np.arange(len(starts) + 1), defaults, spreads, recoveries)
