"""Which models the solver serves, and roughly at what cost. Nothing here loads a kernel."""

import math
from collections.abc import Sequence

from engine.spec.method import Method
from engine.spec.requests import SAME_TIME
from engine.structural.model.clock import FIRST_PASSAGE, OCCUPATION, PARISIAN, Clock
from engine.structural.model.discount import is_stochastic, rate_knots
from engine.structural.model.firm import Firm, Model

TOLERANCE = 0.001
"""The largest error allowed, per 100 of face or notional, unless less is asked."""

_MOST_TESTS = 20_000
_MOST_SHARED = 32  # maturities in one sweep, which keeps a block short
_SECONDS = {FIRST_PASSAGE: 2e-3, PARISIAN: 5e-3, OCCUPATION: 0.03}
_KNOT_SECONDS = {FIRST_PASSAGE: 1e-4, PARISIAN: 5e-4, OCCUPATION: 4e-3}
_SMOOTH_KNOTS = 30
_DOUBLING_JUMPS, _MOST_SLOWING = 15, 15  # jumps in a bond's life that double the time; its limit
_RESULT_SECONDS = 1e-3
_TEST_SECONDS, _LAYER_SECONDS = 1.5e-5, 2e-6


def has_clock(firm: Firm) -> bool:
    """Whether the firm is alive under one of the solver's clocks."""
    return firm.clock.kind in _SECONDS and not firm.in_default


def obstacle(firm: Firm) -> str | None:
    """Why the solver does not serve the firm, or None if it is worth trying."""
    clock = firm.clock
    if not has_clock(firm):
        return "the solver does not cover this covenant"
    if is_stochastic(firm.rates) and not firm.rates_factor_out:
        return "the solver does not cover a firm whose value depends on a random rate"
    if not firm.volatility:
        return "the solver needs a volatility above 0"
    if clock.tests_per_year * firm.maturity > _MOST_TESTS:
        return f"the solver takes at most {_MOST_TESTS:,} test dates"
    return None


def tolerance_of(method: Method) -> float:
    return min(method.tolerance or TOLERANCE, TOLERANCE)


def estimated_seconds(firm: Firm) -> float:
    """The estimated seconds of a solve to the usual tolerance, on one core."""
    clock, maturity = firm.clock, firm.maturity
    knots = 0
    if firm.earns_rate:
        tenors = rate_knots(firm.rates)
        knots = sum(t < maturity for t in tenors) if tenors else _SMOOTH_KNOTS
    if not clock.tests_per_year:
        slower = 1 + min(intensity_of(firm) * maturity / _DOUBLING_JUMPS, _MOST_SLOWING)
        return slower * (_SECONDS[clock.kind] + knots * _KNOT_SECONDS[clock.kind])
    each = _TEST_SECONDS + _LAYER_SECONDS * max(failures_allowed(clock, maturity))
    return _SECONDS[PARISIAN] + knots * 1e-3 + clock.tests_per_year * maturity * each


def term_structure_seconds(longest: Firm, count: int) -> float:
    """The estimated seconds for `count` maturities.

    Only a barrier that does not grow lets them share sweeps.
    """
    alone = estimated_seconds(longest)
    shared = 1 + (count - 1) / (_MOST_SHARED if longest.clock.tests_per_year else 6)
    return alone * count if longest.growth else alone * shared + (count - 1) * _RESULT_SECONDS


def intensity_of(firm: Firm) -> float:
    return firm.jumps.intensity if firm.jumps else 0.0


def absorbing_level(clock: Clock) -> float:
    """The x at which a firm defaults the moment that it gets there; −inf if there is none."""
    if clock.tests_per_year:
        return -math.inf
    return 0.0 if clock.kind == FIRST_PASSAGE else clock.floor


def failures_allowed(clock: Clock, horizon: float) -> tuple[int, int]:
    """How many tests a firm may fail and live: from today, and once its clock has been reset."""

    def within(time: float) -> int:
        needed = math.ceil(min(time - SAME_TIME, horizon + 3) * clock.tests_per_year)
        return min(max(needed - 1, 0), math.ceil(horizon * clock.tests_per_year) + 1)

    today = within(clock.window - clock.elapsed)
    return today, within(clock.window) if clock.forgets else today


def shared_sweeps(models: Sequence[Model]) -> list[list[int]]:
    """The indices of the models, in groups that differ only in their bonds' payments.

    Such a group has one law of default, but for the test at each maturity.
    """
    if len(models) == 1:
        return [[0]]
    groups: dict[object, list[int]] = {}
    for index, model in enumerate(models):
        motion = model.start, model.drift, model.volatility, model.jumps, model.earns_rate
        barrier = model.log_level, model.growth, model.growth and model.maturity, model.clock
        groups.setdefault((motion, barrier, model.rates, model.recovery), []).append(index)
    return [
        members[first : first + _MOST_SHARED]
        for members in groups.values()
        for first in range(0, len(members), _MOST_SHARED)
    ]
