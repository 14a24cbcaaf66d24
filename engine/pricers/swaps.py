"""The pricer of credit default swaps."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from engine.market.market import Market
from engine.numerics.arrays import Array
from engine.pricers.flat_swaps import FlatSwaps, SwapLegs
from engine.pricers.legs import legs_of
from engine.products.swaps import MOST_RECOVERY, ResolvedSwap


class SwapPricer:
    """To its buyer, a swap is worth its protection less its premiums.

    Its spread is the quoted spread or, if it is undated, the par spread. At another spread its
    value changes as it would under one flat intensity, as in the ISDA standard model.
    """

    batch_size: ClassVar[int] = 1000
    recovery_weight: ClassVar[float] = -1.0

    def __init__(self, products: Sequence[ResolvedSwap], today: Market) -> None:
        self.products, self._legs = products, legs_of(products)
        self._coupons = np.array([swap.coupon for swap in products])
        self._anchor: tuple[Market, Array, Array] | None = None

    def legs(self, market: Market) -> list[SwapLegs]:
        """Each swap's legs on the credit curve."""
        curve, (premiums, protection) = (
            market.curves[self._legs.currency],
            self._legs.values(market),
        )
        rows = zip(protection.tolist(), premiums.tolist(), self.products, strict=True)
        return [
            SwapLegs(a, b, swap.accrued, curve.discount(swap.settlement)) for a, b, swap in rows
        ]

    def values(self, market: Market) -> Array:
        premiums, protection = self._legs.values(market)
        return np.asarray(protection - self._coupons * premiums)

    def spreads(self, values: Array, market: Market) -> Array:
        """Each swap's spread on the credit curve, on which it has that value."""
        return self._anchored(market)[0]

    def values_at(self, spreads: Array, market: Market) -> Array:
        return np.asarray(self._flat_values(spreads, market) + self._anchored(market)[1])

    def recoveries(self, market: Market) -> Array:
        return self._legs.recoveries(market)

    def flat(self, market: Market, most_recovery: float = 1.0) -> FlatSwaps:
        """The swaps under flat intensities. An undated one keeps the issuer's recovery."""
        rows = zip(self.products, self.recoveries(market).tolist(), strict=True)
        stated = [swap.recovery if swap.maturity_date else own for swap, own in rows]
        recoveries = [each and min(each, most_recovery) for each in stated]
        return FlatSwaps(self.products, recoveries, market.curves[self._legs.currency])

    def _flat_values(self, spreads: Array, market: Market) -> Array:
        coupons = np.maximum(np.nan_to_num(spreads), 0.0).tolist()
        flat = self.flat(market, MOST_RECOVERY).matching(coupons, [0.0] * len(coupons))
        found = zip(flat, self.products, strict=True)
        values = [legs.protection - swap.coupon * legs.premiums for legs, swap in found]
        return np.where(np.isnan(spreads), np.nan, values)

    def _anchored(self, market: Market) -> tuple[Array, Array]:
        """Each swap's spread, and its value less the one that a flat intensity gives at it."""
        if self._anchor is None or not market.has_curves_of(self._anchor[0]):
            own, coupons = self.legs(market), self._coupons.tolist()
            upfronts = [legs.upfront(coupon) for legs, coupon in zip(own, coupons, strict=True)]
            rows = zip(
                self.flat(market).matching(coupons, upfronts), own, self.products, strict=True
            )
            found = [(flat if s.maturity_date else legs).par_spread_bp for flat, legs, s in rows]
            spreads = np.array(found, dtype=float) / 1e4
            self._anchor = market, spreads, self.values(market) - self._flat_values(spreads, market)
        return self._anchor[1:]
