"""Step back through the payment dates, in x = ln(V / face).

The equity E grows without bound, so the induction carries the shareholders' debt D = V − E, which
does not. As e^(−rΔ) E[V′] = V e^(−payout Δ), the payout drops out of its recursion:

    D after a payment = e^(−rΔ) E[D before the next],    D before = min(V, payment + D after).

The firm defaults where V is the smaller. D is concave in V, so that is below one boundary.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from engine.spec.problems import refuse
from engine.structural.endogenous.claims import Claim, NoClaim
from engine.structural.endogenous.cost import Meter
from engine.structural.endogenous.law import PeriodLaw, law_of, sharp_moves
from engine.structural.endogenous.panels import TERMS, Floats, Panels, around, fit
from engine.structural.model.discount import is_stochastic
from engine.structural.model.firm import Model
from engine.structural.model.recovery import recovered_each
from engine.work import DEFAULT_MAX_WORK

TOLERANCE = 1e-11
_REACH = 32.0  # in x: the firm's value is negligible this far down, and out of reach this far up
_LEAST_VALUE = 1e-12  # the search for a boundary starts here
_TIE = 1e-11  # in x: a firm without volatility that can just pay does, however the rounding falls
_MAX_LOG_DISCOUNT = 12.0  # a larger discount factor would magnify the tails that are cut off
_LADDER = 2.0 ** np.arange(-1, 6)


class Stage(NamedTuple):
    """The induction just before a payment."""

    values: Panels  # D, and then the claim's columns
    boundary: tuple[float, ...]  # V / face, from this payment date on


class Induction:
    def __init__(self, model: Model, claim: Claim, meter: Meter, tolerance: float) -> None:
        self._model, self._claim, self._meter, self._tolerance = model, claim, meter, tolerance
        self._laws: dict[float, PeriodLaw] = {}
        self._times = np.append(0.0, model.schedule.times)
        self._log_discounts = np.array([model.log_discount(t) for t in self._times.tolist()])
        self._payments = np.array(model.schedule.payments())
        self._payments[0] += model.schedule.sellers_coupon
        # From each time to the next, as one number a period: a running sum would lose digits.
        self._rates = -np.diff(self._log_discounts)
        self._drifts = model.drift * np.diff(self._times) + model.earns_rate * self._rates
        # V e^(−∫(r − payout)) is a martingale, so it ever gains e^a with probability under e^(−a).
        growth = -self._log_discounts - model.payout_rate * self._times
        most_owed = math.log(self._payments.sum()) + _largest_rise(self._log_discounts)
        self._top = max(model.start, most_owed) + _largest_rise(growth) + _REACH
        self._bottom = min(model.start, 0.0) - _REACH

    def at_maturity(self) -> Stage:
        last, payment = len(self._payments) - 1, float(self._payments[-1])
        paid = np.zeros((1, TERMS, 1 + len(self._claim.survival)))
        paid[0, 0] = payment, *self._claim.survival
        above = Panels(np.array([math.log(payment), self._top]), paid)
        return Stage(self._defaulted(last, math.log(payment)).then(above), (payment,))

    def step_back(self, later: Stage) -> Stage:
        """The stage one payment date before `later`."""
        date = len(self._payments) - len(later.boundary) - 1

        def if_paid(x: Floats) -> Floats:
            values = self._expect(later, x)
            values[:, 0] += self._payments[date]
            return values

        boundary = self._boundary(date, later)
        edge = math.log(max(boundary, math.exp(self._bottom + 1)))
        hints = np.concatenate([edge + _LADDER, self._steps(date, later.boundary)])
        values = fit(if_paid, edge, self._top, hints, self._tolerance)
        if boundary:
            values = self._defaulted(date, edge).then(values)
        return Stage(values, (boundary, *later.boundary))

    def today(self, first: Stage, move: float = 0.0) -> list[float]:
        """D and the claim's columns for today's firm, or one whose ln V is `move` higher."""
        start = self._model.start + move + (0.0 if self._model.volatility else _TIE)
        start = min(max(start, self._bottom), self._top)
        values: list[float] = self._expect(first, np.array([start]))[0].tolist()
        return values

    def _expect(self, stage: Stage, x: Floats) -> Floats:
        """The columns one period before `stage`. All but D are in today's money already."""
        model, period = self._model, len(self._payments) - len(stage.boundary)
        length = float(f"{self._times[period + 1] - self._times[period]:.12g}")
        if length not in self._laws:
            self._laws[length] = law_of(model.volatility, model.jumps, length, self._tolerance / 10)
        values = self._laws[length].expect(
            stage.values, x + self._drifts[period], self._meter.spend
        )
        values[:, 0] *= math.exp(-self._rates[period])
        return values

    def _boundary(self, date: int, later: Stage) -> float:
        """The V at which the equity after the payment is worth the payment."""
        payment = float(self._payments[date])

        def debt(x: float) -> float:
            return float(self._expect(later, np.array([x]))[0, 0])

        def cover(x: float) -> float:
            return x - math.log(payment + max(debt(x), 1e-300))

        low = math.log(max(payment, _LEAST_VALUE))
        if (not payment and self._model.payout_rate >= 0) or cover(low) >= 0:
            return payment
        most_owed = later.values.limits()[1][-1, 0] * math.exp(-self._rates[date + 1])
        return math.exp(brentq(cover, low, math.log(payment + most_owed) + 1e-6, xtol=1e-14))

    def _defaulted(self, date: int, edge: float) -> Panels:
        """The columns below the boundary."""
        recovery, share = self._model.recovery, self._share(date)

        def values(x: Floats) -> Floats:
            firm = np.exp(x)
            recovered = recovered_each(recovery, share, firm)
            columns = np.broadcast_arrays(firm, *self._claim.on_default(date, recovered))
            return np.column_stack(columns)

        hints = np.concatenate([np.arange(edge, self._bottom, -3.0), self._kinks(date)])
        return fit(values, self._bottom, edge, hints, self._tolerance)

    def _share(self, date: int) -> float:
        recovery = self._model.recovery
        return recovery.final_share if date == len(self._payments) - 1 else recovery.of_firm_value

    def _kinks(self, date: int) -> list[float]:
        """The x at which the recovery meets its floor, and at which the loss ends."""
        model, share = self._model, self._share(date)
        levels = [model.recovery.floor] + [1.0] * self._claim.depends_on_loss
        gaps = [level - model.recovery.of_face for level in levels]
        return [math.log(gap) - math.log(share) for gap in gaps if gap > 0 and share > 0]

    def _steps(self, date: int, boundary: tuple[float, ...]) -> Floats:
        """Edges around the x from which the firm drifts onto a later boundary or kink."""
        model, ages = self._model, self._times[date + 2 :] - self._times[date + 1]
        later, falls, widths = sharp_moves(model.volatility, model.jumps, ages)
        shifts = falls - np.cumsum(self._drifts[date + 1 :])[later]
        edges = np.log(np.maximum(boundary, _LEAST_VALUE))[later]
        hints = [around(edges + shifts, widths)]
        for kink in {*self._kinks(date), *self._kinks(len(self._payments) - 1)}:
            hints.append(around(kink + shifts[kink < edges], widths[kink < edges]))
        return np.concatenate(hints)


