"""The covenants' clocks: one exact step for a firm that has reached the barrier.

Each `_step` moves the path on, to `stop` at the latest, and says whether the firm has defaulted.
No step outlasts the clock, so a default by the clock falls on a step's end.
"""

import math
from typing import Final

from engine.numerics.arrays import Array
from engine.numerics.compiler import inlined, kernel
from engine.spec.requests import SAME_TIME
from engine.structural.model.clock import (
    DISTRESS,
    EDOKKO_OCCUPATION,
    EDOKKO_RECOVERY,
    FIRST_PASSAGE,
    NEVER,
    PARISIAN,
    Clock,
)
from engine.structural.simulation import distress
from engine.structural.simulation.bridge import first_touch, touches
from engine.structural.simulation.bridge_construction import shock_over
from engine.structural.simulation.firm import PackedFirm
from engine.structural.simulation.records import Path
from engine.structural.simulation.visits import share_below, touch_times

ABOVE: Final = 0  # nothing can happen before the barrier is touched
WATCHED: Final = 1  # the clock decides each step
FREE: Final = 2  # no covenant, or one escaped for good

_RUN_OUT = 1e-12  # a clock with less left could no longer advance the time


@inlined
def start_clock(path: Path, clock: Clock) -> None:
    path.phase = FREE if clock.kind == NEVER else ABOVE
    edokko = clock.kind == EDOKKO_OCCUPATION or clock.kind == EDOKKO_RECOVERY
    path.window = math.inf if edokko else clock.window
    path.reading = path.reading_as_past = clock.elapsed
    path.past = path.clock_time = 0.0
    if path.x > 0:
        _end_spell(path, clock)


@inlined
def _end_spell(path: Path, clock: Clock) -> None:
    if clock.kind == DISTRESS:
        distress.end_spell(path, clock)
    elif clock.forgets:
        path.reading = 0.0


@inlined
def look(path: Path, firm: PackedFirm) -> bool:
    """React to where a step or a jump has left the firm; whether that is a default."""
    clock = firm.clock
    if path.phase == ABOVE and path.x <= 0:
        path.phase, path.tilt = WATCHED, 0.0
        if path.window == math.inf and clock.fraction:
            path.window = clock.fraction * (firm.debt_maturity - path.time)
    if path.phase != WATCHED or clock.tests_per_year:
        return False
    if clock.kind == EDOKKO_RECOVERY:
        if path.x >= clock.escape:
            path.phase = FREE
    elif path.x > 0:
        path.phase = ABOVE
        _end_spell(path, clock)
    else:
        return clock.kind == FIRST_PASSAGE or path.x <= clock.floor
    return False


@kernel
def watched_step(path: Path, firm: PackedFirm, stop: float, stack: Array) -> bool:
    if firm.clock.tests_per_year:
        return _tested_step(path, firm, stop)
    if firm.clock.kind == EDOKKO_RECOVERY:
        return _recovery_step(path, firm, stop)
    if firm.clock.kind == DISTRESS:
        return _distress_step(path, firm, stop, stack)
    return _timed_step(path, firm, stop, stack)


@inlined
def _advance(path: Path, firm: PackedFirm, span: float, stop: float) -> tuple[float, float, float]:
    """Move freely for `span`, or to `stop` if sooner; the start, the time taken and σ²Δ."""
    x, time_left = path.x, max(stop - path.time, 0.0)
    span = min(span, time_left)
    path.x += path.drift * span + shock_over(path, firm, span)
    path.time = stop if span == time_left else path.time + span
    return x, span, firm.volatility**2 * span


@inlined
def _rewind(path: Path, span: float, share: float, x: float) -> None:
    """Go back to where a share of the last step was gone, and the firm stood at x."""
    path.time -= span * (1 - share)
    path.x = x


@inlined
def _hits_floor(path: Path, floor: float, x: float, span: float, variance: float) -> bool:
    if floor == -math.inf or not touches(path, x - floor, path.x - floor, variance):
        return False
    _rewind(path, span, first_touch(path, x - floor, abs(path.x - floor), variance), floor)
    return True


@inlined
def _timed_step(path: Path, firm: PackedFirm, stop: float, stack: Array) -> bool:
    """Parisian and occupation clocks."""
    clock = firm.clock
    x, span, variance = _advance(path, firm, path.window - path.reading, stop)
    if _hits_floor(path, clock.floor, x, span, variance):
        return True
    if clock.kind == PARISIAN and path.x > 0:
        return False
    touched, first, last = touch_times(path, x, path.x, variance, -clock.floor)
    if not touched:
        path.reading += span
    elif clock.kind == PARISIAN:
        path.reading = span * (1 - last)
    else:
        between = share_below(path, variance * (last - first), -clock.floor, stack)
        path.reading += span * (first + (last - first) * between + (1 - last) * (path.x <= 0))
    return path.window - path.reading < _RUN_OUT


@inlined
def _recovery_step(path: Path, firm: PackedFirm, stop: float) -> bool:
    """The Edokko clock that runs wherever the firm is, until it reaches the recovery level."""
    escape = firm.clock.escape
    x, span, variance = _advance(path, firm, path.window - path.reading, stop)
    if touches(path, escape - x, escape - path.x, variance):
        path.phase = FREE
        return False
    path.reading += span
    return path.window - path.reading < _RUN_OUT


@inlined
def _distress_step(path: Path, firm: PackedFirm, stop: float, stack: Array) -> bool:
    """Spells begin and end at exact touches; only the severity is integrated in steps."""
    clock = firm.clock
    if path.time - path.clock_time > _RUN_OUT:
        distress.run_clock(path, clock, path.time - path.clock_time, 0.0, 0.0)
    span = distress.next_span(path, clock, firm.volatility, firm.step)
    x, span, variance = _advance(path, firm, span, stop)
    if _hits_floor(path, clock.floor, x, span, variance):
        return True
    y = path.x
    touched, first, last = touch_times(path, x, y, variance, -clock.floor)
    if not touched:
        return distress.run_leg(path, clock, span, x, y, variance)

    if first > 0 and distress.run_leg(path, clock, span * first, x, 0.0, variance * first):
        _rewind(path, span, first, 0.0)
        return True
    between = variance * (last - first)
    share = share_below(path, between, -clock.floor, stack)
    distress.run_spells(path, clock, span * (last - first), between, share)
    if path.past >= clock.window:
        _rewind(path, span, last, 0.0)
        return True
    if y > 0:  # the clock catches up when the next spell begins
        return False
    return distress.run_leg(path, clock, span * (1 - last), 0.0, y, variance * (1 - last))


@inlined
def _tested_step(path: Path, firm: PackedFirm, stop: float) -> bool:
    """Any clock that sees the firm only on test dates."""
    clock, tests = firm.clock, firm.clock.tests_per_year
    since = max(path.time - SAME_TIME, path.clock_time + SAME_TIME)
    date = (math.floor(since * tests) + 1) / tests
    _advance(path, firm, max(date - path.time, 0.0), stop)
    if date > path.time + SAME_TIME:
        return False
    since, path.clock_time = date - path.clock_time, date
    if path.x > 0:
        path.phase = ABOVE
        _end_spell(path, clock)
    added = distress.severity(clock, path.x) / tests if path.x <= 0 else 0.0
    if clock.past_decay:
        kept = math.exp(-clock.past_decay * since)
        path.reading *= math.exp(-clock.decay * since)
        path.reading_as_past *= kept
        path.past *= kept
    path.reading += added
    path.reading_as_past += added
    run_out = path.reading + path.past >= clock.window - SAME_TIME
    return path.x <= clock.floor or (path.x <= 0 and run_out)
