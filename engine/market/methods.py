"""Find a firm's law of default and the price of its debt: by formula, or else by the solver."""

import math
from collections.abc import Sequence

import numpy as np

from engine.market.tabulation import tabulate
from engine.numerics.arrays import Array
from engine.numerics.errors import DeclinedError
from engine.structural.analytic import formulas
from engine.structural.claims.law import DefaultLaw
from engine.structural.model.clock import NEVER
from engine.structural.model.firm import Model
from engine.structural.solver import scope
from engine.structural.solver.moments import COARSE, Resolution, solve_bonds, solve_law

_SHORTEST = 0.002  # years, under a day: a formula need not resolve the law before this
_NEAR = 0.05  # of a standard deviation of ln V


def law_on_panels(
    models: Sequence[tuple[float, Model]],
    since: float,
    until: float,
    on_barrier: float | None,
    mesh: Resolution | None,
) -> tuple[Array, Resolution | None]:
    """The law between two times, and the solver's mesh if it was used. Raises DeclinedError.

    The models differ only in their recoveries, of which the law has the weighted sum.
    """
    model = models[0][1]
    if model.clock.kind == NEVER:
        return tabulate([(1.0, DefaultLaw())], since, until, None), None
    if mesh is None and not formulas.obstacle(model):
        try:
            with np.errstate(all="ignore"):  # the formulas test their results instead
                span = (since or _SHORTEST, until)
                found = [(w, formulas.default_law(each, span)) for w, each in models]
                return tabulate(found, since, until, on_barrier), None
        except DeclinedError:
            if scope.obstacle(model):
                raise
    found = []
    for weight, each in models:
        law, mesh = solve_law(each, until, mesh=mesh)
        found.append((weight, law))
    return tabulate(found, since, until, on_barrier), mesh


class DebtPrices:
    """Prices of one firm's debt for any start. Starts close together share the solver's mesh."""

    def __init__(self, near: "DebtPrices | None") -> None:
        """`near` is of a firm with almost the same volatility, whose meshes serve here too."""
        self._meshes: dict[float, Resolution] = dict(near._meshes) if near else {}
        self._prices: dict[float, float] = {}

    def of(self, debt: Model, *, coarse: bool) -> float:
        """Per unit of face; if `coarse`, a new mesh is not refined. Raises DeclinedError."""
        if debt.start not in self._prices:
            self._prices[debt.start] = self._price(debt, coarse)
        return self._prices[debt.start]

    def _price(self, debt: Model, coarse: bool) -> float:
        nearest = min(self._meshes, key=lambda start: abs(start - debt.start), default=math.inf)
        if abs(nearest - debt.start) < _NEAR * debt.volatility * math.sqrt(debt.maturity):
            return solve_bonds([debt], mesh=self._meshes[nearest]).moments[0].price
        if not formulas.obstacle(debt):
            try:
                return formulas.bond_moments(debt).price
            except DeclinedError:
                if scope.obstacle(debt):
                    raise
        solution = solve_bonds([debt], mesh=COARSE if coarse else None)
        self._meshes[debt.start] = solution.mesh
        return solution.moments[0].price
