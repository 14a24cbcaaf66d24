"""Sum a law of default into the discounted expectations that the legs of an instrument need."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from engine.numerics.arrays import Array
from engine.numerics.errors import DeclinedError
from engine.numerics.quadrature import Integral, knots_within
from engine.spec.requests import SAME_TIME
from engine.structural.claims.law import DefaultDensity, DefaultLaw, DefaultTable
from engine.structural.model.barrier import kink_times
from engine.structural.model.discount import rate_knots
from engine.structural.model.firm import Firm

_MAX_LOST_MASS = 1e-7
_ROOTS, _WEIGHTS = legendre.leggauss(3)


class EarlyDefaults(NamedTuple):
    """Expectations over the covenant's defaults. P is the discount factor at τ."""

    default: float = 0.0
    recovery: float = 0.0
    recovery_squared: float = 0.0
    time: float = 0.0
    discounted_recovery: float = 0.0  # E[P R]
    discounted: float = 0.0  # E[P]
    discounted_time: float = 0.0  # E[P τ]


DEFAULT, DEFAULT_AND_DISCOUNTED = slice(0, 1), slice(0, 6, 5)
"""Fields of `EarlyDefaults` that `early_defaults` can also sum up to each date."""


def early_defaults(
    firm: Firm, law: DefaultLaw, horizon: float, dates: Array, rows: slice
) -> tuple[EarlyDefaults, Array]:
    """The expectations up to the horizon, and those in `rows` up to each date."""
    total = np.zeros(len(EarlyDefaults._fields))
    running = np.zeros((len(total[rows]), len(dates)))
    density = law.density
    if density and density.length > 0:
        integral = _integrate(firm, density)
        if integral.total[0] > density.noise:
            total += integral.total
            if len(dates) and density.pace:
                running += integral.up_to((dates - density.delay) / density.pace, rows)
            else:
                running += np.outer(total[rows], dates >= density.delay - SAME_TIME)
    if law.atom[0] and law.atom_time <= horizon + SAME_TIME:
        atom = _terms(firm, np.array([law.atom_time]), np.array(law.atom)[:, None])
        total += atom[:, 0]
        running += atom[rows] * (dates >= law.atom_time - SAME_TIME)
    if law.table:
        ends = np.append(dates, horizon)
        sums = _sum_table(firm, law.table, ends)
        total += sums[:, -1]
        running += sums[rows, :-1]
    require_whole(law, total[0])
    return EarlyDefaults(*total.tolist()), running


def require_whole(law: DefaultLaw, early_default: float) -> None:
    if law.survival is not None and not abs(law.survival + early_default - 1) < _MAX_LOST_MASS:
        raise DeclinedError("the quadrature loses probability on these inputs")


def _integrate(firm: Firm, density: DefaultDensity) -> Integral:
    bends = [*kink_times(firm), *rate_knots(firm.rates)]
    knots = [*density.knots, *((t - density.delay) / density.pace for t in bends if density.pace)]
    return Integral(
        lambda v: _terms(firm, density.delay + density.pace * v, density.values(v)),
        knots_within(0.0, density.length, knots),
        noise=density.noise,
    )


def _sum_table(firm: Firm, table: DefaultTable, ends: Array) -> Array:
    """Every field of `EarlyDefaults` up to each end, by Gauss's rule between times and ends."""
    times, cumulative, rates = table
    lengths, changes = np.diff(times), np.diff(cumulative)
    cuts = np.union1d(times, np.minimum([*ends, *rate_knots(firm.rates)], times[-1]))
    cell = np.searchsorted(times, cuts[:-1], side="right") - 1
    half = np.diff(cuts) / 2
    t = cuts[:-1] + half * (1 + _ROOTS[:, None])
    density = (changes[:, cell] / lengths[cell])[:, None]
    if rates is not None:  # the derivative of Hermite's cubic
        u = (t - times[cell]) / lengths[cell]
        left, right = rates[:, None, cell], rates[:, None, cell + 1]
        density = 6 * u * (1 - u) * density + (1 - u) * (1 - 3 * u) * left + u * (3 * u - 2) * right
    pieces = _terms(firm, t, density * (_WEIGHTS[:, None] * half)).sum(axis=1)
    sums = np.cumsum(np.pad(pieces, ((0, 0), (1, 0))), axis=1)
    sums = sums[:, np.searchsorted(cuts, np.minimum(ends, times[-1]))]
    if len(dated := np.flatnonzero(lengths == 0)):
        atoms = np.pad(_terms(firm, times[dated], changes[:, dated]), ((0, 0), (1, 0)))
        sums += np.cumsum(atoms, axis=1)[:, np.searchsorted(times[dated], ends + SAME_TIME)]
    return np.asarray(sums)


def _terms(firm: Firm, t: Array, outcome: Array) -> Array:
    """What is summed for each field of `EarlyDefaults`."""
    mass, paid, squared = outcome
    discount = firm.discount_factors(t)
    return np.array(
        [mass, paid, squared, t * mass, discount * paid, discount * mass, discount * t * mass]
    )
