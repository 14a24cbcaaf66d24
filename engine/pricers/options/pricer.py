"""The pricer of bonds with calls or puts."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import ClassVar

import numpy as np

from engine.market.market import Market
from engine.numerics.arrays import Array
from engine.pricers.bond_kernels import DURATION, RATE
from engine.pricers.bonds import BondPricer
from engine.pricers.options.lattice import Lattice, extrapolated
from engine.pricers.options.markets import CreditCurves, SpreadCurves, falls_steadily
from engine.pricers.options.promises import promises_of
from engine.products.bonds import ResolvedBond

HORIZON = 200.0
"""Years. What a perpetual bond pays later has its value on today's curves."""

TOLERANCE = 1e-4
"""Of face: the error that the grids are built to stay within."""

_SHARE_OF_GAP, _ALLOWANCE = 0.25, 4e-5  # from seeded bonds: see docs/options.md
_LARGEST_REST = 1e130
_SAME_LOG_VALUE = 1e-14
_MOST_ITERATIONS = 100


class OptionBondPricer(BondPricer):
    """Calls and puts are exercised optimally, on the short rate and on the firm's value.

    A bond's grid depends on its terms and on the rate model alone. So the fit and the valuation
    agree, and prices move smoothly with the market. A spread is an OAS, on the short rate alone.
    """

    batch_size: ClassVar[int] = 16
    bump: ClassVar[float] = 1.25e-3  # a shorter one would let the grid's ripple into the convexity

    def __init__(self, products: Sequence[ResolvedBond], today: Market, level: int = 1) -> None:
        """Each `level` above 1 halves the time steps, and takes about four times as long."""
        super().__init__(products, today)
        self._today, self._model, self._level = today, today.rate_model, level
        self._todays_levels: list[list[float]] = []
        self._on_grid = [_within_horizon(bond) for bond in products]
        is_cut = any(bond.perpetual for bond in products)
        self._cut = BondPricer(self._on_grid, today) if is_cut else None

    @cached_property
    def _lattices(self) -> list[Lattice]:
        levels = self._level - 1, self._level
        return [Lattice(promises_of(bond), self._model, levels) for bond in self._on_grid]

    def values(self, market: Market) -> Array:
        credit, bullets = market.credit, self.bullet_values(market)
        if credit.in_default:
            return bullets
        if credit.first_passage:
            twin = market.on(credit.first_passage)
            return bullets + (self.values(twin) - self.bullet_values(twin))
        values, levels = [], self._on_two_levels(market)
        for bond, bullet, pair in zip(self.products, bullets.tolist(), levels, strict=True):
            value = _bounded(extrapolated(*pair), bond, bullet)
            if bond.calls and not bond.calls[0].first:  # it may be called today, without notice
                value = min(value, bond.calls[0].price + bond.accrued)
            values.append(value)
        return np.array(values)

    def grid_errors(self, market: Market) -> Array:
        """The estimated error of each of `values`.

        It is a share of the gap between the two levels, plus an allowance for errors that cancel
        in that gap. Where that is over the tolerance, or the firm falls steadily to its barrier,
        one more level gives a closer estimate.
        """
        if market.credit.in_default:
            return np.zeros(len(self.products))
        market = market.on(market.credit.first_passage) if market.credit.first_passage else market
        errors = []
        for i, (coarse, fine) in enumerate(self._on_two_levels(market)):
            error = _SHARE_OF_GAP * abs(fine - coarse) + _ALLOWANCE
            if error > TOLERANCE or falls_steadily(market.credit.firm):
                lattice = Lattice(promises_of(self._on_grid[i]), self._model, (self._level + 1,))
                (finer,) = self._solver(market)(i, lattice)
                change = extrapolated(fine, finer) - extrapolated(coarse, fine)
                error = 2 * abs(change) + _ALLOWANCE
            errors.append(error)
        return np.array(errors)

    def _on_two_levels(self, market: Market) -> list[list[float]]:
        """Each bond's coarse and fine values on the credit curve. Today's are found once."""
        is_today = market.has_curves_of(self._today)
        if is_today and self._todays_levels:
            return self._todays_levels
        solve = self._solver(market)
        levels = [solve(i, lattice) for i, lattice in enumerate(self._lattices)]
        self._todays_levels = levels if is_today else self._todays_levels
        return levels

    def _solver(self, market: Market) -> Callable[[int, Lattice], list[float]]:
        """The function that gives a bond's value on the credit curve at each level of a lattice."""
        curves = CreditCurves(market, self.products[0], max(b.maturity for b in self._on_grid))
        rests = self.bullet_values(market) - self._cut.bullet_values(market) if self._cut else None

        def solve(i: int, lattice: Lattice) -> list[float]:
            bond, times = self.products[i], lattice.times
            firm = curves.firm(bond, lattice.first_exercise, lattice.maturity)
            clock = market.credit.clock_times(times) if market.credit.firm else None
            rest = 0.0 if rests is None else _finite(rests[i])
            return lattice.values(curves.at(times, bond), rest, clock, firm)

        return solve

    def values_at(self, spreads: Array, market: Market) -> Array:
        """The value of each bond at that OAS. A call that could take effect today waits a day."""
        bullets = super().values_at(spreads, market).tolist()
        return np.array(
            [
                _bounded(self._at_spread(i, market)(spread), self.products[i], bullets[i])
                for i, spread in enumerate(spreads.tolist())
            ]
        )

    def _at_spread(self, i: int, market: Market) -> Callable[[float], float]:
        """One bond's value as a function of its OAS."""
        bond, lattice = self.products[i], self._lattices[i]
        curves = SpreadCurves(market, bond, lattice.times)
        whole = BondPricer([bond], market) if bond.perpetual else None
        cut = whole and BondPricer([self._on_grid[i]], market)

        def value_at(spread: float) -> float:
            rest = 0.0
            if whole and cut:
                spreads = np.array([spread])
                rest = (
                    float(whole.values_at(spreads, market)[0]) - cut.values_at(spreads, market)[0]
                )
            return extrapolated(*lattice.values(curves.at(spread), _finite(rest)))

        return value_at

    def spreads(self, values: Array, market: Market) -> Array:
        """The OAS of each bond that has that value; NaN if none gives it."""
        bullets, found = self.rates(*self._present_values(market), values).T.tolist(), []
        for i, (value, bullet) in enumerate(zip(values.tolist(), bullets, strict=True)):
            spread = _spread(self._at_spread(i, market), value, bullet[RATE], bullet[DURATION])
            found.append(_bounded(spread, self.products[i], bullet[RATE]))
        return np.array(found)


