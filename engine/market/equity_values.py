"""A firm's equity at every value of its assets.

The equity is the firm less a zero-coupon bond that recovers all of it up to the face. Per unit of
face, that is V − 1 + the bond's expected shortfall.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from engine.market.balance_sheet import SPANS
from engine.market.methods import Assets, by_formula
from engine.numerics.arrays import Array
from engine.structural.analytic import formulas
from engine.structural.backward.solutions import Shortfall, Solution
from engine.structural.equity import EquityAfter, equity_volatility, jump_variance_on
from engine.structural.model.firm import Model
from engine.structural.solver.moments import COARSE, Resolution, solve_bonds

_NEAR = 0.05  # of a standard deviation of ln V: starts so close share the solver's mesh
_THIN, _THICK = 1e-3, 0.25  # equities, as shares of the face


class EquityValues:
    """E(V e^move) / face. Its methods raise DeclinedError.

    The values keep the method and the mesh of those `near`, so that the two differ smoothly.
    """

    def __init__(self, assets: Assets, near: "EquityValues | None") -> None:
        self._assets, self._near = assets, near
        self._start = assets.sheet.distance(assets.value)

    @cached_property
    def today(self) -> float:
        """The equity at the firm's own value."""
        return self.after_moves(self._rough)(0.0)

    def after(self, move: float) -> float:
        """The equity after a move of ln V, by the method that gives today's."""
        return self.after_moves(self._rough)(move)

    def after_moves(self, size: float, *, coarse: bool = False) -> EquityAfter:
        """The equity as a function of the move, by a method that suits an equity of that size.

        The sweep's error is absolute, and would swamp the thin equity of a firm below its
        barrier. If `coarse`, the solver does not refine its meshes for starts far from today's.
        """
        sheet = self._assets.sheet
        swept = self._swept if size >= _THIN or sheet.clock.has_defaulted(0.0) else None
        meshes: dict[float, Resolution] = {}

        def equity(move: float) -> float:
            value = self._assets.value * math.exp(move) / sheet.face
            if sheet.debt_is_safe or sheet.clock.has_defaulted(self._start + move):
                return max(value - 1, 0.0)
            if swept and (x := swept[1] + move) >= swept[0].grid.lowest_start:
                return value - 1 + swept[0].at(x)
            price, mesh = self._debt_today
            if mesh and not meshes:
                meshes[0.0] = mesh
            return value - (self._debt_price(move, meshes, coarse) if move else price)

        return equity

    def volatility(self) -> float:
        """The volatility of the equity, which must be positive and have a finite variance."""
        # The values after jumps share no mesh with today's, and a thick equity forgives an error.
        after = self.after_moves(self._rough, coarse=self.today > _THICK)
        law, swept = self._debt.jump_law, self._swept
        if not (law and swept and self.today >= _THIN):
            return equity_volatility(self._debt, after)
        shortfall, start = swept
        edges = shortfall.grid.space.edges

        def after_jumps(moves: Array) -> Array:
            values = self._assets.value / self._assets.sheet.face * np.exp(moves)
            alive = values - 1 + shortfall.at_each(start + moves)
            return np.where(start + moves > edges[0], alive, np.maximum(values - 1, 0))

        on_face = math.log(self._assets.sheet.face / self._assets.value)
        variance = jump_variance_on(law, after_jumps, self.today, [*(edges - start), on_face])
        return equity_volatility(self._debt, after, jump_variance=variance)

    @cached_property
    def _rough(self) -> float:
        """Today's equity by the sweep, however thin, which decides the method."""
        return self._near._rough if self._near else self.after_moves(math.inf)(0.0)

    @cached_property
    def _swept(self) -> tuple[Shortfall, float] | None:
        """The shortfall at every start, and the firm's own start."""

        def read(solution: Solution, start: float) -> tuple[Shortfall, float] | None:
            if self._near is None:
                return solution.shortfall(), start
            held = self._near._swept
            return held and (solution.shortfall(held[0].level), start)

        maturity = self._assets.sheet.debt.maturity
        return self._assets.by_sweep(next(end for end in SPANS if maturity <= end), read)

    @cached_property
    def _debt(self) -> Model:
        return self._assets.sheet.whole_debt(self._assets.value, self._assets.volatility)

    @cached_property
    def _debt_today(self) -> tuple[float, Resolution | None]:
        """The debt's price per unit of face, and its mesh if the solver found it."""
        near, meshes = self._near, {}
        if near and (held := near._debt_today[1]):
            meshes[near._start - self._start] = held
        price = self._debt_price(0.0, meshes, coarse=False)
        return price, meshes[min(meshes, key=abs)] if meshes else None

    def _debt_price(self, move: float, meshes: dict[float, Resolution], coarse: bool) -> float:
        """The price after a move, by formula or by the solver, whose new mesh joins `meshes`."""
        sheet, value, volatility, *_ = self._assets
        debt = replace(self._debt, start=self._debt.start + move)
        if sheet.clock.elapsed:
            debt = sheet.whole_debt(value * math.exp(move), volatility)
        nearest = min(meshes, key=lambda known: abs(known - move), default=math.inf)
        if abs(nearest - move) < _NEAR * debt.volatility * math.sqrt(debt.maturity):
            return solve_bonds([debt], mesh=meshes[nearest]).moments[0].price
        if moments := by_formula(debt, lambda: formulas.bond_moments(debt)):
            return moments.price
        solution = solve_bonds([debt], mesh=COARSE if coarse else None)
        meshes[move] = solution.mesh
        return solution.moments[0].price
