"""The mutable state that kernels share: numpy records, declared as classes for the reader."""

from functools import cache
from typing import Any, Final

import numpy as np
from numpy.typing import NDArray

from engine.numerics.arrays import Array

SOBOL_DRAWS: Final = 16  # of a path without a grid
GRID_SOBOL_DRAWS: Final = 44
TILE: Final = 64  # paths whose Sobol points are scrambled together, in vector instructions
MAX_POINTS: Final = 64  # of a Brownian bridge construction

Records = NDArray[Any]


class Path:
    """One path of the firm, as far as it has got. Times are in years."""

    time: float
    x: float  # ln(V/H)
    drift: float  # of x, until `next_change`
    weight: float  # likelihood ratio of everything forced or tilted so far
    tilt: float  # drift added to bring a rare default within reach
    forced: int  # touches forced so far
    plain_weight: float  # the largest at which a default was left to plain chance
    next_jump: float
    jumped: bool
    bond: int  # the next maturity to come

    phase: int  # ABOVE, WATCHED or FREE
    window: float  # the clock's allowance; Edokko covenants fix it at the first passage
    reading: float  # the clock: the current spell, or all time below the barrier
    reading_as_past: float  # distress: the current spell, decayed as if it had ended
    past: float  # distress: earlier spells
    clock_time: float  # when the readings were last brought up to date

    next_change: float  # the earlier of `next_tenor` and `step_end`
    tenors_passed: int
    next_tenor: float
    earning: float  # the riskless rate that the drift includes

    steps_begun: int  # of the grid
    step_end: float
    shock: float  # σ ΔW over the whole of this step
    shock_left: float  # and over the rest of it
    firm_points: Array  # W at the points of its construction, with a variance of 1 a step
    rate_points: Array  # the same of the rate's own Brownian motion

    start_rate: float  # a simulated short rate, at this step's start
    end_rate: float
    mean_rate: float
    end_log_discount: float

    seed: np.uint64
    counter: np.uint64
    cursor: int  # the next Sobol coordinate in `tile`; past its end once they are used up
    lane: int  # this path's place in `tile` if its draws are numbered, else −1
    jump_draws: int
    tile: NDArray[np.uint32]  # the first coordinate of every path, then the second, and so on


class Default:
    """One weighted default: what paths yield and payoffs consume."""

    time: float
    x: float
    weight: float
    log_discount: float  # on today's curve
    bond: int  # the one bond that defaults at its maturity, or BY_COVENANT

    path_log_discount: float  # along a simulated rate
    step_end: float  # where a simulated rate is next known
    end_rate: float
    end_log_discount: float


BY_COVENANT: Final = -1


def records(layout: type, count: int) -> Records:
    """`count` blank records with the fields that `layout` declares."""
    return np.empty(count, _dtype(layout))


@cache
def _dtype(layout: type) -> np.dtype[Any]:
    points = (np.float64, MAX_POINTS + 1)
    arrays = {
        "tile": (np.uint32, GRID_SOBOL_DRAWS * TILE),
        "firm_points": points,
        "rate_points": points,
    }
    fields = [(name, arrays.get(name, kind)) for name, kind in layout.__annotations__.items()]
    return np.dtype(fields, align=True)
