"""One bond's grids in time and in the short rate, and its value extrapolated over two levels."""

from functools import partial

import numpy as np

from engine.numerics.arrays import Array
from engine.pricers.options.firm_grid import NO_FIRM, Firm, firm_grids
from engine.pricers.options.induction import roll_back
from engine.pricers.options.promises import Promises
from engine.pricers.options.rate_factor import RateGrid, rate_grid
from engine.pricers.options.time_grid import PACE, TIME, time_grids
from engine.spec.terms import RateModel

# The spacing of rates, in standard deviations of a step's move. A firm's own moves blur the
# exercise boundary, and make each point dearer.
_SPACING_ALONE, _SPACING_WITH_FIRM = 0.7, 1.15


class Lattice:
    """The grids of several levels. They do not depend on the market's curves or on its firm."""

    def __init__(self, promises: Promises, model: RateModel, levels: tuple[int, ...]) -> None:
        self._nodes = dict(zip(levels, time_grids(promises, model, levels), strict=True))
        self._model, self._rates = model, dict[tuple[int, float], RateGrid]()
        self.times: Array = np.concatenate([nodes[:, TIME] for nodes in self._nodes.values()])
        """The time nodes of one level after another."""
        self.maturity = float(promises.ends[-1])
        starts = promises.call_times[:1].tolist() + promises.put_times[:1].tolist()
        self.first_exercise: float = min(starts, default=self.maturity)

    def values(
        self, curves: Array, rest: float, clock: Array | None = None, firm: Firm | None = None
    ) -> list[float]:
        """The bond's value at each level, from the market's curves at `times`.

        `rest` is today's value of what the bond pays after the last node, less par then. An issuer
        with a firm gives its `clock` at `times`, and the `firm` itself if its path matters.
        """
        values, stop = [], 0
        spacing = _SPACING_ALONE if clock is None else _SPACING_WITH_FIRM
        for level, nodes in self._nodes.items():
            if (level, spacing) not in self._rates:
                self._rates[level, spacing] = rate_grid(nodes, self._model, level, spacing)
            own, stop = slice(stop, stop + len(nodes)), stop + len(nodes)
            readings = (self.times if clock is None else clock)[own]
            step = partial(
                roll_back, nodes, self._rates[level, spacing], curves[own], rest, readings
            )
            if firm:
                grids = firm_grids(firm, readings[-1], nodes[0, PACE], level)
                values.append(sum(weight * step(grid) for weight, grid in grids))
            else:
                values.append(step(NO_FIRM))
        return values


def extrapolated(coarse: float, fine: float) -> float:
    """Richardson's limit. Each level halves the step and the squared spacings, and so the error."""
    return 2 * fine - coarse
