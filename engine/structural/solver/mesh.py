"""Meshes of rising level, and a mesh carried over to a nearby firm."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from engine.numerics.arrays import Array
from engine.numerics.errors import DeclinedError
from engine.spec.requests import SAME_TIME
from engine.structural.model.barrier import kink_times
from engine.structural.model.clock import OCCUPATION, PARISIAN
from engine.structural.model.discount import rate_knots
from engine.structural.model.firm import Firm
from engine.structural.solver.axis import Axis, axis_of
from engine.structural.solver.cell import operations_per_node
from engine.structural.solver.drift import drift_of, is_smooth, smooth_edges, tenors_of
from engine.structural.solver.scales import Scales
from engine.structural.solver.scope import failures_allowed

_SAME_X = 1e-13
# Intervals to each that `Scales` asks for: in x and in time at level 0, and their rise per level.
_X_DENSITY, _TIME_DENSITY, _DENSER = 0.85, 1.4, 1.15
_BEND = 5e-4  # see `smooth_edges`
_RATE_PARTS = (1, 1, 2, 3, 5, 8, 12, 18, 27)  # into which each level cuts those intervals
_LAST_ORDERED_LEVEL = 5  # higher ones halve the panels of time instead of raising their order
_MOST_NODES = 500
_MOST_OPERATIONS = 2e10  # in one sweep, each as long as a matrix product's: about two seconds
_MOST_ENTRIES = 4e6  # of the matrices for all the steps of the drift
_NONE = np.empty(0)


class Mesh(NamedTuple):
    """The edges in x and in time.

    Each level raises the degrees by one, and shortens the intervals.
    """

    level: int
    x: Axis
    time: Axis  # for the occupation clock, the time above the barrier
    clock: Axis  # the time below it
    rate: Axis  # where a smooth drift is cut into steps

    @property
    def degree(self) -> int:
        """The degree of the polynomials in x."""
        return 5 + self.level

    @property
    def order(self) -> int:
        """The Gauss nodes in a panel of time. More make the step's eigenvectors ill-conditioned."""
        return 3 + min(self.level, _LAST_ORDERED_LEVEL)

    @property
    def residual(self) -> float:
        """The relative residual at which GMRES stops."""
        return max(1e-7 * 0.1**self.level, 1e-13)


class Meshes:
    """The meshes for one firm, whose law is read on `dates` and ends at each of `horizons`."""

    def __init__(self, firm: Firm, horizons: Array, dates: Array) -> None:
        self._firm, self._horizons = firm, horizons
        scales = Scales(firm, drift_of(firm, self._rate(0).edges), horizons)
        dates = np.sort([*dates, *rate_knots(firm.rates), *kink_times(firm)])
        self._space = scales.space(dates)
        # The error is smallest on an edge, but a sliver of an element would lose digits.
        counts = np.interp([firm.start, *scales.barriers], *self._space)
        self._x = _fixed_x(scales, bool(np.abs(counts[1:] - counts[0]).min() > 0.1))
        continuous = not firm.clock.tests_per_year
        self._time = scales.time(dates) if continuous else None
        self._clock = scales.clock() if continuous and firm.clock.kind == OCCUPATION else None

    def at(self, level: int) -> Mesh:
        """The mesh of that level. Raises DeclinedError if a sweep on it would take too long."""
        density, rate = _DENSER**level, self._rate(level)
        times = _fixed_times(self._firm, self._horizons, rate, level)
        # Two levels with the same panels and order would agree, whatever their error in time.
        cuts = 2 ** max(level - _LAST_ORDERED_LEVEL, 0)
        time, clock = (
            sizes.axis(fixed, _TIME_DENSITY * density, SAME_TIME, cuts)
            if sizes
            else Axis(fixed[:2], fixed, _NONE)
            for sizes, fixed in zip((self._time, self._clock), times, strict=True)
        )
        mesh = Mesh(
            level, self._space.axis(self._x, _X_DENSITY * density, _SAME_X), time, clock, rate
        )
        _require_affordable(self._firm, mesh)
        return mesh

    def _rate(self, level: int) -> Axis:
        fixed = _with_ends(self._horizons)
        if not is_smooth(self._firm):
            return Axis(fixed[:2], fixed, _NONE)
        edges = smooth_edges(self._firm, self._horizons, _BEND)
        parts = np.arange(0, len(edges) - 1, 1 / _RATE_PARTS[level])
        return axis_of(fixed, np.interp(parts, np.arange(len(edges)), edges), SAME_TIME)


