"""What a bond or a swap comes to, in today's money, for each way that the firm's life can end."""

from typing import Protocol

import numpy as np

from engine.endogenous.panels import Floats
from engine.instruments.schedule import premium_dates
from engine.model.firm import Model
from engine.spec.contracts import Swap
from engine.spec.requests import SAME_TIME


class Claim(Protocol):
    survival: Floats
    """The claim's columns if the firm never defaults."""

    def on_default(self, date: int, recovery: Floats) -> list[Floats | float]:
        """Its columns after a default on that payment date, for each recovery."""


class NoClaim:
    """For when only the equity is wanted."""

    survival: Floats = np.empty(0)

    def on_default(self, date: int, recovery: Floats) -> list[Floats | float]:
        return []


class BondClaim:
    """The columns are the fields of `BondMoments`."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._discounts = discounts(model, model.schedule.times)
        kept = self._discounts * model.schedule.coupons * (1 - model.tax_rate)
        self._received = np.append(0.0, np.cumsum(kept))
        self.survival: Floats = np.array([self._received[-1] + self._discounts[-1], 0, 0, 0, 0, 0])

    def on_default(self, date: int, recovery: Floats) -> list[Floats | float]:
        model, times = self._model, self._model.schedule.times
        paid = recovery + model.tax_rate * np.maximum(1 - recovery, 0)
        discount = self._discounts[date if model.recovery.paid_at == "default" else -1]
        price = self._received[date] + discount * paid
        return [price, 1.0, float(date < len(times) - 1), recovery, recovery**2, times[date]]


class SwapClaim:
    """The columns are the fields of `SwapMoments`."""

    def __init__(self, model: Model, swap: Swap) -> None:
        self._model, self._swap = model, swap
        self._starts = np.append(0.0, premium_dates(swap))
        premiums = np.diff(self._starts) * discounts(model, premium_dates(swap))
        self._received = np.append(0.0, np.cumsum(premiums))
        self.survival: Floats = np.array([0, self._received[-1], 0])

    def on_default(self, date: int, recovery: Floats) -> list[Floats | float]:
        time, swap = self._model.schedule.times[date], self._swap
        if time > swap.maturity + SAME_TIME:
            return list(self.survival)
        at_default, at_end = discounts(self._model, (time, swap.maturity))
        paid = np.searchsorted(self._starts, time) - 1
        annuity = self._received[paid] + (time - self._starts[paid]) * at_default
        discount = at_default if swap.protection_paid_at == "default" else at_end
        return [discount * (1 - recovery), annuity, 1.0]


def discounts(model: Model, times: tuple[float, ...]) -> Floats:
    return np.exp([model.log_discount(time) for time in times])
