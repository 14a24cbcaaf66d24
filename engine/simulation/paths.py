"""Uniform sampling: exact paths from jump to jump, where one uniform draw decides a crossing."""

import math

from engine.numerics.compiler import entry_point, inlined
from engine.simulation.bridge import first_touch, touches
from engine.simulation.bridge_construction import draw_skeleton, shock_over
from engine.simulation.clocks import ABOVE, FREE, WATCHED, look, start_clock, watched_step
from engine.simulation.draws import Stream, lead_with_sobol, seed_path
from engine.simulation.firm import Firm, write_default
from engine.simulation.importance_sampling import (
    can_follow_excursions,
    follow_excursions,
    force_shortfall,
    force_touch,
    has_mild_drift,
)
from engine.simulation.jumps import draw_first_jump, jump_size, waiting_time
from engine.simulation.records import BY_COVENANT, Floats, Path, Records
from engine.simulation.short_rate import catch_up, pass_knot, start_rate

MAX_FORCED = 12
"""Touches forced on one path. Each may yield a default at maturity beside the path's own."""


@entry_point
def uniform_sampling(
    firm: Firm, stream: Stream, first: int, last: int, state: Records, stack: Floats, out: Records
) -> tuple[int, float, float]:
    """Write the defaults of paths `first` to `last`; their count, and Σ exposure and its square."""
    path, count, exposure, exposure_squared = state[0], 0, 0.0, 0.0
    for index in range(first, last):
        seed_path(path, stream, index)
        lead_with_sobol(path, stream, index)
        count = _walk(path, firm, stack, out, count)
        exposure += path.exposure
        exposure_squared += path.exposure**2
    return count, exposure, exposure_squared


@inlined
def _walk(path: Path, firm: Firm, stack: Floats, out: Records, count: int) -> int:
    _start(path, firm)
    horizon, defaulted = firm.maturities[-1], firm.in_default
    while not (defaulted or look(path, firm)):
        maturity = firm.maturities[path.bond]
        stop = min(path.next_jump, path.next_knot, maturity)
        last_leg = stop == horizon and firm.volatility > 0 and not firm.rates.step
        if path.time >= stop:
            if stop == maturity:
                if path.x < firm.face:
                    count = write_default(out, count, path, firm, path.bond, path.x, path.weight)
                if maturity == horizon:
                    return count
                path.bond += 1
            else:
                _pass(path, firm)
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
            defaulted = _step(path, firm, stop, last_leg, stack)
    return write_default(out, count, path, firm, BY_COVENANT, path.x, path.weight)


@inlined
def _start(path: Path, firm: Firm) -> None:
    path.time, path.x, path.drift = 0.0, firm.start, firm.drift
    path.wiener = 0.0
    path.weight, path.exposure, path.forced, path.bond = 1.0, 0.0, 0, 0
    path.next_jump = math.inf
    if not firm.in_default:
        draw_first_jump(path, firm.jumps)
    path.tilt = firm.tilt if path.next_jump == math.inf else 0.0
    if firm.rates.step:
        draw_skeleton(path, firm)
    start_rate(path, firm.rates)
    start_clock(path, firm.clock)


@inlined
def _pass(path: Path, firm: Firm) -> None:
    """Take the jump or the knot that the path has reached."""
    if path.next_jump <= path.next_knot:
        path.x += jump_size(path, firm.jumps)
        path.next_jump += waiting_time(path, firm.jumps)
        return
    if firm.rates.step:
        catch_up(path, firm.rates, firm.volatility)
    pass_knot(path, firm.rates)


@inlined
def _can_force(path: Path, firm: Firm, stop: float) -> bool:
    if path.phase == ABOVE:
        return path.forced < MAX_FORCED and has_mild_drift(path, firm, stop)
    return path.phase == FREE


@inlined
def _step(path: Path, firm: Firm, stop: float, last_leg: bool, stack: Floats) -> bool:
    """Move toward `stop`; whether the firm defaults on the way."""
    time, x, defaulted = path.time, path.x, False
    if not path.tilt:
        path.exposure = max(path.exposure, path.weight)
    if path.phase != WATCHED:
        _open_step(path, firm, stop)
    elif can_follow_excursions(path, firm, stop):
        defaulted = follow_excursions(path, firm, stop, last_leg and firm.face <= 0)
    else:
        defaulted = watched_step(path, firm, stop, stack)
    span = path.time - time
    shock = path.x - x - path.drift * span
    path.shock += shock
    path.wiener += shock - path.tilt * span
    if path.tilt:
        path.weight *= math.exp(path.tilt * (path.tilt * span / 2 - shock) / firm.volatility**2)
    return defaulted


@inlined
def _open_step(path: Path, firm: Firm, stop: float) -> None:
    """Go to `stop`, or to the first touch on the way, after which the end point is irrelevant."""
    span = stop - path.time
    variance = firm.volatility**2 * span
    end = path.x + (path.drift + path.tilt) * span + shock_over(path, firm, span)
    if path.phase == ABOVE and touches(path, path.x, end, variance):
        wait = span * first_touch(path, path.x, abs(end), variance)
        path.time, path.x = min(path.time + wait, stop), 0.0
    else:
        path.time, path.x = stop, end