def _largest_rise(path: Floats) -> float:
    return float((path - np.minimum.accumulate(path)).max())


def require_inducible(model: Model) -> None:
    if is_stochastic(model.rates):
        raise refuse(
            "rates.volatility",
            "endogenous default needs rates known in advance, or its boundary would depend on "
            "the rate; use flat or curve rates, a rate volatility of 0, or another covenant",
        )
    times = (0.0, *model.schedule.times)
    if _largest_rise(np.array([model.log_discount(t) for t in times])) > _MAX_LOG_DISCOUNT:
        raise refuse(
            "rates",
            "are too far below 0 for too long: endogenous default is accurate for discount "
            f"factors up to exp({_MAX_LOG_DISCOUNT:g}); use a shorter bond or another covenant",
        )


def equity(model: Model, max_work: float = DEFAULT_MAX_WORK) -> float:
    """Today's equity per unit of face, smooth in the inputs to about 1e-11."""
    return equity_after(model, max_work)(0.0)


def equity_after(model: Model, max_work: float = DEFAULT_MAX_WORK) -> Callable[[float], float]:
    """y ↦ the equity per unit of face just after ln V has moved by y, from one induction."""
    require_inducible(model)
    induction = Induction(model, NoClaim(), Meter(max_work), TOLERANCE)
    stage = induction.at_maturity()
    while len(stage.boundary) < len(model.schedule.times):
        stage = induction.step_back(stage)
    return lambda move: max(math.exp(model.start + move) - induction.today(stage, move)[0], 0.0)
