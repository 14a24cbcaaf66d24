"""The market's ways to state a swap's price: par spread, upfront and quoted spread.

A quoted spread stands for the upfront under the one flat intensity that makes it the par spread
(the ISDA standard model). Premium accrued before tomorrow is paid back with the upfront.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.market.credit import NO_STRUCTURAL_DEFAULT
from engine.market.discount import DiscountCurve
from engine.numerics.arrays import Array
from engine.pricers import bootstrap
from engine.pricers.leg_kernels import RECOVERY
from engine.pricers.legs import cell_workspace, legs_of
from engine.products.swaps import ResolvedSwap
from engine.spec.cds_quote import STANDARD_RECOVERY

_NO_ANNUITY = 1e-12  # less is rounding
_SAME_UPFRONT = 1e-10


class SwapLegs(NamedTuple):
    """Today's values of a swap's legs, for a notional of 1."""

    protection: float
    premiums: float  # of 1 a year, the whole of the first among them
    accrued: float  # of that first premium
    discount: float  # to the day on which the upfront is paid

    @property
    def annuity(self) -> float:
        annuity = self.premiums - self.accrued * self.discount
        return annuity if annuity > _NO_ANNUITY else 0.0

    @property
    def par_spread_bp(self) -> float | None:
        return 1e4 * self.protection / annuity if (annuity := self.annuity) else None

    def upfront(self, coupon: float) -> float:
        return (self.protection - coupon * self.premiums) / self.discount + coupon * self.accrued

    def gives(self, coupon: float, upfront: float) -> bool:
        """Whether the swap has that upfront at that coupon, but for rounding."""
        size = max(1.0, self.protection, coupon * self.premiums)
        return abs(self.upfront(coupon) - upfront) < _SAME_UPFRONT * size


class FlatSwaps:
    """Swaps that are each priced under a flat intensity of their own."""

    def __init__(
        self,
        swaps: Sequence[ResolvedSwap],
        recoveries: Sequence[float | None],
        curve: DiscountCurve,
    ) -> None:
        self._recoveries = [STANDARD_RECOVERY if own is None else own for own in recoveries]
        self._swaps, self._legs, self._curve = swaps, legs_of(swaps), curve
        self._terms = self._legs.terms.copy()
        self._terms[:, RECOVERY] = self._recoveries
        self._settlements = [(swap.accrued, curve.discount(swap.settlement)) for swap in swaps]
        self._unknowns: Array | None = None

    def matching(self, coupons: Sequence[float], upfronts: Sequence[float]) -> list[SwapLegs]:
        """The legs under the intensity that gives each upfront, or that comes closest."""
        law, curve, count = NO_STRUCTURAL_DEFAULT, self._curve, len(coupons)
        targets, legs = np.ones((bootstrap.TARGET_ROWS, count)), np.empty((2, count))
        swaps = zip(coupons, upfronts, self._settlements, strict=True)
        targets[bootstrap.MULTIPLE] = [-coupon for coupon in coupons]
        targets[bootstrap.VALUE] = [(u - c * accrued) * paid for c, u, (accrued, paid) in swaps]
        if self._unknowns is None:  # later calls start from the last answer
            self._unknowns = np.zeros((bootstrap.UNKNOWN_ROWS, count))
            terms = zip(coupons, upfronts, self._swaps, self._recoveries, strict=True)
            self._unknowns[bootstrap.INTENSITY] = [
                min((c + u / swap.maturity) * swap.accrual / max(1 - recovery, 0.01), 10.0)
                for c, u, swap, recovery in terms
            ]
        maturities, payments = self._legs.maturities, self._legs.payments(curve)
        workspace = cell_workspace(law, curve, maturities[:1])
        default = (law, curve.rows, maturities, 0.0)
        bootstrap.fill_intensities(
            self._unknowns, legs, workspace, *default, payments, self._terms, targets, True
        )
        found = zip(*legs.tolist(), self._settlements, strict=True)
        return [SwapLegs(protection, premiums, *rest) for premiums, protection, rest in found]

    def upfronts(self, coupons: Sequence[float], spreads_bp: Sequence[float]) -> list[float | None]:
        """The upfront of each quoted spread; None where no intensity gives that spread."""
        spreads = [spread / 1e4 for spread in spreads_bp]
        found = zip(self.matching(spreads, [0.0] * len(spreads)), coupons, spreads, strict=True)
        return [
            legs.upfront(coupon) if legs.gives(spread, 0.0) else None
            for legs, coupon, spread in found
        ]

    def quoted_spreads_bp(
        self, coupons: Sequence[float], upfronts: Sequence[float]
    ) -> list[float | None]:
        """The quoted spread of each upfront; None where no intensity gives that upfront."""
        found = zip(self.matching(coupons, upfronts), coupons, upfronts, strict=True)
        return [
            legs.par_spread_bp if legs.gives(coupon, upfront) else None
            for legs, coupon, upfront in found
        ]
