"""What every pricer does. Values are today's, for a notional of 1, in the product's currency."""

from collections.abc import Sequence
from typing import Any, ClassVar, Protocol

from engine.market.market import Market
from engine.numerics.arrays import Array


class Pricer(Protocol):
    """Values products of one kind, one currency and one class of debt, all at once."""

    batch_size: ClassVar[int]
    """How many products it prices in a small part of a second."""
    recovery_weight: ClassVar[float]
    """What a product gains at default for a recovery 1 higher. If positive, recovery is a floor."""
    products: Sequence[Any]

    def __init__(self, products: Sequence[Any], today: Market) -> None:
        """A pricer that needs a grid chooses it on today's market, and keeps it for any other."""

    def values(self, market: Market) -> Array:
        """The value of each product on the market's credit curve."""

    def spreads(self, values: Array, market: Market) -> Array:
        """The spread of each product that has that value, as a decimal a year; NaN if none."""

    def values_at(self, spreads: Array, market: Market) -> Array:
        """The value of each product at that spread: the inverse of `spreads`."""

    def recoveries(self, market: Market) -> Array:
        """The share of each product's principal that a default on the barrier recovers."""
