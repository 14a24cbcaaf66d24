"""The pricer of bonds without calls or puts: fixed, stepped or floating, whole or sinking."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from engine.market.discount import DiscountCurve
from engine.market.firm_clock import Steps
from engine.market.market import Market
from engine.numerics.arrays import Array
from engine.pricers.bond_kernels import RATE, fill_rates, fill_values
from engine.pricers.leg_kernels import AMOUNT, ON_DEFAULT, PAID, PROMISED
from engine.pricers.legs import Legs
from engine.products.bonds import ResolvedBond


class BondPricer:
    """A bond is worth the payments that it survives to, and its recovery at default.

    Its spread is the constant over the riskless short rate, from settlement on, at which it has
    that value free of default.
    """

    batch_size: ClassVar[int] = 5000
    recovery_weight: ClassVar[float] = 1.0
    bump: ClassVar[float] = 1e-4
    """The move of rates or spreads, either way, over which durations and convexity are taken."""

    def __init__(self, products: Sequence[ResolvedBond], today: Market) -> None:
        self.products, self.legs = products, Legs(products)
        self._present: tuple[DiscountCurve, Array, Array] | None = None
        self._settlements: Array | None = None
        if any(bond.settlement for bond in products):
            counts = [len(bond.times) for bond in products]
            self._settlements = np.repeat([bond.settlement for bond in products], counts)

    def values(self, market: Market) -> Array:
        return self.bullet_values(market)

    def values_under(self, market: Market, intensities: Array) -> Array:
        """A row of `values` for each row of intensities on the background's tenors."""
        if type(self) is BondPricer:
            legs = self.legs.values_under(market, intensities)
            return np.asarray(legs[PROMISED] + legs[ON_DEFAULT])
        credit, tenors = market.credit, market.credit.background.tenors
        curves = (credit._replace(background=Steps(tenors, row)) for row in intensities)
        return np.array([self.values(market.on(curve)) for curve in curves])

    def spreads(self, values: Array, market: Market) -> Array:
        return self.z_spreads(values, market)

    def values_at(self, spreads: Array, market: Market) -> Array:
        values = np.empty(len(spreads))
        fill_values(values, *self._present_values(market), self.legs.terms, spreads)
        return values

    def recoveries(self, market: Market) -> Array:
        return self.legs.recoveries(market)

    def spread_durations(self, spreads: Array, values: Array, market: Market) -> Array:
        """−∂ ln value / ∂ spread of each bond, which has that value at that spread."""
        down, up = (self.values_at(spreads + move, market) for move in (-self.bump, self.bump))
        return np.asarray((down - up) / (2 * self.bump * values))

    def grid_errors(self, market: Market) -> Array | None:
        """The estimated error of each of `values`; None where they are exact."""
        return None

    def bullet_values(self, market: Market) -> Array:
        """The value of each bond if it had no calls or puts."""
        legs = self.legs.values_under(market, market.credit.background.values[None])
        return np.asarray(legs[PROMISED, 0] + legs[ON_DEFAULT, 0])

    def z_spreads(self, values: Array, market: Market) -> Array:
        """The spread of each bond of that value if it had no calls or puts."""
        return np.asarray(self.rates(*self._present_values(market), values)[RATE])

    def rates(self, times: Array, amounts: Array, values: Array) -> Array:
        """The rows `RATE` and `DURATION` at which each bond's amounts have its value."""
        found = np.empty((2, len(values)))
        fill_rates(found, times, amounts, self.legs.terms, values)
        return found

    def after_settlement(self, payments: Array) -> Array:
        """The time from settlement to each payment."""
        times: Array = payments[PAID]
        return times if self._settlements is None else times - self._settlements

    def _present_values(self, market: Market) -> tuple[Array, Array]:
        """The time from settlement to each payment, and the payment's riskless value today."""
        curve = market.curves[self.legs.currency]
        if self._present is None or self._present[0] is not curve:
            payments = self.legs.payments(curve)
            values = payments[AMOUNT] * np.exp(curve.log_discounts(payments[PAID]))
            self._present = curve, self.after_settlement(payments), values
        return self._present[1:]
