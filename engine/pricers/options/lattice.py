"""One bond's grids in time and in the short rate, and its value extrapolated over two levels."""

import numpy as np

from engine.numerics.arrays import Array
from engine.pricers.options.firm_factor import NO_FIRM, Firm, firm_grid
from engine.pricers.options.induction import roll_back
from engine.pricers.options.promises import Promises
from engine.pricers.options.rate_factor import rate_grid
from engine.pricers.options.time_grid import PACE, TIME, time_grid
from engine.spec.terms import RateModel


class Lattice:
    """The grids of several levels. They do not depend on the market's curves or on its firm."""

    def __init__(self, promises: Promises, model: RateModel, levels: tuple[int, ...]) -> None:
        self._levels, self._grids = levels, []
        for level in levels:
            nodes = time_grid(promises, model, level)
            self._grids.append((nodes, rate_grid(nodes, model, level)))
        self.times: Array = np.concatenate([nodes[:, TIME] for nodes, _ in self._grids])
        """The time nodes of one level after another."""
        self.maturity = float(promises.ends[-1])
        starts = [*promises.call_times[:1], *promises.put_times[:1], self.maturity]
        self.first_exercise = float(min(starts))

    def values(
        self, curves: Array, rest: float, firm: Firm | None = None, clock: Array | None = None
    ) -> list[float]:
        """The bond's value at each level, from the curves and the firm's clock at `times`.

        `rest` is today's value of what the bond pays after the last node, less par then.
        """
        values, start = [], 0
        for level, (nodes, rates) in zip(self._levels, self._grids, strict=True):
            own = slice(start, start := start + len(nodes))
            grid, readings = NO_FIRM, self.times[own] if clock is None else clock[own]
            if firm:
                grid = firm_grid(firm, readings[-1], nodes[0, PACE], level)
            values.append(roll_back(nodes, rates, curves[own], rest, grid, readings))
        return values


def extrapolated(coarse: float, fine: float) -> float:
    """Richardson's limit. Each level halves the step and the squared spacings, and so the error."""
    return 2 * fine - coarse