def _within_horizon(bond: ResolvedBond) -> ResolvedBond:
    """The bond itself, or a perpetual one repaid at par on a coupon date at the horizon."""
    periods = bond.periods
    assert periods
    return bond.repaid_at(periods, periods.ends[periods.index(HORIZON)]) if bond.perpetual else bond


def _finite(rest: float) -> float:
    """At a negative yield a perpetual bond's last payments are beyond any float."""
    return float(rest) if rest < _LARGEST_REST else _LARGEST_REST


def _bounded(figure: float, bond: ResolvedBond, bullet: float) -> float:
    """A value or a spread, kept at most the bullet's by calls alone and at least by puts alone."""
    is_past = (not bond.puts and figure > bullet) or (not bond.calls and figure < bullet)
    return bullet if is_past else figure


def _spread(
    value_at: Callable[[float], float], value: float, spread: float, duration: float
) -> float:
    """The spread that gives the value, by the secant method on its log, kept within a bracket.

    It starts from a spread and a duration, which are the bullet's.
    """
    low, high, before, last_gap = -math.inf, math.inf, math.nan, math.nan
    for _ in range(_MOST_ITERATIONS if math.isfinite(spread) else 0):
        gap = math.log(max(value_at(spread), 1e-300) / value)
        if (secant := (last_gap - gap) / (spread - before)) > 0:
            duration = secant
        low, high = (spread, high) if gap > 0 else (low, spread)
        before, spread = spread, spread + gap / duration
        if abs(gap) < _SAME_LOG_VALUE or abs(gap * last_gap) < _SAME_LOG_VALUE:
            return spread  # the secant's next gap is about the product of the last two
        if not low < spread < high:
            spread = (low + high) / 2
        if spread == before or not math.isfinite(spread):
            break
        last_gap = gap
    return math.nan
