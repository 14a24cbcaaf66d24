"""The two biased methods of Chang and Lee (2013), for comparison with uniform sampling.

Both use plain pseudo-random numbers, and otherwise the same fast generator as the exact sampler.
"""

import math

from engine.numerics.arrays import Array
from engine.numerics.compiler import entry_point, inlined
from engine.spec.requests import SAME_TIME
from engine.structural.model.clock import FIRST_PASSAGE, NEVER
from engine.structural.simulation.draws import RandomNumbers, normal, seed_path, uniform
from engine.structural.simulation.firm import PackedFirm, std_over, write_default
from engine.structural.simulation.jumps import jump_size, waiting_time
from engine.structural.simulation.records import BY_COVENANT, Path, Records


@entry_point
def short_step(
    firm: PackedFirm,
    numbers: RandomNumbers,
    first: int,
    last: int,
    state: Records,
    stack: Array,
    out: Records,
) -> tuple[int, float, float]:
    """The paper's baseline: look at the firm after every step of the grid."""
    path, count = state[0], 0
    for index in range(first, last):
        _start(path, firm, numbers, index)
        count = _settle(out, count, path, firm, firm.in_default or _short_steps(path, firm))
    return count, last - first, last - first


@entry_point
def chang_lee(
    firm: PackedFirm,
    numbers: RandomNumbers,
    first: int,
    last: int,
    state: Records,
    stack: Array,
    out: Records,
) -> tuple[int, float, float]:
    """The paper's algorithm as printed in its section 2.1."""
    path, count = state[0], 0
    for index in range(first, last):
        _start(path, firm, numbers, index)
        count = _settle(out, count, path, firm, firm.in_default or _jump_to_jump(path, firm))
    return count, last - first, last - first


@inlined
def _start(path: Path, firm: PackedFirm, numbers: RandomNumbers, index: int) -> None:
    seed_path(path, numbers, index)
    path.time, path.x, path.reading = 0.0, firm.start, firm.clock.elapsed
    path.next_jump = waiting_time(path, firm.jumps.law)


@inlined
def _settle(out: Records, count: int, path: Path, firm: PackedFirm, early: bool) -> int:
    if early or path.x < firm.face:
        return write_default(out, count, path, firm, BY_COVENANT if early else 0, path.x, 1.0)
    return count


@inlined
def _fails(path: Path, firm: PackedFirm, x: float) -> bool:
    """Look at the firm on a grid point; whether that is a default."""
    if x > 0:
        path.reading = 0.0
        return False
    path.reading += firm.step
    clock = firm.clock
    return clock.kind != NEVER and (path.reading >= clock.window - SAME_TIME or x <= clock.floor)


@inlined
def _jumps_until(path: Path, firm: PackedFirm, time: float) -> float:
    total = 0.0
    while path.next_jump <= time:
        total += jump_size(firm.jumps.law, uniform(path))
        path.next_jump += waiting_time(path, firm.jumps.law)
    return total


@inlined
def _short_steps(path: Path, firm: PackedFirm) -> bool:
    end, step, x = firm.maturities[0], firm.step, path.x
    steps = int((end + SAME_TIME) / step)
    drift, std = firm.drift * step, std_over(firm, step)
    for k in range(1, steps + 1):
        x += drift + std * normal(path) + _jumps_until(path, firm, k * step)
        if _fails(path, firm, x):
            path.time, path.x = min(k * step, end), x
            return True
    rest = max(end - steps * step, 0.0)
    path.x = x + firm.drift * rest + std_over(firm, rest) * normal(path)
    path.x += _jumps_until(path, firm, end)
    return False


@inlined
def _jump_to_jump(path: Path, firm: PackedFirm) -> bool:
    """One uniform draw decides a crossing and, without Metwally and Atiya's weight, its time."""
    while True:
        stop = min(path.next_jump, firm.maturities[0])
        span = stop - path.time
        std = std_over(firm, span)
        end = path.x + firm.drift * span + std * normal(path)
        if path.x > 0:
            path.reading = 0.0
            crossing = math.exp(-2 * path.x * end / std**2) if end > 0 else 1.0
            u = uniform(path)
            if u < crossing:
                path.time, path.x = path.time + span * u / crossing, 0.0
        if path.x <= 0 and (firm.clock.kind == FIRST_PASSAGE or _bridge(path, firm, stop, end)):
            return True
        path.time, path.x = stop, end
        if stop == firm.maturities[0]:
            return False
        path.x += _jumps_until(path, firm, stop)


@inlined
def _bridge(path: Path, firm: PackedFirm, stop: float, end: float) -> bool:
    """Fill in the grid from the crossing to the next jump, by the paper's equation (14)."""
    step, x, left = firm.step, path.x, stop - path.time
    std = std_over(firm, step)
    for _ in range(int((left + SAME_TIME) / step)):
        pull = min(step / left, 1.0)
        x += (end - x) * pull + std * math.sqrt(1 - pull) * normal(path)
        left -= step
        if _fails(path, firm, x):
            path.time, path.x = stop - max(left, 0.0), x
            return True
    return False
