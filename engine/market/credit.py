"""An issuer's credit curve: a background intensity and, if it has one, a firm."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from engine.market import cells, panels
from engine.market.balance_sheet import SPANS, BalanceSheet
from engine.market.firm import RolledOverFirm
from engine.market.firm_clock import FULL_SPEED, Steps, in_calendar_time
from engine.numerics.arrays import Array
from engine.numerics.compiler import entry_point
from engine.spec.issuer import Issuer
from engine.spec.issuer_blocks import Background, ClockSpeeds
from engine.spec.issuer_results import IssuerModel

NO_BACKGROUND = Steps(np.ones(1), np.zeros(1))
NO_STRUCTURAL_DEFAULT = panels.empty_law(SPANS[-1])

_DEFAULT_TODAY = panels.defaulted_law(SPANS[-1], 0.0)
_ROUNDING = 1e-14


class CreditCurve(NamedTuple):
    """Survival is the firm's survival, at its clock's time, times exp(−∫ background intensity)."""

    recoveries: Mapping[str | None, float]
    """What each class of debt recovers on the barrier. None is the whole debt."""
    background: Steps = NO_BACKGROUND
    firm: RolledOverFirm | None = None
    speeds: Steps | None = None  # of the firm's clock
    defaulted: bool = False  # today, if there is no firm
    first_passage: "CreditCurve | None" = None
    """Under a grace period: the curve on which calls and puts are exercised."""

    @property
    def in_default(self) -> bool:
        return self.firm.in_default if self.firm else self.defaulted

    def recovery_on_barrier(self, seniority: str | None = None) -> float:
        """What a class recovers from a firm on its barrier, and in a background default."""
        return self.recoveries[seniority]

    def clock_times(self, times: Array) -> Array:
        """What the firm's clock reads at each time."""
        return self.speeds.integral(times) if self.speeds else times

    def law(self, horizon: float, seniority: str | None = None) -> Array:
        """The structural law of default, on panels that reach the horizon. Raises DeclinedError."""
        if self.firm is None:
            return _DEFAULT_TODAY if self.defaulted else NO_STRUCTURAL_DEFAULT
        if self.speeds is None and horizon < SPANS[-1]:
            return self.firm.law(horizon, seniority)
        reading = float(self.clock_times(np.array([horizon]))[0])
        return in_calendar_time(self.firm.law(reading, seniority), self.speeds or FULL_SPEED)

    def probabilities(self, times: Array) -> Array:
        """The rows of default by any cause, and of structural default alone, by each time."""
        probabilities = np.empty((2, len(times)))
        _fill_probabilities(probabilities, self.law(max(times.tolist())), *self.background, times)
        return probabilities

    def with_firm(self, firm: RolledOverFirm) -> "CreditCurve":
        """The curve after the firm's value or volatility has moved. Raises DeclinedError.

        The equity and the volatility of the `first_passage` firm move in the same proportions.
        """
        twin, before = self.first_passage, self.firm
        if twin and twin.firm and twin.firm.equity and before and before.equity and firm.equity:
            growth = firm.volatility / before.volatility if before.volatility else 1.0
            equity = twin.firm.equity * firm.equity / before.equity
            twin = twin._replace(firm=twin.firm.with_equity(equity, twin.firm.volatility * growth))
        return self._replace(firm=firm, first_passage=twin)

    def with_backgrounds(self, background_of: Callable[["CreditCurve"], Steps]) -> "CreditCurve":
        """The curve with a new background, found first for `first_passage` and then for itself."""
        twin = self.first_passage and self.first_passage.with_backgrounds(background_of)
        curve = self._replace(first_passage=twin)
        return curve._replace(background=background_of(curve))


def recoveries_of(sheet: BalanceSheet) -> dict[str | None, float]:
    """What each class of debt recovers on the barrier."""
    return {name: sheet.recovery_on_barrier(name) for name in sheet.recoveries}


def credit_curve(
    blocks: Issuer | IssuerModel, firm: RolledOverFirm | None, sheet: BalanceSheet | None = None
) -> CreditCurve:
    """The curve of that firm and balance sheet, with the background and the clock as stated."""
    stated: dict[str | None, float] = {None: max(blocks.recovery.of_face, 0.0)}
    recoveries = recoveries_of(sheet) if sheet else stated
    speeds = _speeds(blocks.clock_speeds)
    return CreditCurve(recoveries, _background(blocks.background), firm, speeds)


def _background(stated: Background | None) -> Steps:
    return Steps(np.array(stated.tenors), np.array(stated.intensities)) if stated else NO_BACKGROUND


def _speeds(stated: ClockSpeeds | None) -> Steps | None:
    return Steps(np.array(stated.tenors), np.array(stated.speeds)) if stated else None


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
