"""Put the law of default that a formula, the solver or the backward sweep has found on panels."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.polynomial import chebyshev

from engine.market.panels import NODES, ORDER, TO_COEFFICIENTS, panels_of
from engine.numerics.arrays import Array
from engine.numerics.errors import DeclinedError
from engine.numerics.quadrature import Integral, knots_within
from engine.spec.requests import SAME_TIME
from engine.structural.claims.expectations import require_whole
from engine.structural.claims.law import DefaultDensity, DefaultLaw, DefaultTable
from engine.structural.solver.outcomes import cumulative_at

Running = Callable[[Array], Array]
"""Maps times, with a row for each panel, to P(τ ≤ t) and E[R; τ ≤ t] along a new first axis."""

_TOLERANCE = 2e-10  # of the last two Chebyshev coefficients
_MOST_HALVINGS = 40
_MOST_ROUGH_PANELS = 2000
_DOUBLINGS = 2.0 ** np.arange(-8, 9)
_CHEBYSHEV_TO_POWERS = np.rint(TO_COEFFICIENTS @ chebyshev.chebvander(NODES, ORDER - 1)).T


def tabulate(
    laws: Sequence[tuple[float, DefaultLaw]], since: float, until: float, on_barrier: float | None
) -> Array:
    """The weighted sum of the laws, on panels. `on_barrier` is None if the recovery is fixed."""
    parts, knots = [], [since, until]
    for weight, found in laws:
        parts.append((weight, _on_one_date(found)))
        knots.append(found.atom_time)
        if found.density and found.density.length > 0:
            delay, pace = found.density.delay, found.density.pace
            parts.append((weight, _integrated(found, found.density)))
            knots += [delay + pace * v for v in (0.0, *found.density.knots, *_DOUBLINGS)]
        if found.table:
            parts.append((weight, _interpolated(found.table)))
            knots += found.table.times.tolist()
    edges = np.unique(np.clip(knots, since, until))
    starts, ends, done = edges[:-1], edges[1:], []
    for halvings in range(_MOST_HALVINGS + 1):
        times = starts[:, None] + (ends - starts)[:, None] * (1 + NODES) / 2
        times[:, -1] = ends
        values = np.sum([weight * part(times) for weight, part in parts], axis=0)
        values[1] = 0.0 if on_barrier is None else values[1] - on_barrier * values[0]
        coefficients = (values - values[..., :1]) @ TO_COEFFICIENTS.T
        coefficients[..., 0] += values[..., 0]
        tail = np.abs(coefficients[..., -2:]).max(axis=(0, 2)) / 2 ** (ORDER - 3)
        rough = (tail > _TOLERANCE) & (ends - starts > 1e-10) & (halvings < _MOST_HALVINGS)
        if rough.sum() > _MOST_ROUGH_PANELS or not np.isfinite(tail).all():
            raise DeclinedError("the law of default is too rough to tabulate")
        done.append(panels_of(starts, ends, coefficients)[~rough])
        if not rough.any():
            break
        middles = (starts + ends)[rough] / 2
        starts, ends = np.append(starts[rough], middles), np.append(middles, ends[rough])
    law = np.concatenate(done)
    return law[np.argsort(law[:, 0])]


def tabulate_series(edges: Array, default: Array, excess: Array, since: float) -> Array:
    """The panels from a time on, of a law given as Chebyshev series between those edges."""
    first = int(np.searchsorted(edges, since + SAME_TIME)) - 1
    series, starts, ends = (
        np.array([default, excess])[:, first:],
        edges[first:-1],
        edges[first + 1 :],
    )
    coefficients = series @ _CHEBYSHEV_TO_POWERS
    if starts[0] < since:
        places = 1 - (1 - NODES) * (ends[0] - since) / (ends[0] - starts[0])
        coefficients[:, 0] = chebyshev.chebval(places, series[:, 0].T) @ TO_COEFFICIENTS.T
    return panels_of(np.maximum(starts, since), ends, coefficients)


def _on_one_date(found: DefaultLaw) -> Running:
    def running(times: Array) -> Array:
        after = np.broadcast_to(times[:, :1] >= found.atom_time, times.shape)
        return np.multiply.outer(found.atom[:2], after)

    return running


def _integrated(found: DefaultLaw, density: DefaultDensity) -> Running:
    knots = knots_within(0.0, density.length, density.knots)
    integral = Integral(density.values, knots, noise=density.noise)
    seen = integral.total[0] > density.noise
    require_whole(found, found.atom[0] + seen * integral.total[0])

    def running(times: Array) -> Array:
        sums = integral.up_to((times.ravel() - density.delay) / density.pace, slice(0, 2))
        return np.asarray(seen * sums.reshape(2, *times.shape))

    return running


def _interpolated(table: DefaultTable) -> Running:
    def running(times: Array) -> Array:
        inside = np.minimum(times, np.nextafter(times[:, -1:], 0.0))  # a step may follow the panel
        return cumulative_at(table, inside.ravel())[:2].reshape(2, *times.shape)

    return running