def moved(mesh: Mesh, firm: Firm, horizons: Array) -> Mesh | None:
    """The mesh for a nearby firm, with each edge a smooth function of its inputs.

    None if that firm has other barriers or dates.
    """
    rate = mesh.rate.moved(_with_ends(horizons), SAME_TIME)
    if rate is None or (is_smooth(firm) and not len(rate.free)):
        return None
    scales = Scales(firm, drift_of(firm, rate.edges), horizons)
    x = mesh.x.moved(_fixed_x(scales, bool(mesh.x.fixed[2])), _SAME_X)
    times = _fixed_times(firm, horizons, rate, mesh.level)
    time, clock = mesh.time.moved(times[0], SAME_TIME), mesh.clock.moved(times[1], SAME_TIME)
    return Mesh(mesh.level, x, time, clock, rate) if x and time and clock else None


def longest_panel(firm: Firm, mesh: Mesh) -> float:
    axes = [mesh.time, mesh.clock] if firm.clock.kind == OCCUPATION else [mesh.time]
    return max(float((axis.edges[1:] - axis.edges[:-1]).max()) for axis in axes)


def _with_ends(horizons: Array) -> Array:
    return np.concatenate(([0.0], horizons[::-1]))


def _fixed_x(scales: Scales, start_on_edge: bool) -> Array:
    start = scales.firm.start if start_on_edge else 0.0
    return np.array([scales.bottom, scales.top, start, *scales.barriers, *scales.sure_landings()])


def _fixed_times(firm: Firm, horizons: Array, rate: Axis, level: int) -> tuple[Array, Array]:
    """Where the law bends or is read: in time, and in the time below the barrier."""
    clock, steps = firm.clock, [*tenors_of(firm)]
    if is_smooth(firm):
        steps = [*rate.edges[1:-1], *(rate.edges[1:] + rate.edges[:-1]) / 2]
    left = clock.window - clock.elapsed
    times = [*_with_ends(horizons), *steps, *_recovery_kinks(firm)]
    if clock.kind == PARISIAN:
        times += [left, *(t + clock.window for t in (0.0, left, *steps))]
        # Defaults go as a root of the time where a spell begins or ends on a step of the drift.
        gaps = [clock.window / 5**k for k in range(1, level - 1)]
        offsets = [*gaps, *(clock.window - gap for gap in gaps)]
        times += [t + offset for t in tenors_of(firm) for offset in offsets]
    elif clock.kind == OCCUPATION:
        times += [t - left for t in horizons]
    # A firm that has always been below the barrier meets the drift's steps on its clock.
    below = tenors_of(firm) if firm.start < 0 else ()
    return np.array(times), np.array([0.0, min(left, horizons[-1]), *below])


def _recovery_kinks(firm: Firm) -> list[float]:
    """When a growing barrier takes the usual defaults' recovery to its floor or its cap.

    Those are on the barrier, on the immediate one, or a window's diffusion below the first.
    """
    if not firm.growth:
        return []
    clock = firm.clock
    width = firm.volatility * math.sqrt(min(clock.window - clock.elapsed, firm.maturity))
    levels = {0.0, -width, -2.5 * width, clock.floor}
    shifted = (replace(firm, log_level=firm.log_level + x) for x in sorted(levels))
    return [t for each in shifted for t in kink_times(each)]


def _require_affordable(firm: Firm, mesh: Mesh) -> None:
    nodes, clock = (len(mesh.x.edges) - 1) * mesh.degree + 1, firm.clock
    horizon = mesh.time.edges[-1]
    steps = 2 * len(mesh.rate.edges) + sum(t < horizon for t in tenors_of(firm))
    if clock.tests_per_year:
        layers = 1 + max(failures_allowed(clock, horizon))
        operations = nodes**2 * (layers * horizon * clock.tests_per_year + 20 * steps * nodes)
    else:
        rows = len(mesh.time.edges) * mesh.order
        if clock.kind == OCCUPATION:
            rows *= len(mesh.clock.edges) * mesh.order
        jumps = jumped_over = 0.0
        if law := firm.jump_law:
            jumps, edges = law.intensity * longest_panel(firm, mesh), mesh.x.edges
            reached = np.searchsorted(edges, edges + np.abs(law.cuts()).max(), side="right")
            jumped_over = mesh.degree * (reached.sum() / len(edges) - len(edges) / 2 + 1)
        operations = rows * nodes * operations_per_node(nodes, jumps, jumped_over)
    entries = steps * nodes**2 if clock.kind == PARISIAN or clock.tests_per_year else 0
    if nodes > _MOST_NODES or operations > _MOST_OPERATIONS or entries > _MOST_ENTRIES:
        raise DeclinedError("the solver would need too fine a mesh for its tolerance")
