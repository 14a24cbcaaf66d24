"""The law of first passage without jumps, put on panels in microseconds.

P(τ ≤ t) = N(−(x + μt)/σ√t) + e^(−2xμ/σ²) N(−(x − μt)/σ√t) (Black and Cox, 1976). It is flat
unless the score (x − |μ|t)/σ√t is within a few units of 0, so the panels follow that score. They
depend on the firm alone, and move smoothly with it.
"""

import math
from typing import Final

import numpy as np

from engine.market.panels import (
    COLUMNS,
    DEFAULT,
    END,
    NODES,
    ORDER,
    START,
    TO_COEFFICIENTS,
    USED,
)
from engine.numerics.arrays import Array
from engine.numerics.compiler import entry_point, kernel
from engine.numerics.normal import erfcx
from engine.spec.base import MAX_VOLATILITY

_FAR: Final = 8.3  # a score whose tail is under 1e-16
_SCORE_STEP: Final = 2.0
_MOST_PANELS: Final = 160  # enough to double from the least start, (1e-14 / σ)², to any horizon
_LEAST_VOLATILITY: Final = 1e-11
_HALVINGS: Final = 16  # of the range of ln σ, which leave 4e-4
_erfcx = kernel(erfcx)


@kernel
def _probability(start: float, drift: float, volatility: float, t: float) -> float:
    width = volatility * math.sqrt(2 * t)
    direct, reflected = (start + drift * t) / width, (start - drift * t) / width
    if reflected > 0:
        image = math.exp(-direct * direct) * _erfcx(reflected)
    else:
        image = math.exp(-2 * start * drift / volatility**2) * math.erfc(reflected)
    return (math.erfc(direct) + image) / 2


@entry_point
def _fill(law: Array, start: float, drift: float, volatility: float, horizon: float) -> int:
    speed, reach = abs(drift), _FAR * volatility
    t = (2 * start / (reach + math.sqrt(reach * reach + 4 * speed * start))) ** 2
    for column in range(COLUMNS):
        law[0, column] = 0.0
    law[0, END], count, before = t, 1, 0.0
    while t <= horizon and count < len(law):
        step = min(t, _SCORE_STEP * 2 * volatility * t * math.sqrt(t) / (start + speed * t))
        settled = speed * t - start > reach * math.sqrt(t)
        for column in range(COLUMNS):
            law[count, column] = 0.0
        law[count, START], law[count, END] = t, 2 * horizon if settled else t + step
        law[count, USED], law[count, DEFAULT], value = 1, before, before
        for node in range(ORDER if settled else 1, ORDER):
            value = _probability(start, drift, volatility, t + step * (1 + NODES[node]) / 2)
            for power in range(ORDER):
                law[count, DEFAULT + power] += TO_COEFFICIENTS[power, node] * (value - before)
        t, count, before = law[count, END], count + 1, value
    return count


def passage_law(start: float, drift: float, volatility: float, horizon: float) -> Array:
    """The law of first passage of start + drift × t + volatility × W(t), from above 0."""
    law = np.empty((_MOST_PANELS, COLUMNS))
    return law[: _fill(law, start, drift, volatility, horizon)]


@entry_point
def volatility_within(start: float, tenors: Array, hazards: Array) -> tuple[float, float]:
    """Roughly the largest σ at which a firm without payout keeps within each of the `hazards`.

    A hazard is −ln of the survival from the tenor before. Also gives the elasticity in σ of the
    one that binds.
    """
    low, high = math.log(_LEAST_VOLATILITY), math.log(MAX_VOLATILITY)
    under = over = 1.0
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        volatility, share, before = math.exp(middle), 0.0, 0.0
        for k in range(len(tenors)):
            default = _probability(start, -(volatility**2) / 2, volatility, tenors[k])
            hazard = -math.log1p(-min(default, 1.0))
            if hazard - before > share * hazards[k]:
                share = (hazard - before) / hazards[k]
            before = hazard
        if share > 1:
            high, over = middle, share
        else:
            low, under = middle, share
    elasticity = math.log(over / under) / (high - low)
    return math.exp(low), elasticity if 0.1 < elasticity < 100 else 1.0
