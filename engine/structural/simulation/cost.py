"""Seconds of one core that a path takes, roughly. They size blocks and enforce the work limit."""

from engine.structural.model.clock import DISTRESS
from engine.structural.model.firm import Model
from engine.structural.simulation.distress import time_scale
from engine.structural.simulation.firm import PackedFirm

_EXACT_STEP, _PLAIN_STEP, _GRID_STEP, _DISTRESS_STEP, _DISCOUNT = 6e-8, 1.2e-8, 4e-8, 2e-7, 3e-8


def comparison_seconds(firm: PackedFirm, claims: int) -> float:
    return _events(firm, claims) + _PLAIN_STEP * float(firm.maturities[-1]) / firm.step


def sampling_seconds(model: Model, firm: PackedFirm, claims: int, payments: int) -> float:
    """The estimated seconds of sampling. `payments` is the number that the `claims` have in all."""
    clock, years = firm.clock, float(firm.maturities[-1])
    seconds = _events(firm, claims) + _GRID_STEP * firm.grid.steps
    if firm.rates.step.years:
        seconds += _GRID_STEP * firm.grid.steps + _DISCOUNT * payments
    life = time_scale(model) if clock.kind == DISTRESS else clock.window
    watched = years / 2 if clock.past_decay else min(4 * life, years / 2)
    if clock.tests_per_year:
        seconds += _EXACT_STEP * watched * clock.tests_per_year
    elif clock.kind == DISTRESS:
        seconds += _DISTRESS_STEP * watched / firm.step
    return seconds


def _events(firm: PackedFirm, claims: int) -> float:
    jumps = firm.jumps.law.intensity * float(firm.maturities[-1])
    return _EXACT_STEP * (4 + (jumps + len(firm.rates.curve[0]) + claims))
