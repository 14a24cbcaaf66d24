"""Which method serves a firm: the backward sweep, or else a formula or the forward solver.

One backward sweep gives every value of the firm and every class of its debt, so it is tried first
wherever the firm has jumps or no formula. Where it declines, each value is a solve of its own.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

from engine.market.balance_sheet import BalanceSheet
from engine.numerics.errors import DeclinedError
from engine.structural.analytic import formulas
from engine.structural.backward.solutions import Solution
from engine.structural.model.firm import Firm
from engine.structural.solver import scope

Found = TypeVar("Found")


class Assets(NamedTuple):
    """A firm's assets, under the measure that adds `premium` to their drift."""

    sheet: BalanceSheet
    value: float
    volatility: float
    premium: float
    mesh_volatility: float  # that of the firm whose mesh the backward sweep takes

    def firm(self, span: float) -> Firm:
        """The firm whose defaults up to that time are those of these assets."""
        return self.sheet.firm(self.value, self.volatility, span, self.premium)

    def by_sweep(self, span: float, read: Callable[[Solution, float], Found]) -> Found | None:
        """What `read` finds from the backward sweep and the firm's start; None if it declines."""
        sheet, firm = self.sheet, self.firm(span)
        if not sheet.is_swept(firm):
            return None
        like = sheet.firm(self.value, self.mesh_volatility, span, self.premium)
        try:
            return read(sheet.solutions.of(firm, like), firm.start)
        except DeclinedError:
            return None


def by_formula(firm: Firm, compute: Callable[[], Found]) -> Found | None:
    """What `compute` finds by the firm's formula; None if the solver must take its place."""
    if formulas.obstacle(firm):
        return None
    try:
        return compute()
    except DeclinedError:
        if scope.obstacle(firm):
            raise
        return None
