"""Fit a background to the marks of an issuer's bonds: smoothly, and robustly to stale prices.

A bond's basis is, to first order, ln(model value / mark) / spread duration. `smoothing` minimises
over a linear model of the bases, and the pricers then correct that model until it is right.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import groupby
from statistics import median
from typing import NamedTuple

import numpy as np

from engine.fitting import smoothing
from engine.fitting.smoothing import BASIS, JACOBIAN, WEIGHT
from engine.market.credit import CreditCurve
from engine.market.firm_clock import Steps
from engine.market.market import Market
from engine.numerics.arrays import Array
from engine.pricers.registry import bond_pricer
from engine.products.bonds import ResolvedBond

KNOTS = np.array([1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 15.0, 20.0, 30.0])
"""The background is flat up to each of these tenors, in years."""

# The unit of a basis: 7 bp or 2% of the issuer's spread, and for a short bond two cents of price.
_NOISE, _NOISE_SHARE, _PRICE_NOISE = 7e-4, 0.02, 2e-4
_SCATTERS = 0.8  # the unit is also at least so many times the scatter of the spreads
_SHORTEST_DURATION, _LONGEST_DURATION = 1e-3, 1e300
_BUMP = 1e-4  # of an intensity, and relative to a large one
_MATCHED = 1e-7  # a spread: the linear model is right if it foresaw each basis so well
_MOST_ROUNDS = 40
_EACH_KNOT = np.eye(len(KNOTS))
_FLAT = np.ones(len(KNOTS))
_STEPS = np.diff(np.eye(len(KNOTS)), axis=0)
# Few prices depend on the last intensity, so one long bond could set it at will.
_PENALTY = _STEPS.T @ np.diag([2.0] * (len(KNOTS) - 2) + [10.0]) @ _STEPS


class Mark(NamedTuple):
    """A bond, and today's value of its full price."""

    bond: ResolvedBond
    value: float


def _batch_key(mark: Mark) -> tuple[bool, str, str]:
    bond = mark.bond
    return bool(bond.calls or bond.puts), bond.currency or "", bond.seniority or ""


def _distinct(marks: Iterable[Mark]) -> list[Mark]:
    """One mark for each bond and price, in an order that does not depend on the rows'."""

    def key(mark: Mark) -> tuple[object, ...]:
        bond, value = mark
        terms = sum(bond.amounts), len(bond.times), bond.recovery or -1, bond.calls, bond.puts
        return _batch_key(mark), bond.maturity, value, *terms

    return [mark for _, mark in sorted({key(mark): mark for mark in marks}.items())]


