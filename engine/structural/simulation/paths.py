"""Uniform sampling: exact paths from jump to jump, where one uniform draw decides a crossing."""

import math

from engine.numerics.arrays import Array
from engine.numerics.compiler import entry_point, inlined
from engine.structural.model.clock import FIRST_PASSAGE
from engine.structural.simulation.bridge import first_touch, touch_probability, touches
from engine.structural.simulation.bridge_construction import construct, next_increment, shock_over
from engine.structural.simulation.clocks import (
    ABOVE,
    FREE,
    WATCHED,
    look,
    start_clock,
    watched_step,
)
from engine.structural.simulation.draws import (
    FIRM,
    RATE,
    RandomNumbers,
    lead_with_sobol,
    number_the_draws,
    seed_path,
    uniform,
)
from engine.structural.simulation.firm import PackedFirm, write_default
from engine.structural.simulation.importance_sampling import (
    can_follow_excursions,
    follow_excursions,
    force_shortfall,
    force_touch,
    has_mild_drift,
    undo_tilt,
)
from engine.structural.simulation.jumps import draw_first_jump, take_jump
from engine.structural.simulation.records import BY_COVENANT, Path, Records
from engine.structural.simulation.short_rate import draw_rate, pass_tenor, start_rate

MAX_FORCED = 12
"""Touches forced on one path. Each may yield a default beside the path's own."""

_ROULETTE = 0.02  # a touch that is less likely is written down only now and then


@entry_point
def uniform_sampling(
    firm: PackedFirm,
    numbers: RandomNumbers,
    first: int,
    last: int,
    state: Records,
    stack: Array,
    out: Records,
) -> tuple[int, float, float]:
    """Write the defaults of paths `first` to `last`; their count, and Σw and Σw².

    Here w is a path's `plain_weight`.
    """
    path, count, weights, squares = state[0], 0, 0.0, 0.0
    for index in range(first, last):
        seed_path(path, numbers, index)
        lead_with_sobol(path, numbers, index)
        count = _walk(path, firm, stack, out, count)
        weights += path.plain_weight
        squares += path.plain_weight**2
    return count, weights, squares


@inlined
def _walk(path: Path, firm: PackedFirm, stack: Array, out: Records, count: int) -> int:
    _start(path, firm)
    horizon, defaulted = firm.maturities[-1], firm.in_default
    while not (defaulted or look(path, firm)):
        if path.time >= path.next_change and path.time < horizon:
            _change_drift(path, firm)
        maturity = firm.maturities[path.bond]
        stop = min(path.next_jump, path.next_change, maturity)
        last_leg = stop == horizon and firm.volatility > 0 and not firm.grid.step
        if path.time >= stop:
            if stop == maturity:
                if path.x < firm.face:
                    count = write_default(out, count, path, firm, path.bond, path.x, path.weight)
                if maturity == horizon:
                    return count
                path.bond += 1
            elif stop == path.next_jump:
                take_jump(path, firm.jumps)
        elif last_leg and _can_force(path, firm, stop):
            barred = path.phase == ABOVE
            if firm.face > 0 or not barred:
                x, chance = force_shortfall(path, firm, stop, barred)
                count = write_default(out, count, path, firm, path.bond, x, path.weight * chance)
            if barred:
                force_touch(path, firm, stop)
            if not (barred and path.weight):
                return count
        else:
            if not path.tilt:
                path.plain_weight = max(path.plain_weight, path.weight)
            if _can_weigh_touch(path, firm):
                count = _weighted_step(path, firm, stop, out, count)
                if not path.weight:
                    return count
            else:
                defaulted = _step(path, firm, stop, last_leg, stack)
    return write_default(out, count, path, firm, BY_COVENANT, path.x, path.weight)


@inlined
def _start(path: Path, firm: PackedFirm) -> None:
    path.time, path.x, path.drift = 0.0, firm.start, firm.drift
    path.weight, path.plain_weight, path.forced, path.bond = 1.0, 0.0, 0, 0
    path.next_jump, path.jumped = math.inf, False
    path.steps_begun, path.step_end = 0, math.inf
    if firm.grid.step:
        path.step_end = 0.0
        number_the_draws(path)
        construct(path, firm.grid, FIRM, path.firm_points)
        if firm.rates.step.years:
            construct(path, firm.grid, RATE, path.rate_points)
    if not firm.in_default:
        draw_first_jump(path, firm.jumps)
    path.tilt = firm.tilt if path.next_jump == math.inf else 0.0
    start_rate(path, firm.rates)
    start_clock(path, firm.clock)
    path.next_change = min(path.next_tenor, path.step_end)


