"""The mutable state that kernels share: numpy records, declared as classes for the reader."""

from functools import cache
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

SOBOL_DRAWS: Final = 16
TILE: Final = 64  # paths whose Sobol points are scrambled together, in vector instructions
BONES: Final = 16  # pieces of a path's skeleton; a power of two

Floats = NDArray[np.float64]
Records = NDArray[Any]


class Path:
    """One path of the firm, as far as it has got."""

    time: float
    x: float  # ln(V/H)
    drift: float  # of x, until the next knot
    weight: float  # likelihood ratio of everything forced or tilted so far
    tilt: float  # drift added to bring a rare default within reach
    forced: int  # touches forced so far
    exposure: float  # the most weight that was staked on plain chance
    next_jump: float
    bond: int  # the next maturity to come

    phase: int  # ABOVE, WATCHED or FREE
    window: float  # the clock's allowance; Edokko covenants fix it at the first passage
    reading: float  # the clock: the current spell, or all time below the barrier
    reading_as_past: float  # distress: the current spell, decayed as if it had ended
    past: float  # distress: earlier spells
    clock_time: float  # when the readings were last brought up to date

    knot: int
    next_knot: float
    rate: float
    log_discount: float
    rate_time: float  # when the rate was last brought up to date
    shock: float  # σ ΔW since then
    earning: float  # the rate that the drift now includes
    owed: float  # ∫r that the drift has yet to deliver

    wiener: float  # σW now
    skeleton: Floats  # σW at the points of the skeleton

    counter: np.uint64
    cursor: int  # the next Sobol coordinate in `tile`; past its end once they are used up
    tile: NDArray[np.uint32]  # the first coordinate of every path, then the second, and so on


class Default:
    """One weighted default: what paths yield and payoffs consume."""

    time: float
    x: float
    weight: float
    log_discount: float
    rate: float
    bond: int  # the one bond that defaults at its maturity, or BY_COVENANT


BY_COVENANT: Final = -1


def records(layout: type, count: int) -> Records:
    """`count` blank records with the fields that `layout` declares."""
    return np.empty(count, _dtype(layout))


@cache
def _dtype(layout: type) -> np.dtype[Any]:
    arrays = {"tile": (np.uint32, SOBOL_DRAWS * TILE), "skeleton": (np.float64, BONES + 1)}
    fields = [(name, arrays.get(name, kind)) for name, kind in layout.__annotations__.items()]
    return np.dtype(fields, align=True)
