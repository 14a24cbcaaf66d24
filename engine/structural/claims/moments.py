"""The expectations that a method computes, per unit of face. Every result follows from them."""

from typing import NamedTuple


class BondMoments(NamedTuple):
    """A bond's price, and the moments of its default.

    D is the indicator of default, R the undiscounted recovery before tax, τ the time.
    """

    price: float
    default: float  # E[D]
    early_default: float
    recovery: float  # E[R D]
    recovery_squared: float  # E[R² D]
    default_time: float  # E[τ D]


class SwapMoments(NamedTuple):
    protection: float
    annuity: float
    default: float  # by the swap's maturity
