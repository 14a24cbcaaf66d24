"""The law of default: what a method yields, and what every instrument is priced on."""

from collections.abc import Sequence
from typing import NamedTuple

from engine.numerics.arrays import Array
from engine.numerics.quadrature import Integrand
from engine.spec.requests import SAME_TIME
from engine.structural.model.firm import Firm
from engine.structural.model.recovery import NOTHING, Outcome


class DefaultDensity(NamedTuple):
    """A formula's defaults, at the times delay + pace × v, for v from 0 to `length`."""

    values: Integrand  # of the three terms of an `Outcome`, in v
    length: float
    knots: Sequence[float]  # the v at which the density peaks or bends
    delay: float = 0.0
    pace: float = 1.0
    noise: float = 0.0  # the absolute error of the density's integral


class DefaultTable(NamedTuple):
    """A grid's defaults: the three terms of an `Outcome` over τ ≤ t, for each t in `times`.

    The times start at 0, where the terms are 0, and never fall; one that is repeated holds the
    defaults on that very date. Between two times the terms are linear, or cubic given `rates`.
    """

    times: Array
    cumulative: Array  # by term and time
    rates: Array | None = None  # its derivative in time


class DefaultLaw(NamedTuple):
    """How the firm defaults up to a horizon: by the covenant, and then at the bond's maturity."""

    final: Outcome = NOTHING  # read only if the horizon is the maturity
    density: DefaultDensity | None = None
    atom: Outcome = NOTHING  # a covenant default on one sure date
    atom_time: float = 0.0
    survival: float | None = None  # of the covenant, if found apart from the rest: a check
    forward: Outcome | None = None  # `final` under the forward measure, where that differs
    table: DefaultTable | None = None


def reaches_maturity(firm: Firm, horizon: float) -> bool:
    return horizon >= firm.maturity - SAME_TIME
