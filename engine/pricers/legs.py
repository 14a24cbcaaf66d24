"""The payments of bonds and swaps as flat arrays, and the value of their two legs on a market."""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from engine.market.cells import COLUMNS
from engine.market.discount import DiscountCurve
from engine.market.market import Market
from engine.numerics.arrays import Array
from engine.pricers import leg_kernels as layout
from engine.products.bonds import ResolvedBond
from engine.products.swaps import ResolvedSwap
from engine.spec.requests import SAME_TIME

_FEW = 16


class Legs:
    """Products of one currency and one class of debt, laid out as `leg_kernels` describes."""

    def __init__(self, products: Sequence[ResolvedBond | ResolvedSwap]) -> None:
        self.currency, self.seniority = products[0].currency, products[0].seniority
        terms: list[float] = []
        earned, paid, amounts, own_times = (list[float]() for _ in range(4))
        for product in products:
            first, recovery = len(paid), product.recovery
            earned += product.earned
            paid += product.times
            amounts += product.amounts
            own_times += product.own_times
            repays = first if product.periods else len(paid) - 1
            terms += (first, len(paid), repays, earned[-1], -1.0 if recovery is None else recovery)
            terms += (product.accrual, *product.default_payment)
        self.terms = np.array(terms).reshape(len(products), -1)
        self.maturities = self.terms[:, layout.MATURITY].copy()
        self.horizon: float = max(terms[layout.MATURITY :: self.terms.shape[1]])
        self._fixed = np.zeros((layout.PAYMENT_ROWS, len(paid)))
        self._fixed[layout.PAID], self._fixed[layout.AMOUNT] = paid, amounts
        self._fixed[layout.EARNED] = self._fixed[layout.PAID] if earned == paid else earned
        self._fixed[layout.OWN_TIME] = own_times
        self._floating = self._add_periods(products)

    def _add_periods(self, products: Sequence[ResolvedBond | ResolvedSwap]) -> Array | None:
        """Fill in the face outstanding. Gives each floating coupon's index, start and face."""
        floating, first = list[tuple[float, float, float]](), 0
        for product in products:
            if periods := product.periods:
                later = periods.outstanding[1:]
                self._fixed[layout.REMAINING, first : first + len(later)] = later
                if periods.floats[-1]:
                    rows = enumerate(zip(periods.starts, periods.outstanding, strict=True))
                    floating += [(first + k, *row) for k, row in rows if periods.floats[k]]
            first += len(product.times)
        return np.array(floating).T.copy() if floating else None

    @property
    def floats(self) -> bool:
        """Whether any amount depends on the discount curve."""
        return self._floating is not None

    def payments(self, curve: DiscountCurve) -> Array:
        """The payments, with each floating coupon at its expectation, P(start) / P(end) − 1."""
        if self._floating is None:
            return self._fixed
        places, starts, faces = self._floating
        payments, places = self._fixed.copy(), places.astype(int)
        growth = curve.log_discounts(starts) - curve.log_discounts(payments[layout.PAID, places])
        payments[layout.AMOUNT, places] += faces * np.expm1(growth)
        return payments

    def values(self, market: Market) -> Array:
        """The rows `PROMISED` and `ON_DEFAULT`, with a column for each product."""
        return self.values_under(market, market.credit.background.values[None])[:, 0]

    def values_under(self, market: Market, intensities: Array) -> Array:
        """Those two, each with a row for each row of intensities on the background's tenors."""
        credit, curve = market.credit, market.curves[self.currency]
        law, tenors = credit.law(self.horizon, self.seniority), credit.background.tenors
        legs = np.empty((2, len(intensities), len(self.terms)))
        default = (law, curve.rows, tenors, intensities, credit.recoveries[self.seniority])
        products = (self.payments(curve), self.terms, self.horizon)
        layout.fill_legs(legs, cell_workspace(law, curve, tenors), *default, *products)
        return legs

    def recoveries(self, market: Market) -> Array:
        """Each product's own recovery, or else that of its class on the barrier."""
        own = self.terms[:, layout.RECOVERY]
        return np.where(own < 0, market.credit.recoveries[self.seniority], own)

    @cached_property
    def tenors(self) -> Array:
        """The distinct maturities, of products that are in order of maturity."""
        return distinct_times(self.maturities.tolist())


def distinct_times(times: Sequence[float]) -> Array:
    """Times that are in order, without those that repeat the one before."""
    distinct: list[float] = []
    for t in times:
        if not distinct or t > distinct[-1] + SAME_TIME:
            distinct.append(t)
    return np.array(distinct)


def cell_workspace(law: Array, curve: DiscountCurve, tenors: Array) -> Array:
    """An array large enough for the cells of that law, discount curve and background."""
    return np.empty((len(law) + len(curve.rows) + len(tenors), COLUMNS))


def legs_of(products: Sequence[ResolvedBond | ResolvedSwap]) -> Legs:
    """The products' legs. A few swaps are laid out once, since a book's issuers quote the same."""
    if len(products) <= _FEW and all(type(product) is ResolvedSwap for product in products):
        return _shared_legs(tuple(products))
    return Legs(products)


_shared_legs = lru_cache(maxsize=64)(Legs)
