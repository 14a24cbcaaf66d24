"""A mesh in x = ln(V/H) that serves every start, with what each claim pays on its nodes."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import Final, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from engine.numerics.arrays import Array
from engine.structural.backward.evolution import chebyshev_at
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
# In years: the elements at the barrier resolve the diffusion over this time. First passage is the
# sharper there.
_SOON, _SOONER = 0.25, 0.08
_DENSITY_BELOW = 0.7  # of the elements below the barrier, where no front travels far
_TRUSTED_DEPTH = 0.25  # of the mesh below the barrier: a lower start would feel its end


class Grid(NamedTuple):
    """A mesh, the firm's motion on it, and the payoffs, which have a column for each claim."""

    space: Space
    motion: Motion
    absorbs: bool  # whether a firm on the first node is in default
    at_horizon: Array
    at_default: Array  # on the nodes up to the barrier
    overshoot: Array  # a year, what jumps past an absorbing first node add to its payoff
    above: Array  # each node's share of its mass above the barrier
    to_series: Array  # from values on the nodes to a Chebyshev series on each element

    @property
    def lowest_start(self) -> float:
        """The lowest x at which the values are those of a mesh without an end."""
        bottom, second = self.space.edges[:2].tolist()
        return float(bottom if self.absorbs else max(bottom * _TRUSTED_DEPTH, second))

    def generator(self, firm: Firm) -> Array:
        """L, for that firm's volatility and drift."""
        drifts = np.array([firm.drift])
        return np.asarray(
            self.motion.generator(firm.volatility, drifts, self.absorbs).at(drifts)[0]
        )

    def locate(self, x: Array) -> tuple[NDArray[np.intp], Array]:
        """The element of each x, and its Chebyshev polynomials there. An end stands for beyond."""
        edges = self.space.edges
        elements = edges[1:-1].searchsorted(x)
        places = 2 * (x - edges[elements]) / self.space.lengths[elements] - 1
        return elements, chebyshev_at(places, self.space.degree + 2)


def _to_series(space: Space, motion: Motion) -> Array:
    """By element, Chebyshev coefficient and node.

    A solution is most accurate on the elements' edges. Between two, integrating its second
    derivative twice gains two degrees on interpolating it, unless a barrier makes that jump.
    """
    degree, edges, count = space.degree, space.edges.tolist(), len(space.lengths)
    interpolating, integrating = _element_series(degree)
    series = np.zeros((count, degree + 3, len(space.nodes)))
    for element, (left, right) in enumerate(pairwise(edges)):
        own = slice(element * degree, (element + 1) * degree + 1)
        if left and right and 0 < element < count - 1:
            series[element] = 2 * (right - left) ** 2 * integrating @ motion.diffusion[own]
            series[element, :2, own.start] += 0.5, -0.5
            series[element, :2, own.stop - 1] += 0.5
        else:
            series[element, : degree + 1, own] = interpolating
    return series


@cache
def _element_series(degree: int) -> tuple[Array, Array]:
    """For each Lobatto node, the series of ℓᵢ, and of v with v″ = ℓᵢ and v(0) = v(1) = 0."""
    basis = np.linalg.inv(chebyshev.chebvander(2 * lobatto(degree).nodes - 1, degree))
    integrated = chebyshev.chebint(basis, 2, scl=0.5)
    integrated[0] -= integrated[::2].sum(axis=0)
    integrated[1] -= integrated[1::2].sum(axis=0)
    return np.asarray(basis, float), integrated


class _EveryStart(Scales):
    """The scales of a firm that may start anywhere from its barrier up."""

    def __init__(self, firm: Firm, maturity: float) -> None:
        drift = Drift(np.array([0.0, firm.maturity]), np.array([firm.drift]))
        super().__init__(replace(firm, start=0.0), drift, np.array([maturity, firm.maturity]))

    def _top(self) -> float:
        return max(self.face, 0.0) + self._reach(-1, self.horizon)

    def _soonest(self, dates: Array) -> float:
        return min(_SOON if self.left else _SOONER, self.first_horizon)

    def _shortest_stub(self) -> float:
        return math.inf

    def _kinks(self) -> list[tuple[float, float]]:
        """The shortfall bends on the face: at the maturity, and in defaults if it is below 0."""
        grace = max(self.left, self.period)
        soonest = grace if self.face < 0 < grace else math.inf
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
        payoffs = at_horizon, at_default, overshoot
        return Grid(space, motion, absorbs, *payoffs, 1 - below, _to_series(space, motion))
