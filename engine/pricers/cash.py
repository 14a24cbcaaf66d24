"""Cash, and its pricer."""

from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from engine.market.market import Market
from engine.numerics.arrays import Array


class Cash(NamedTuple):
    """A unit of money today. It needs no curve."""

    currency: str | None = None
    seniority: str | None = None
    maturity: float = 0.0


class CashPricer:
    """Cash is worth 1 on any market, even one in which its issuer has defaulted."""

    batch_size: ClassVar[int] = 100_000
    recovery_weight: ClassVar[float] = 0.0

    def __init__(self, products: Sequence[Cash], today: Market) -> None:
        self.products = products

    def values(self, market: Market) -> Array:
        return np.ones(len(self.products))

    def spreads(self, values: Array, market: Market) -> Array:
        return np.zeros(len(self.products))

    def values_at(self, spreads: Array, market: Market) -> Array:
        return self.values(market)

    recoveries = values
