"""A step that starts on or below the barrier: when it touches it, and how long it stays below.

Times are shares of the step. `depth` is the distance down to the immediate barrier, which the
step is already known not to reach; it is infinite if there is none.
"""

import math

from engine.numerics.arrays import Array
from engine.numerics.compiler import inlined, kernel
from engine.structural.simulation.bridge import first_touch, miss_probability, stays_within, touches
from engine.structural.simulation.draws import normal, uniform
from engine.structural.simulation.records import Path

STACK_SIZE = 256  # a piece is at most half its parent, so this is more than a float can tell apart
_OUT_OF_REACH = 12.0  # a 0-to-0 bridge with depth² > 12 σ²Δ goes that deep once in 3e10


@inlined
def touch_times(
    path: Path, x: float, y: float, variance: float, depth: float
) -> tuple[bool, float, float]:
    """Whether a step from x ≤ 0 to y touches the barrier, and its first and last touch.

    With an immediate barrier, a free bridge is proposed and accepted with the chance that all its
    pieces avoid that barrier. The harder that is, the rarer such a step, so on average a step
    needs one proposal however close the two barriers are.
    """
    while True:
        if not touches(path, -x, -y, variance):
            if depth == math.inf or _accept(path, stays_within(-x, -y, depth, variance)):
                return False, 0.0, 0.0
            continue
        first = first_touch(path, -x, abs(y), variance)
        last = 1 - (1 - first) * first_touch(path, abs(y), 0.0, variance * (1 - first))
        if depth == math.inf or _accept(path, _all_avoid(x, y, first, last, variance, depth)):
            return True, first, last


@inlined
def _accept(path: Path, chance: float) -> bool:
    return chance > 1 - 1e-15 or uniform(path) < chance


@kernel
def _all_avoid(
    x: float, y: float, first: float, last: float, variance: float, depth: float
) -> float:
    chance = miss_probability(depth, depth, variance * (last - first))
    chance *= stays_within(0.0, -x, depth, variance * first)
    return chance * stays_within(0.0, -y, depth, variance * (1 - last)) if y < 0 else chance


@kernel
def share_below(path: Path, variance: float, depth: float, stack: Array) -> float:
    """The share of a bridge from the barrier back to it that is spent below.

    It is uniform (Lévy) unless the immediate barrier is in reach. Then the excursion across the
    middle is drawn, which leaves two shorter bridges of the same kind.
    """
    stack[0], pending, below = 1.0, 1, 0.0
    while pending:
        pending -= 1
        length = stack[pending]
        half = variance * length / 2
        if depth * depth >= _OUT_OF_REACH * 2 * half:
            below += length * uniform(path)
            continue
        while True:
            middle = math.sqrt(half / 2) * normal(path)
            if middle <= -depth:
                continue
            before = first_touch(path, abs(middle), 0.0, half)
            after = first_touch(path, abs(middle), 0.0, half)
            chance = _all_avoid(0.0, middle, 0.0, 1 - before, half, depth)
            if uniform(path) < chance * _all_avoid(0.0, middle, 0.0, 1 - after, half, depth):
                break
        if middle < 0:
            below += length * (before + after) / 2
        stack[pending], stack[pending + 1] = length * (1 - before) / 2, length * (1 - after) / 2
        pending += 2
    return below
