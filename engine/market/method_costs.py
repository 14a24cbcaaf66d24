"""Estimate the time of a firm's laws and equity on one core, without computing any of them."""

import math
from itertools import accumulate
from typing import NamedTuple

from engine.market.balance_sheet import SPANS, BalanceSheet
from engine.spec.process import LognormalJumps
from engine.structural.analytic import formulas
from engine.structural.model.clock import FIRST_PASSAGE, OCCUPATION, PARISIAN
from engine.structural.model.firm import Firm
from engine.structural.solver import scope

# In seconds.
_CLOSED_FORM, _TABULATION, _READING = 5e-5, 1e-3, 8e-4
_SWEEP = {FIRST_PASSAGE: 2.5e-3, PARISIAN: 6e-3, OCCUPATION: 0.011}
_LONGEST_SOLVE = 2.0  # the solver declines a longer one

_VALUES = 4  # in each search for the value that gives an equity
_AFTER_JUMPS = 30  # values of the equity, for the jumps' part of its volatility
_SHARP_DRIFT = 4.0  # standard deviations: a longer drift can outrun the backward sweep's mesh
_NARROW_JUMPS = 0.25  # their deviation, with a year's diffusion, as a share of their mean


class FirmSeconds(NamedTuple):
    """The seconds of the steps that a fit and a valuation are made of."""

    sweeps: tuple[float, ...] = (0.0,) * len(SPANS)
    """What each new volatility costs, up to the end of each span."""
    laws: tuple[float, ...] = (0.0,) * len(SPANS)
    """What each firm of that volatility adds for its law, likewise."""
    equity: float = 0.0
    """What it adds for one value of its equity."""
    equity_volatility: float = 0.0

    @property
    def value(self) -> float:
        """What it adds to find the value that gives an equity."""
        return _VALUES * self.equity

    def up_to(self, horizon: float) -> tuple[float, float]:
        """The `sweeps` and the `laws` that reach that horizon."""
        span = sum(end < horizon for end in SPANS[:-1])
        return self.sweeps[span], self.laws[span]


_SAFE_DEBT = FirmSeconds(laws=(_CLOSED_FORM,) * len(SPANS))


def firm_seconds(sheet: BalanceSheet, volatility: float) -> FirmSeconds:
    """The estimates for firms of about that volatility."""
    if sheet.debt_is_safe:
        return _SAFE_DEBT
    if sheet.has_closed_form:
        return _SAFE_DEBT._replace(equity=_CLOSED_FORM, equity_volatility=3 * _CLOSED_FORM)
    value, rules = 2 * sheet.barrier, max(len(sheet.varying_rules), 1)
    sweeps, laws = [], []
    for end in SPANS:
        firm = sheet.firm(value, volatility, end)
        swept = sheet.is_swept(firm)
        sweeps.append(_sweep_seconds(firm) if swept else 0.0)
        alone = rules * (_solve_seconds(firm) + _TABULATION)
        has_law = swept and not (_has_fronts(firm) or firm.clock.tests_per_year)
        laws.append(_READING if has_law else alone)
    debt = sheet.whole_debt(value, volatility)
    equity, equity_volatility = _READING / _VALUES, _READING
    if not sweeps[0] or (_has_fronts(debt) and debt.clock.window):
        equity = _solve_seconds(debt)
        equity_volatility = equity * (3 + _AFTER_JUMPS * bool(sheet.jumps))
    return FirmSeconds(
        tuple(accumulate(sweeps)), tuple(accumulate(laws)), equity, equity_volatility
    )


def _sharpness(firm: Firm) -> float:
    """The drift up to the maturity, in standard deviations of the diffusion."""
    return min(abs(firm.drift) * math.sqrt(firm.maturity) / (firm.volatility or math.inf), 100.0)


def _has_fronts(firm: Firm) -> bool:
    """Whether defaults come in sharp waves, which the backward sweep is likely to decline."""
    jumps = firm.jumps
    narrow = isinstance(jumps, LognormalJumps) and (
        math.hypot(jumps.log_std, firm.volatility) < _NARROW_JUMPS * abs(jumps.log_mean)
    )
    return _sharpness(firm) > _SHARP_DRIFT and (narrow or firm.drift < 0 < firm.clock.window)


def _sweep_seconds(firm: Firm) -> float:
    if firm.clock.tests_per_year:
        return scope.estimated_seconds(firm)
    return _SWEEP[firm.clock.kind] * (1 + _sharpness(firm) / 6)


def _solve_seconds(firm: Firm) -> float:
    """The seconds of a formula or of the forward solver."""
    if not formulas.obstacle(firm):
        return formulas.rough_seconds(firm)
    seconds = scope.estimated_seconds(firm)
    return max(seconds, min(seconds * (1 + 2 * _sharpness(firm)), _LONGEST_SOLVE))
