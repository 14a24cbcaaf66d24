"""Defaults with no doubt in them: a firm in default today, and one with no volatility or jumps."""

import math
from collections.abc import Sequence

from engine.spec.requests import SAME_TIME
from engine.structural.claims.law import DefaultLaw
from engine.structural.model import clock as clocks
from engine.structural.model.firm import Firm
from engine.structural.model.recovery import outcome_at

_ROUNDING = 1e-14


def law(firm: Firm, dates: Sequence[float]) -> DefaultLaw:
    """The law of default of a firm that follows the line x(t) = start + drift × t."""
    time = 0.0 if firm.in_default else _default_time(firm)
    recovery, maturity = firm.recovery, firm.maturity
    if time <= maturity + SAME_TIME:
        time = min(time, maturity)
        value = firm.firm_value(time, firm.start + firm.drift * time)
        return DefaultLaw(atom=outcome_at(recovery, recovery.of_firm_value, value), atom_time=time)
    log_value = firm.start + firm.drift * maturity + firm.log_level
    if log_value >= -_ROUNDING:
        return DefaultLaw()
    return DefaultLaw(outcome_at(recovery, recovery.final_share, math.exp(log_value)))


def _default_time(firm: Firm) -> float:
    clock = firm.clock
    enters, leaves = _passage(firm, 0.0), math.inf
    if enters == math.inf or clock.kind == clocks.FIRST_PASSAGE:
        return enters
    level = clock.escape if clock.kind == clocks.EDOKKO_RECOVERY else 0.0
    if clock.kind == clocks.EDOKKO_RECOVERY and level == 0 and firm.start >= 0:
        return math.inf
    if firm.drift > 0:
        leaves = (level - firm.start) / firm.drift
    if clock.kind in (clocks.PARISIAN, clocks.OCCUPATION):
        runs_out = enters + clock.window - clock.elapsed
    elif enters <= firm.maturity:
        runs_out = enters + clock.fraction * (firm.maturity - enters)
    else:
        runs_out = math.inf
    return min(runs_out if runs_out <= leaves else math.inf, _passage(firm, clock.floor))


def _passage(firm: Firm, level: float) -> float:
    """When the firm is first on or below that level."""
    if firm.start <= level:
        return 0.0
    return (level - firm.start) / firm.drift if firm.drift < 0 else math.inf