@inlined
def _change_drift(path: Path, firm: PackedFirm) -> None:
    """Pass a tenor of the curve, or begin a step of the grid."""
    if path.next_tenor <= path.step_end:
        pass_tenor(path, firm.rates)
    else:
        _begin_step(path, firm)
    path.next_change = min(path.next_tenor, path.step_end)


@inlined
def _begin_step(path: Path, firm: PackedFirm) -> None:
    """Draw all that the step holds. Its tilt is part of its shock, which the rate must share."""
    grid, std = firm.grid, firm.grid.std
    z = next_increment(path, grid, FIRM, path.firm_points)
    if path.tilt:
        z += path.tilt * grid.step / std
        undo_tilt(path, firm, grid.step, std * z)
    path.shock = path.shock_left = std * z
    if firm.rates.step.years:
        draw_rate(path, firm.rates, z, next_increment(path, grid, RATE, path.rate_points))
    path.steps_begun += 1
    last = path.steps_begun == grid.steps
    path.step_end = firm.maturities[-1] if last else path.steps_begun * grid.step


@inlined
def _can_force(path: Path, firm: PackedFirm, stop: float) -> bool:
    if path.phase == ABOVE:
        return path.forced < MAX_FORCED and has_mild_drift(path, firm, stop)
    return path.phase == FREE


@inlined
def _can_weigh_touch(path: Path, firm: PackedFirm) -> bool:
    at_once = firm.clock.kind == FIRST_PASSAGE and not firm.clock.tests_per_year
    return at_once and firm.grid.step > 0 and path.forced < MAX_FORCED


@inlined
def _weighted_step(path: Path, firm: PackedFirm, stop: float, out: Records, count: int) -> int:
    """Write down a first passage with its chance as its weight, and go on with what is left.

    The price is then continuous in the Sobol draws, which is where they gain most.
    """
    time, x, span = path.time, path.x, stop - path.time
    variance, shock = firm.volatility**2 * span, shock_over(path, firm, span)
    end, shock_left = x + path.drift * span + shock, path.shock_left
    chance = touch_probability(x, end, variance)
    if chance > 0 and (chance >= _ROULETTE or uniform(path) * _ROULETTE < chance):
        wait = span * first_touch(path, x, abs(end), variance)
        path.time, path.shock_left = min(time + wait, stop), shock_left + x + path.drift * wait
        weight = path.weight * max(chance, _ROULETTE)
        count = write_default(out, count, path, firm, BY_COVENANT, 0.0, weight)
        path.forced += 1
    path.time, path.x, path.shock_left = stop, end, shock_left - shock
    path.weight *= 1 - chance
    return count


@inlined
def _step(path: Path, firm: PackedFirm, stop: float, last_leg: bool, stack: Array) -> bool:
    """Move toward `stop`; whether the firm defaults on the way."""
    time, x, defaulted = path.time, path.x, False
    tilt = 0.0 if firm.grid.step else path.tilt
    if path.phase != WATCHED:
        _open_step(path, firm, stop, tilt)
    elif can_follow_excursions(path, firm, stop):
        defaulted = follow_excursions(path, firm, stop, last_leg and firm.face <= 0)
    else:
        defaulted = watched_step(path, firm, stop, stack)
    span = path.time - time
    shock = path.x - x - path.drift * span
    path.shock_left -= shock
    if tilt:
        undo_tilt(path, firm, span, shock)
    return defaulted


@inlined
def _open_step(path: Path, firm: PackedFirm, stop: float, tilt: float) -> None:
    """Go to `stop`, or to the first touch on the way, after which the end point is irrelevant."""
    span = stop - path.time
    variance = firm.volatility**2 * span
    end = path.x + (path.drift + tilt) * span + shock_over(path, firm, span)
    if path.phase == ABOVE and touches(path, path.x, end, variance):
        wait = span * first_touch(path, path.x, abs(end), variance)
        path.time, path.x = min(path.time + wait, stop), 0.0
    else:
        path.time, path.x = stop, end
