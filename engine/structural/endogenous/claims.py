"""What a bond or a swap comes to, in today's money, for each way that the firm's life can end."""

import math
from typing import Protocol

import numpy as np

from engine.spec.contracts import Swap
from engine.spec.requests import SAME_TIME
from engine.structural.claims.legs import Leg, accrued_premium, bond_leg, first_lost, premium_leg
from engine.structural.endogenous.panels import Floats
from engine.structural.model.firm import Model
from engine.structural.model.recovery import after_tax, loss


class Claim(Protocol):
    survival: Floats
    """The claim's columns if the firm never defaults."""
    depends_on_loss: bool
    """Whether a column bends where the recovery reaches the face."""

    def on_default(self, date: int, recovery: Floats) -> list[Floats | float]:
        """The claim's columns after a default on that payment date, for each recovery."""


class NoClaim:
    """A claim without columns, for when only the equity is wanted."""

    survival: Floats = np.empty(0)
    depends_on_loss = False

    def on_default(self, date: int, recovery: Floats) -> list[Floats | float]:
        return []


class BondClaim:
    """A bond in the induction. Its columns are the fields of `BondMoments`."""

    def __init__(self, model: Model) -> None:
        self._model, self.depends_on_loss = model, model.tax_rate > 0
        self._received = _received(model, bond_leg(model.schedule, model.tax_rate))
        self.survival: Floats = np.array([self._received[-1], 0, 0, 0, 0, 0])

    def on_default(self, date: int, recovery: Floats) -> list[Floats | float]:
        model, times = self._model, self._model.schedule.times
        discount = math.exp(model.log_discount(times[-1 if model.recovery.deferred else date]))
        price = self._received[date] + discount * after_tax(
            recovery, loss(recovery), model.tax_rate
        )
        return [price, 1.0, float(date < len(times) - 1), recovery, recovery**2, times[date]]


class SwapClaim:
    """A swap in the induction. Its columns are the fields of `SwapMoments`."""

    depends_on_loss = True

    def __init__(self, model: Model, swap: Swap) -> None:
        self._model, self._swap, self._leg = model, swap, premium_leg(swap)
        self._received = _received(model, self._leg)
        self.survival: Floats = np.array([0, self._received[-1], 0])

    def on_default(self, date: int, recovery: Floats) -> list[Floats | float]:
        time, swap, dates = self._model.schedule.times[date], self._swap, self._leg.times
        if time > swap.maturity + SAME_TIME:
            return list(self.survival)
        at_default, at_end = self._model.discount_factors(np.array([time, swap.maturity])).tolist()
        lost = first_lost(dates, time)
        accrued = accrued_premium(dates[lost - 1] if lost else 0.0, at_default, at_default * time)
        discount = at_default if swap.protection_paid_at == "default" else at_end
        return [discount * loss(recovery), self._received[lost] + accrued, 1.0]


def _received(model: Model, leg: Leg) -> Floats:
    """Today's value of the payments before each date, and then of all."""
    return np.append(0.0, np.cumsum(leg.present_values(model.log_discount)))