class MarksFit:
    """The marks of one issuer. Those that no spread gives are left out."""

    def __init__(self, marks: Iterable[Mark], market: Market) -> None:
        self._market, marks = market, _distinct(marks)
        self._pricers, spreads, durations = [], [], []
        for _, group in groupby(marks, _batch_key):
            bonds, values = zip(*group, strict=True)
            pricer, worth = bond_pricer(bonds[0])(bonds, market), np.array(values)
            self._pricers.append(pricer)
            spreads.append(pricer.spreads(worth, market))
            durations.append(pricer.spread_durations(spreads[-1], worth, market))
        self._logs = np.log([mark.value for mark in marks])
        self._durations = np.minimum(
            np.fmax(np.concatenate(durations), _SHORTEST_DURATION), _LONGEST_DURATION
        )
        found = np.concatenate(spreads)
        self._spread: float = median(found[np.isfinite(found)].tolist() or [0.0])
        noise = max(_NOISE, _NOISE_SHARE * abs(self._spread))
        noise = max(noise, _SCATTERS * _scatter(self._durations.tolist(), found.tolist()))
        self._noises = np.hypot(noise, _PRICE_NOISE / self._durations)
        self._scales = np.isfinite(found) / (self._durations * self._noises)
        longest = max(mark.bond.maturity for mark in marks)
        self._reached = min(int(np.searchsorted(KNOTS, longest)) + 1, len(KNOTS))

    def smooth(self, credit: CreditCurve) -> Steps:
        """The background with which that curve follows the marks."""
        flat = self._spread / max(1 - credit.recovery_on_barrier(), 0.1)
        start = _FLAT * min(max(flat, 1e-4), 1.0)
        return self._fit(credit, self._logs, start, _FLAT, weighted=True)

    def like(self, smooth: CreditCurve, credit: CreditCurve) -> Steps:
        """The background of `credit`, adjusted so that it prices the bonds as `smooth` does."""
        start = np.maximum(credit.background.values, smoothing.LOWEST_INTENSITY)
        (logs,) = self._log_values(self._market.on(smooth), smooth.background.values[None])
        return self._fit(credit, logs, start, start, weighted=False)

    def _log_values(self, market: Market, intensities: Array) -> Array:
        """The log of each bond's value, in a row for each row of intensities."""
        values = [pricer.values_under(market, intensities) for pricer in self._pricers]
        return np.log(np.maximum(np.hstack(values) if values[1:] else values[0], 1e-300))

    def _fit(
        self, credit: CreditCurve, logs: Array, start: Array, shape: Array, *, weighted: bool
    ) -> Steps:
        market = self._market.on(credit._replace(background=Steps(KNOTS, start)))

        def bases_at(intensities: Array) -> Array:
            return np.asarray((self._log_values(market, intensities) - logs) * self._scales)

        bonds = np.zeros((JACOBIAN + len(KNOTS), len(logs)))
        workspace = np.empty((len(KNOTS) + smoothing.SPARE_ROWS, len(KNOTS)))
        best, least, foreseen_move = start, math.inf, 0.0
        for round in range(_MOST_ROUNDS):
            bases = bases_at(start[None])[0]
            error = (
                float(np.abs((bases - bonds[BASIS]) * self._noises).max()) if round else math.inf
            )
            if error < _MATCHED:
                return Steps(KNOTS, start)
            if error > 0.05 * foreseen_move:
                steps = _BUMP * np.maximum(start[: self._reached, None], 0.1)
                bumped = bases_at(start + steps * _EACH_KNOT[: self._reached])
                bonds[JACOBIAN : JACOBIAN + self._reached] = (bumped - bases) / steps
            bonds[BASIS], found, first = bases, np.empty(len(KNOTS)), weighted and not round
            if first:
                bonds[WEIGHT] = _first_weights(np.log1p(self._durations).tolist(), bases.tolist())
            loss = smoothing.fill_smooth(found, workspace, bonds, start, shape, _PENALTY, first)
            if loss > 1.001 * least + 0.01:  # the last move was too long for the linear model
                start, bonds[BASIS] = (start + best) / 2, math.inf
                continue
            best, least, start = start, math.inf if first else loss, found
            foreseen_move = float(np.abs((bases - bonds[BASIS]) * self._noises).max())
        return Steps(KNOTS, best)


def _scatter(durations: Sequence[float], spreads: Sequence[float]) -> float:
    """A typical gap between a bond's spread and the line through its two neighbours'.

    A stale price spoils three gaps, so this is their lower tercile. It is 0 for under five bonds.
    """
    points = sorted(pair for pair in zip(durations, spreads, strict=True) if math.isfinite(pair[1]))
    gaps = [
        abs(v - u - (w - u) * ((y - x) / (z - x) if z > x else 0.5))
        for (x, u), (y, v), (z, w) in zip(points, points[1:], points[2:], strict=False)
    ]
    return sorted(gaps)[(len(gaps) - 1) // 3] if len(gaps) > 2 else 0.0


def _first_weights(places: Sequence[float], bases: Sequence[float]) -> list[float]:
    """Weights that fall with each basis's distance from Theil's robust line through them all."""
    points, half = sorted(zip(places, bases, strict=True)), (len(bases) + 1) // 2
    pairs = zip(points, points[half:], strict=False)
    slope = median([(v - u) / (y - x) for (x, u), (y, v) in pairs if y - x > 0.1] or [0.0])
    levels = [basis - slope * place for place, basis in zip(places, bases, strict=True)]
    level = median(levels)
    distances = [abs(each - level) for each in levels]
    usual = max(sorted(distances)[math.ceil(0.7 * len(bases)) - 1], 0.5)
    return [(1 + (distance / (3 * usual)) ** 2) ** -2 for distance in distances]
