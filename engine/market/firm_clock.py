"""The firm's clock, which may run slower than time (as in Brigo and Tarenghi's AT1P).

The clock reads c(t) = ∫ speed. The structural law of default at t is that of the firm at c(t).
"""

import math
from typing import NamedTuple

import numpy as np

from engine.market.panels import DEFAULT, END, ORDER, START
from engine.numerics.arrays import Array
from engine.numerics.compiler import entry_point, kernel


class Steps(NamedTuple):
    """A function of time that has each value up to its tenor. The last value continues."""

    tenors: Array
    values: Array

    def integral(self, times: Array) -> Array:
        """The integral from 0 to each time."""
        starts = np.append(0.0, self.tenors[:-1])
        spans = np.clip(times[:, None] - starts, 0.0, np.append(np.diff(starts), np.inf))
        return np.asarray((spans * self.values).sum(axis=1))


FULL_SPEED = Steps(np.ones(1), np.ones(1))


def in_calendar_time(law: Array, speeds: Steps) -> Array:
    """The panels of a law in the clock's time, as panels in t. After the last, nothing defaults."""
    panels = np.empty((len(law) + len(speeds.tenors) + 1, law.shape[1]))
    return panels[: _fill(panels, law, speeds.tenors, speeds.values)]


@kernel
def _substitute(panels: Array, row: int, law: Array, panel: int, a: float, b: float) -> None:
    """Copy a panel's polynomials p(u) to that row as p(a u + b), by Horner's rule."""
    for column in range(law.shape[1]):
        panels[row, column] = law[panel, column]
    for first in range(DEFAULT, law.shape[1], ORDER):
        for done in range(ORDER - 1):
            for k in range(ORDER - 2, done - 1, -1):
                panels[row, first + k] += b * panels[row, first + k + 1]
        power = 1.0
        for k in range(ORDER):
            panels[row, first + k] *= power
            power *= a


@entry_point
def _fill(panels: Array, law: Array, tenors: Array, speeds: Array) -> int:
    t = clock = 0.0
    panel = piece = count = 0
    while t < math.inf:
        while panel + 1 < len(law) and clock >= law[panel, END]:
            panel += 1
        low, high = law[panel, START], law[panel, END]
        speed = speeds[piece] if clock < high else 0.0
        rest = (high - clock) / (high - low) if speed else 0.0
        _substitute(panels, count, law, panel, rest, 2 * (clock - low) / (high - low) - 1 + rest)
        leaves = t + (high - clock) / speed if speed else math.inf
        panels[count, START], panels[count, END] = t, leaves
        count += leaves > t
        turns = tenors[piece] if piece + 1 < len(tenors) and clock < high else math.inf
        if turns < leaves:
            t, clock, piece = turns, clock + speed * (turns - t), piece + 1
        else:
            t, clock = leaves, high
    return count
