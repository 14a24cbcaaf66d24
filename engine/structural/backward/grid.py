"""A mesh in x = ln(V/H) that serves every start, with what each claim pays on its nodes."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Final, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from engine.numerics.arrays import Array
from engine.structural.model.firm import Firm
from engine.structural.model.recovery import WHOLE_FIRM, RecoveryRule
from engine.structural.solver.axis import Sizes
from engine.structural.solver.drift import Drift
from engine.structural.solver.outcomes import floor_outcomes, outcomes
from engine.structural.solver.polynomials import lobatto
from engine.structural.solver.scales import Scales
from engine.structural.solver.scope import absorbing_level
from engine.structural.solver.space import Motion, Space

# The claims, each per unit of face.
SHORTFALL: Final = 0  # max(1 − V/face, 0), at default or else at the horizon
DEFAULT: Final = 1  # 1 at default
RECOVERIES: Final = 2  # and then what each rule recovers at default

_SAME_X = 1e-13
_SOON = 0.08  # years: the elements at a barrier resolve the diffusion over this time
_DENSITY_BELOW = 0.7  # of the elements below the barrier, where no front travels far
_TRUSTED_DEPTH = 0.25  # of the mesh below the barrier: a lower start would feel its end


class Grid(NamedTuple):
    """The payoffs have a column for each claim. If the first node `absorbs`, it is no state."""

    space: Space
    motion: Motion
    absorbs: bool
    at_horizon: Array
    at_default: Array  # on the nodes up to the barrier
    overshoot: Array  # a year, what jumps past an absorbing first node add to its payoff
    above: Array  # each node's share of its mass above the barrier

    @property
    def lowest_start(self) -> float:
        return float(self.space.edges[0] * (1 if self.absorbs else _TRUSTED_DEPTH))

    def weights_at(self, x: float) -> Array:
        """The weights of the nodes in a claim's value at x. Beyond the mesh, that of its end.

        A solution is most accurate on the elements' edges. Between two, integrating its second
        derivative twice gains two degrees on interpolating it, unless a barrier makes that jump.
        """
        space, degree = self.space, self.space.degree
        element = int(np.searchsorted(space.edges[1:-1], x))
        left, right = space.edges[element : element + 2].tolist()
        if not (left and right and 0 < element < len(space.lengths) - 1):
            return np.asarray(space.masses_at(np.array([x]))[0])
        u, first = (x - left) / (right - left), element * degree
        bends = np.cos(math.acos(2 * u - 1) * np.arange(degree + 3)) @ _twice_integrated(degree)
        weights = (
            2 * (right - left) ** 2 * bends @ self.motion.diffusion[first : first + degree + 1]
        )
        weights[first] += 1 - u
        weights[first + degree] += u
        return np.asarray(weights)


@cache
def _twice_integrated(degree: int) -> Array:
    """In Chebyshev's basis, for each Lobatto node: v with v″ = ℓᵢ on [0, 1], and 0 on both ends."""
    basis = np.linalg.inv(chebyshev.chebvander(2 * lobatto(degree).nodes - 1, degree))
    series = chebyshev.chebint(basis, 2, scl=0.5)
    series[0] -= series[::2].sum(axis=0)
    series[1] -= series[1::2].sum(axis=0)
    return np.asarray(series)


class _EveryStart(Scales):
    """The scales of a firm that may start anywhere from its barrier up."""

    def __init__(self, firm: Firm, maturity: float) -> None:
        drift = Drift(np.array([0.0, firm.maturity]), np.array([firm.drift]))
        super().__init__(replace(firm, start=0.0), drift, np.array([maturity, firm.maturity]))

    def _top(self) -> float:
        return max(self.face, 0.0) + self._reach(-1, self.horizon)

    def _soonest(self, dates: Array) -> float:
        return min(_SOON, self.first_horizon)

    def _kinks(self) -> list[tuple[float, float]]:
        """The shortfall bends on the face: at the maturity, and in defaults if it is below 0."""
        soonest = self.left if self.face < 0 < self.left else math.inf
        return [(self.face, min(soonest, self.first_horizon))]


class Grids:
    """The grids for a firm, or one with a somewhat lower volatility, up to its maturity.

    The shortfall is read at `maturity`, and `rules` are the recoveries to value.
    """

    def __init__(self, firm: Firm, maturity: float, rules: Sequence[RecoveryRule]) -> None:
        self._firm, self._rules = firm, rules
        scales = _EveryStart(firm, min(maturity, firm.maturity))
        fixed = np.array([scales.bottom, scales.top, *scales.barriers, *scales.sure_landings()])
        points, counts = scales.space(np.empty(0))
        steps = np.diff(counts, prepend=0.0) * np.where(points <= 0, _DENSITY_BELOW, 1.0)
        self._edges = Sizes(points, np.cumsum(steps)).axis(fixed, 1.0, _SAME_X).edges
        self._made: dict[int, Grid] = {}

    def size(self, degree: int) -> int:
        """The number of nodes for polynomials of that degree."""
        return (len(self._edges) - 1) * degree + 1

    def of_degree(self, degree: int) -> Grid:
        """The grid with polynomials of that degree."""
        if degree not in self._made:
            self._made[degree] = self._grid(Space(self._edges, degree))
        return self._made[degree]

    def _grid(self, space: Space) -> Grid:
        firm, size = self._firm, len(space.nodes)
        absorbs = bool(space.edges[0] == absorbing_level(firm.clock))
        each_node, today = np.eye(size), np.zeros(size)
        below = space.share_below(np.zeros(1))[0]
        at_horizon, at_default, overshoot = np.zeros((3, size, RECOVERIES + len(self._rules)))
        for claim, rule in [(SHORTFALL, WHOLE_FIRM), *enumerate(self._rules, RECOVERIES)]:
            paying = replace(firm, recovery=rule)
            if below.any():
                paid = outcomes(paying, space, each_node, today)[1]
                np.divide(paid, below, out=at_default[:, claim], where=below > 0)
            if absorbs:
                paid = floor_outcomes(paying, space, each_node, today)[1]
                at_default[0, claim], overshoot[1:, claim] = paid[0], paid[1:]
        at_default[:, DEFAULT] = 1.0
        at_default[:, SHORTFALL] = 1 - at_default[:, SHORTFALL]
        overshoot[:, SHORTFALL] *= -1
        if -firm.log_level > space.edges[0]:
            whole = replace(firm, recovery=WHOLE_FIRM)
            mass, paid, _ = outcomes(whole, space, each_node, today, high=-firm.log_level)
            at_horizon[:, SHORTFALL] = mass - paid
        motion = space.motion(firm.jump_law)
        return Grid(space, motion, absorbs, at_horizon, at_default, overshoot, 1 - below)
