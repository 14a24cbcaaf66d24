"""The debt's shortfall when the firm is seen only on test dates.

One matrix exponential carries the values back from test to test. They are kept in layers, by the
number of tests that the firm may still fail, as the masses of the forward solver are.
"""

import math

import numpy as np

from engine.numerics.arrays import Array
from engine.spec.requests import SAME_TIME
from engine.structural.backward.evolution import exponential
from engine.structural.backward.grid import SHORTFALL, Grid
from engine.structural.model.firm import Firm
from engine.structural.solver.scope import failures_allowed


def tested_shortfall(firm: Firm, grid: Grid, maturity: float) -> Array:
    """Today's shortfall on each node, for debt that is due at that maturity."""
    clock, generator = firm.clock, grid.generator(firm)
    period, tests = (
        1 / clock.tests_per_year,
        math.floor((maturity + SAME_TIME) * clock.tests_per_year),
    )
    today, afresh = failures_allowed(clock, maturity)
    last = (
        exponential(generator, max(maturity - tests * period, 0.0)) @ grid.at_horizon[:, SHORTFALL]
    )
    layers, step = np.tile(last, (max(today, afresh) + 1, 1)), exponential(generator, period).T
    on_floor = grid.space.share_below(np.array([clock.floor]))[0]
    failing, at_default = 1 - grid.above - on_floor, grid.at_default[:, SHORTFALL]
    for _ in range(tests):
        passed = layers[afresh] if clock.forgets else layers
        failed = np.vstack((at_default, layers[:-1]))
        layers = (grid.above * passed + failing * failed + on_floor * at_default) @ step
    return np.asarray(layers[today])
