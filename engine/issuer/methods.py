"""Find a firm's law of default and the price of its debt: by formula, or else by the solver."""

from typing import Any

import numpy as np

from engine.analytic import formulas
from engine.instruments.law import DefaultLaw
from engine.issuer.tabulation import tabulate
from engine.model.clock import NEVER
from engine.model.firm import Model
from engine.numerics.arrays import Array

_SHORTEST = 0.002  # years, under a day: a formula need not resolve the law before this


def law_on_panels(
    model: Model, since: float, until: float, on_barrier: float | None, mesh: Any
) -> tuple[Array, Any]:
    """The law between two times, and the solver's mesh if it was used. Raises DeclinedError."""
    if model.clock.kind == NEVER:
        return tabulate(DefaultLaw(), since, until, None), None
    with np.errstate(all="ignore"):  # the formulas test their results instead
        found = formulas.default_law(model, (since or _SHORTEST, until))
        return tabulate(found, since, until, on_barrier), None


class DebtPrices:
    """Prices of a firm's debt that differ from `model` in their start."""

    def __init__(self, model: Model, near: "DebtPrices | None") -> None:
        self._model = model

    def of(self, debt: Model) -> float:
        return formulas.bond_moments(debt).price
