"""An issuer's credit quotes: what each says an instrument is worth, and the model's answer."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from engine.fitting import bootstrap
from engine.market.curves import DefaultCurve, RisklessCurve, room_for_cells
from engine.numerics.arrays import Array
from engine.numerics.yields import implied_spread
from engine.pricers.contracts import Contract, batch_of, contract_of
from engine.pricers.conventions import FlatSwaps, SwapLegs
from engine.spec.issuer import IssuerRequest
from engine.spec.issuer_instruments import MarketBond, MarketCds
from engine.spec.problems import refuse

BOND, QUOTED, UPFRONT, PAR = "clean_price_per_100", "quoted_spread_bp", "upfront", "par_spread_bp"

_SAME_VALUE = 1e-13  # less is rounding


class CreditQuote(NamedTuple):
    place: int  # among the request's quotes
    path: str  # within `market`
    field: str  # that holds the price
    price: float
    contract: Contract
    recovery: float | None
    coupon: float  # a swap's, as a decimal

    @property
    def name(self) -> str:
        return f"{self.path}.{self.field}"


def credit_quotes(request: IssuerRequest, riskless: RisklessCurve) -> "CreditQuotes | None":
    quotes = [
        _quote(place, path, terms, request)
        for place, (path, terms) in enumerate(request.credit_quotes())
    ]
    return CreditQuotes(quotes, riskless) if quotes else None


def _quote(
    place: int, path: str, terms: MarketCds | MarketBond, request: IssuerRequest
) -> CreditQuote:
    contract = contract_of(terms, request.valuation_date)
    if isinstance(terms, MarketBond):
        field, coupon = BOND, 0.0
    else:
        field = QUOTED if terms.quoted_spread_bp else PAR if terms.par_spread_bp else UPFRONT
        coupon = terms.coupon_bp / 1e4
    price = getattr(terms, field)
    return CreditQuote(place, path, field, price, contract, terms.recovery_rate, coupon)


class CreditQuotes:
    """The quotes in order of maturity. Every list here is in that order."""

    def __init__(self, quotes: Sequence[CreditQuote], riskless: RisklessCurve) -> None:
        self.quotes = quotes = sorted(quotes, key=lambda quote: quote.contract.maturity)
        self.riskless = riskless
        self.batch = batch_of([q.contract for q in quotes], [q.recovery for q in quotes])
        riskless.require_in_range(self.batch.horizon)
        self.tenors = self.batch.tenors
        self._discounts = [riskless.discount(quote.contract.settlement) for quote in quotes]
        self._quoted = [i for i, quote in enumerate(quotes) if quote.field == QUOTED]

    @property
    def segments(self) -> list[int]:
        """The place of each quote's maturity among the `tenors`."""
        return list((np.searchsorted(self.tenors, self.batch.maturities, "right") - 1).tolist())

    def at_prices(self, prices: Sequence[float]) -> "CreditQuotes":
        pairs = zip(self.quotes, prices, strict=True)
        return CreditQuotes([quote._replace(price=price) for quote, price in pairs], self.riskless)

    def _flat(self, places: Sequence[int]) -> FlatSwaps:
        quotes = [self.quotes[i] for i in places]
        return FlatSwaps([q.contract for q in quotes], [q.recovery for q in quotes], self.riskless)

    @cached_property
    def _flat_quoted(self) -> FlatSwaps:
        return self._flat(self._quoted)

    @cached_property
    def targets(self) -> Array:
        return self.targets_after(0.0)

    def targets_after(self, rise_bp: float) -> Array:
        """The bootstrap's targets, with that added to every spread and every bond's yield."""
        upfronts, columns = self._upfronts(rise_bp), []
        for i, quote in enumerate(self.quotes):
            contract = quote.contract
            if quote.field == BOND:
                price, slope = self._price_and_slope(quote)
                columns.append((1.0, price + rise_bp * slope, 1 / slope, 0.0, 0.0))
            else:
                coupon = (quote.price + rise_bp) / 1e4 if quote.field == PAR else quote.coupon
                value = (upfronts.get(i, 0.0) - coupon * contract.accrued) * self._discounts[i]
                columns.append((-coupon, value, 1e4 / contract.maturity, 0.0, 0.0))
        return np.array(list(zip(*columns, strict=True)))

    def _price_and_slope(self, bond: CreditQuote) -> tuple[float, float]:
        """The full price, and its change for 1 bp of yield."""
        contract = bond.contract
        price = bond.price / 100 + contract.accrued
        if price <= 0:
            raise refuse(f"market.{bond.name}", "must exceed the interest owed back ex-coupon")
        logs = [math.log(amount) if amount else -math.inf for amount in contract.amounts]
        _, duration = implied_spread(contract.paid, logs, price)
        return price, -price * duration / 1e4

    def _upfronts(self, rise_bp: float) -> dict[int, float]:
        """Of the quotes that are not par spreads. An upfront rises with its quoted spread."""
        quotes = self.quotes
        upfronts = {i: quote.price for i, quote in enumerate(quotes) if quote.field == UPFRONT}
        if upfronts and rise_bp:
            flat, coupons = self._flat([*upfronts]), [quotes[i].coupon for i in upfronts]
            before = flat.matching(coupons, [*upfronts.values()])
            spreads = [((legs.par_spread_bp or 0.0) + rise_bp) / 1e4 for legs in before]
            after = flat.matching(spreads, [0.0] * len(spreads))
            for i, coupon, old, new in zip([*upfronts], coupons, before, after, strict=True):
                upfronts[i] += new.upfront(coupon) - old.upfront(coupon)
        if self._quoted:
            coupons = [quotes[i].coupon for i in self._quoted]
            found = self._flat_quoted.upfronts(
                coupons, [quotes[i].price + rise_bp for i in self._quoted]
            )
            for i, upfront in zip(self._quoted, found, strict=True):
                if upfront is None:
                    raise refuse(f"market.{quotes[i].name}", "is out of reach at its recovery_rate")
                upfronts[i] = upfront
        return upfronts

    def unknowns(self) -> Array:
        """A start for `match`: no guess, and no intensity below 0."""
        return np.zeros((bootstrap.UNKNOWN_ROWS, len(self.tenors)))

    def match(self, law: Array, on_barrier: float, unknowns: Array, targets: Array) -> Array:
        """Improve the `unknowns` until the targets are met, and return their intensities."""
        batch, room = self.batch, room_for_cells(law, self.riskless, self.tenors)
        curve = (law, self.riskless.rows, self.tenors, on_barrier)
        bootstrap.fill_intensities(
            unknowns, room, room, *curve, batch.payments, batch.terms, targets, False
        )
        return np.asarray(unknowns[bootstrap.INTENSITY].copy())

    def on(self, curve: DefaultCurve) -> tuple[list[float | None], list[float]]:
        """The model's price of each quote, in its own unit, and the gap in basis points."""
        legs = curve.legs(self.batch, self.riskless).tolist()
        prices: list[float | None] = []
        gaps, upfronts = [], {}
        rows = zip(self.quotes, self._discounts, *legs, *self.targets.tolist(), strict=True)
        for i, (quote, discount, promised, on_default, multiple, value, scale, *_) in enumerate(
            rows
        ):
            miss = multiple * promised + on_default - value
            gaps.append(scale * miss)
            if quote.field == BOND:
                prices.append(100 * (promised + on_default - quote.contract.accrued))
            elif quote.field == QUOTED and abs(miss) < _SAME_VALUE:  # one upfront, one spread
                prices.append(quote.price)
            else:
                swap = SwapLegs(on_default, promised, quote.contract.accrued, discount)
                prices.append(
                    swap.par_spread_bp if quote.field == PAR else swap.upfront(quote.coupon)
                )
                if quote.field == QUOTED:
                    upfronts[i] = swap.upfront(quote.coupon)
        if upfronts:
            coupons = [self.quotes[i].coupon for i in upfronts]
            spreads = self._flat([*upfronts]).quoted_spreads_bp(coupons, [*upfronts.values()])
            for i, spread in zip(upfronts, spreads, strict=True):
                prices[i] = spread
        for i, (quote, price) in enumerate(zip(self.quotes, prices, strict=True)):
            if quote.field in (PAR, QUOTED):
                gaps[i] = math.copysign(math.inf, gaps[i]) if price is None else price - quote.price
        return prices, gaps
