"""How long the induction will take: an estimate before it starts, and a count as it runs."""

import numpy as np

from engine.spec.problems import refuse
from engine.spec.process import LognormalJumps
from engine.structural.endogenous.law import sharp_moves
from engine.structural.model.firm import Model

_SECONDS_A_DATE = 0.01
_SECONDS_A_PAIR = 4e-5  # of a panel to fit and a polynomial piece under its integral
_SECONDS_A_PIECE = 2e-6  # under the integral at one point
_SMOOTH_PANELS = 20
_PANELS_A_STEP = 8

ADVICE = "use fewer payment dates, or more volatility if it is near 0"


class Meter:
    """A count of an induction's work.

    It stops an induction that outruns its estimate. It counts, so load cannot change an answer.
    """

    def __init__(self, seconds: float, pieces: int = 0) -> None:
        self._seconds, self.pieces = seconds, pieces

    def spend(self, pieces: int) -> None:
        self.pieces += pieces
        if self.pieces * _SECONDS_A_PIECE > self._seconds:
            raise refuse(
                "bond.coupon_frequency",
                f"the induction used up its share of the work limit, {self._seconds:.3g} s; "
                + ADVICE,
            )


def seconds_a_date(model: Model) -> float:
    """Seconds on one core for both runs to step back one payment date, on average.

    With little volatility each later boundary leaves a step in the values, and each step takes
    panels of its own. This counts them all, although many fall below a boundary and are cut off.
    """
    dates, jumps = len(model.schedule.times), model.jumps
    period = model.maturity / dates
    spacing = abs(model.drift * period) + 2 * max(model.schedule.coupons)
    ages = period * np.linspace(1, dates / 2 + 1, 5)
    _, falls, widths = sharp_moves(model.volatility, jumps, ages)
    apart = np.minimum(spacing / np.maximum(2.5 * widths, 1e-100), _PANELS_A_STEP)
    panels = _SMOOTH_PANELS + (dates - 1) / 2 * np.where(widths, apart, 1).sum() / len(ages)

    peaks = len(sharp_moves(model.volatility, jumps, ages[:1])[0])
    pieces = _SMOOTH_PANELS / 2 + peaks * (_PANELS_A_STEP if model.volatility else 1)
    if jumps and not (isinstance(jumps, LognormalJumps) and not jumps.log_std and falls.any()):
        pieces += panels  # a jump may land on any of them
    elif not model.volatility:
        pieces *= 3  # point masses are slower to sum
    return float(_SECONDS_A_DATE + _SECONDS_A_PAIR * (panels if dates > 1 else 1) * pieces)
