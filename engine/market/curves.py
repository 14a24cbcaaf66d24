"""The riskless curve and an issuer's default curve, and the legs of instruments on the two."""

import math
from typing import NamedTuple

import numpy as np

from engine.market import cells, panels
from engine.numerics.arrays import Array
from engine.numerics.compiler import entry_point
from engine.pricers.contracts import Batch
from engine.pricers.legs import fill_legs
from engine.spec.issuer import Background
from engine.spec.problems import refuse
from engine.spec.rates import FlatRate, ZeroCurve
from engine.structural.model.discount import forward_rates, log_discount

_MAX_LOG_DISCOUNT = 300
_ROUNDING = 1e-14


class RisklessCurve:
    """`rates`, with `shift` added to every zero rate."""

    def __init__(self, rates: FlatRate | ZeroCurve, shift: float = 0.0) -> None:
        self._rates, self._shift, self._log_discount = rates, shift, log_discount(rates)
        if isinstance(rates, FlatRate):
            rows = [(0.0, rates.rate + shift, 0.0)]
        else:
            pieces = zip((0.0, *rates.tenors), forward_rates(rates), strict=False)
            rows = [
                (t, forward + shift, self._log_discount(t) - shift * t) for t, forward in pieces
            ]
        self.rows = np.array(rows)

    def shifted(self, shift: float) -> "RisklessCurve":
        return RisklessCurve(self._rates, self._shift + shift) if shift else self

    def discount(self, t: float) -> float:
        return math.exp(self._log_discount(t) - self._shift * t)

    def require_in_range(self, horizon: float) -> None:
        """The last forward rate of a steep curve may, continued, leave the range of a float."""
        if abs(self._log_discount(horizon)) > _MAX_LOG_DISCOUNT:
            raise refuse("rates", f"the discount factor at {horizon:g} years is out of all range")


class Intensities(NamedTuple):
    """A background, as arrays."""

    tenors: Array
    values: Array


NO_BACKGROUND = Intensities(np.ones(1), np.zeros(1))


def intensities_of(background: Background | None) -> Intensities:
    if background is None:
        return NO_BACKGROUND
    return Intensities(np.array(background.tenors), np.array(background.intensities))


def room_for_cells(law: Array, riskless: RisklessCurve, tenors: Array) -> Array:
    return np.empty((len(law) + len(riskless.rows) + len(tenors), cells.COLUMNS))


class DefaultCurve(NamedTuple):
    """Survival is the structural survival times exp(−∫ intensity)."""

    law: Array  # on panels
    on_barrier: float  # the recovery there
    background: Intensities

    def legs(self, batch: Batch, riskless: RisklessCurve) -> Array:
        """The rows `PROMISED` and `ON_DEFAULT`, with a column for each instrument."""
        law, on_barrier, (tenors, intensities) = self
        legs, room = np.empty((2, len(batch.terms))), room_for_cells(law, riskless, tenors)
        curve = (law, riskless.rows, tenors, intensities, on_barrier)
        fill_legs(legs, room, *curve, batch.payments, batch.terms, batch.horizon)
        return legs

    def probabilities(self, times: Array) -> Array:
        """The rows of default by any cause, and of structural default alone, by each time."""
        probabilities = np.empty((2, len(times)))
        _fill_probabilities(probabilities, self.law, *self.background, times)
        return probabilities


@entry_point
def _fill_probabilities(
    probabilities: Array, law: Array, tenors: Array, intensities: Array, times: Array
) -> None:
    for i, t in enumerate(times):
        structural = panels.structural_default(law, cells.find(law, t), t)
        structural = structural if structural > _ROUNDING else 0.0
        hazard = start = 0.0
        for k in range(len(tenors)):
            end = min(t, tenors[k]) if k + 1 < len(tenors) else t
            hazard, start = hazard + intensities[k] * (end - start), end
        probabilities[0, i] = structural - (1 - structural) * math.expm1(-hazard)
        probabilities[1, i] = structural
