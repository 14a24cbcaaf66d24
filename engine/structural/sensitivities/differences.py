"""Differences of deterministic prices, with steps that shrink until the price is smooth on them."""

from collections.abc import Callable

from engine.spec.requests import PriceRequest
from engine.structural.sensitivities.report import Estimate
from engine.structural.sensitivities.stencils import Bumper

Price = Callable[[PriceRequest], float]
"""A bond's price in money. Raises DeclinedError."""

_SMOOTH = 1e-3  # the largest error of a difference, as a share of the derivative
_NEGLIGIBLE = 1e-5  # or as a share of the face, over the input's scale


def difference(bumper: Bumper, name: str, price: Price, share: float) -> Estimate | None:
    """The price's derivative by finite differences.

    None if no stencil fits. The stencils avoid known kinks; their errors show any other.
    """
    tried = []
    for stencil in bumper.stencils(name, share):
        tried.append(checked_estimate(bumper, name, *stencil.of(price)))
        if not tried[-1].rough:
            return tried[-1]
    return min(tried, key=lambda estimate: estimate.error, default=None)


def checked_estimate(bumper: Bumper, name: str, value: float, error: float) -> Estimate:
    small = error <= _SMOOTH * abs(value)
    negligible = error * bumper.scale(name) <= _NEGLIGIBLE * bumper.request.bond.face
    return Estimate(value, error, rough=not (small or negligible))
