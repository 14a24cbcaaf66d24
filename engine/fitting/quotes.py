"""An issuer's credit quotes: what each says an instrument is worth, and the model's answer."""

import math
from collections.abc import Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from engine.fitting.sequential import least_intensity
from engine.market.credit import CreditCurve
from engine.market.firm_clock import Steps
from engine.market.market import Market
from engine.numerics.arrays import Array
from engine.pricers import bootstrap
from engine.pricers.bond_kernels import DURATION
from engine.pricers.bonds import BondPricer
from engine.pricers.flat_swaps import FlatSwaps, SwapLegs
from engine.pricers.leg_kernels import AMOUNT, ON_DEFAULT, PROMISED
from engine.pricers.legs import cell_workspace, distinct_times, legs_of
from engine.pricers.registry import bond_pricer
from engine.products.bonds import ResolvedBond, resolve_bond
from engine.products.currencies import curve_name
from engine.products.swaps import MOST_RECOVERY, ResolvedSwap, resolve_swap, undated_swap
from engine.spec.issuer import IssuerRequest
from engine.spec.issuer_instruments import MarketBond, MarketCds
from engine.spec.problems import refuse
from engine.spec.requests import SAME_TIME

BOND, QUOTED, UPFRONT, PAR = "clean_price_per_100", "quoted_spread_bp", "upfront", "par_spread_bp"
SMALL_RISE_BP = 0.01
"""Rates and quotes enter values smoothly, so a move this small to one side gives a derivative."""

_SAME_VALUE = 1e-13  # less is rounding


class CreditQuote(NamedTuple):
    """One swap or bond with its market price."""

    place: int  # among the request's quotes
    path: str  # within `market`
    field: str  # that holds the price
    price: float
    product: ResolvedBond | ResolvedSwap

    @property
    def name(self) -> str:
        return f"{self.path}.{self.field}"


def credit_quotes(request: IssuerRequest, market: Market) -> "CreditQuotes | None":
    """The request's quotes; None if it has none."""
    given = enumerate(request.credit_quotes())
    quotes = [_quote(place, path, terms, request, market) for place, (path, terms) in given]
    return CreditQuotes(quotes, market) if quotes else None


def _quote(
    place: int, path: str, terms: MarketCds | MarketBond, request: IssuerRequest, market: Market
) -> CreditQuote:
    currency = curve_name(terms.currency, request)
    if isinstance(terms, MarketBond):
        bond = resolve_bond(terms, request, currency).accruing(market.curves[currency].discount)
        return CreditQuote(place, path, BOND, terms.clean_price_per_100, bond)
    field = QUOTED if terms.quoted_spread_bp else PAR if terms.par_spread_bp else UPFRONT
    swap = resolve_swap(terms, request, currency)
    return CreditQuote(place, path, field, getattr(terms, field), swap)


def knots_as_quotes(market: Market) -> "CreditQuotes | None":
    """The par spreads that the market's credit curve gives to the tenors of its background."""
    credit = market.credit
    terms = 0.0, min(credit.recovery_on_barrier(), MOST_RECOVERY), None, next(iter(market.curves))
    swaps = [undated_swap(t, *terms) for t in credit.background.tenors.tolist()]
    quotes = [CreditQuote(i, f"knots.{i}", PAR, 0.0, swap) for i, swap in enumerate(swaps)]
    return CreditQuotes(quotes, market).as_priced_on(credit)


class CreditQuotes:
    """The quotes in order of maturity. Every list here is in that order."""

    def __init__(self, quotes: Sequence[CreditQuote], market: Market) -> None:
        self.quotes = quotes = sorted(quotes, key=lambda quote: quote.product.maturity)
        self._market, products = market, [quote.product for quote in quotes]
        self._curves = [market.curves[product.currency] for product in products]
        self.horizon = products[-1].maturity
        for curve in set(self._curves):
            curve.require_in_range(self.horizon)
        pairs = zip(self._curves, products, strict=True)
        self._discounts = [curve.discount(product.settlement) for curve, product in pairs]
        self._bonds = {
            i: bond_pricer(product)([product], market)
            for i, product in enumerate(products)
            if isinstance(product, ResolvedBond)
        }
        alike = len({(product.currency, product.seniority) for product in products}) == 1
        plain = all(type(pricer) is BondPricer for pricer in self._bonds.values())
        # Quotes without options, on one curve and in one class, share the compiled bootstrap.
        self._legs = legs_of(products) if alike and plain else None
        maturities = [product.maturity for product in products]
        self.tenors = self._legs.tenors if self._legs else distinct_times(maturities)
        self._flats: dict[tuple[int, ...], FlatSwaps] = {}

    @property
    def has_options(self) -> bool:
        return any(type(pricer) is not BondPricer for pricer in self._bonds.values())

    @cached_property
    def segments(self) -> list[int]:
        """The place of each quote's maturity among the `tenors`."""
        maturities = [quote.product.maturity for quote in self.quotes]
        return list((np.searchsorted(self.tenors, maturities, "right") - 1).tolist())

    def nearest(self, years: float) -> int:
        """The place of the tenor that is nearest to that time; the shorter, in a tie."""
        gaps = [abs(tenor - years) for tenor in self.tenors.tolist()]
        return next(k for k, gap in enumerate(gaps) if gap <= min(gaps) + SAME_TIME)

    def up_to(self, segment: int) -> "CreditQuotes":
        """The quotes that mature by that one of the `tenors`."""
        if segment + 1 == len(self.tenors):
            return self
        return CreditQuotes(self.quotes[: self.segments.index(segment + 1)], self._market)

    def as_priced_on(self, credit: CreditCurve) -> "CreditQuotes | None":
        """The same instruments at the prices that a curve gives them; None if one has none."""
        prices = self._prices(self._values(credit), None)
        pairs = zip(self.quotes, prices, strict=True)
        quotes = [quote._replace(price=price) for quote, price in pairs if price is not None]
        return CreditQuotes(quotes, self._market) if len(quotes) == len(prices) else None

    @cached_property
    def targets(self) -> Array:
        """What the bootstrap must match."""
        return self._targets_after(0.0)

    @cached_property
    def raised_targets(self) -> Array:
        """The same, with `SMALL_RISE_BP` added to every spread and every bond's yield."""
        assert self.targets is not None  # first, since each search starts from the one before
        return self._targets_after(SMALL_RISE_BP)

    def _targets_after(self, rise_bp: float) -> Array:
        upfronts, columns = self._upfronts(rise_bp), []
        for i, (_, _, field, price, product) in enumerate(self.quotes):
            if isinstance(product, ResolvedBond):
                value, slope = self._value_and_slope(i)
                columns.append((1.0, value + rise_bp * slope, 1 / slope, 0.0, 0.0))
            else:
                coupon = (price + rise_bp) / 1e4 if field == PAR else product.coupon
                value = (upfronts.get(i, 0.0) - coupon * product.accrued) * self._discounts[i]
                columns.append((-coupon, value, 1e4 / product.maturity, 0.0, 0.0))
        return np.array(list(zip(*columns, strict=True)))

    def _value_and_slope(self, i: int) -> tuple[float, float]:
        """A quoted bond's value, and its change for 1 bp of yield or, with options, of OAS."""
        quote, pricer, market = self.quotes[i], self._bonds[i], self._market
        value = np.array([(quote.price / 100 + quote.product.accrued) * self._discounts[i]])
        if value[0] <= 0:
            raise refuse(f"market.{quote.name}", "must exceed the interest owed back ex-coupon")
        if type(pricer) is BondPricer:
            payments = pricer.legs.payments(self._curves[i])
            times, price = pricer.after_settlement(payments), value / self._discounts[i]
            duration = pricer.rates(times, payments[AMOUNT], price)[DURATION]
        else:
            duration = pricer.spread_durations(pricer.spreads(value, market), value, market)
        if not duration[0] > 0:
            raise refuse(f"market.{quote.name}", "is a price that no spread gives this bond")
        return float(value[0]), float(-value[0] * duration[0] / 1e4)

    def _matching(
        self, places: Sequence[int], coupons: Sequence[float], upfronts: Sequence[float]
    ) -> list[SwapLegs]:
        """The legs of the swaps at those places, each under the flat intensity of that upfront."""
        found: dict[int, SwapLegs] = {}
        for curve in dict.fromkeys(self._curves[i] for i in places):
            own = [k for k, i in enumerate(places) if self._curves[i] is curve]
            key = tuple([places[k] for k in own])
            if key not in self._flats:
                swaps = [self._swap(i) for i in key]
                self._flats[key] = FlatSwaps(swaps, [swap.recovery for swap in swaps], curve)
            legs = self._flats[key].matching([coupons[k] for k in own], [upfronts[k] for k in own])
            found.update(zip(own, legs, strict=True))
        return [found[k] for k in range(len(places))]

    def _swap(self, i: int) -> ResolvedSwap:
        swap = self.quotes[i].product
        assert isinstance(swap, ResolvedSwap)
        return swap

    def _upfronts(self, rise_bp: float) -> dict[int, float]:
        """The upfronts of the swaps not quoted by par spread. Each rises with its quoted spread."""
        quotes = self.quotes
        upfronts = {i: quote.price for i, quote in enumerate(quotes) if quote.field == UPFRONT}
        if upfronts and rise_bp:
            places, coupons = [*upfronts], [self._swap(i).coupon for i in upfronts]
            before = self._matching(places, coupons, [*upfronts.values()])
            spreads = [((legs.par_spread_bp or 0.0) + rise_bp) / 1e4 for legs in before]
            after = self._matching(places, spreads, [0.0] * len(spreads))
            for i, coupon, old, new in zip(places, coupons, before, after, strict=True):
                upfronts[i] += new.upfront(coupon) - old.upfront(coupon)
        places = [i for i, quote in enumerate(quotes) if quote.field == QUOTED]
        spreads = [(quotes[i].price + rise_bp) / 1e4 for i in places]
        found = self._matching(places, spreads, [0.0] * len(places))
        for i, spread, legs in zip(places, spreads, found, strict=True):
            if not legs.gives(spread, 0.0):
                raise refuse(f"market.{quotes[i].name}", "is out of reach at its recovery_rate")
            upfronts[i] = legs.upfront(self._swap(i).coupon)
        return upfronts

    def unknowns(self) -> Array:
        """A start for `match`: no guess, and no intensity below 0."""
        return np.zeros((bootstrap.UNKNOWN_ROWS, len(self.tenors)))

    def match(self, credit: CreditCurve, unknowns: Array, targets: Array) -> Steps:
        """The background with which that curve meets the targets. It improves the `unknowns`."""
        intensities = unknowns[bootstrap.INTENSITY]
        if legs := self._legs:
            law, curve = credit.law(self.horizon, legs.seniority), self._curves[0]
            default = (law, curve.rows, self.tenors, credit.recoveries[legs.seniority])
            workspace, payments = cell_workspace(law, curve, self.tenors), legs.payments(curve)
            bootstrap.fill_intensities(
                unknowns, workspace, workspace, *default, payments, legs.terms, targets, False
            )
        else:
            for k, (guess, _, lowest) in enumerate(unknowns.T.tolist()):
                gap = partial(self._gap, credit, targets, intensities[:k], k)
                intensities[k] = least_intensity(gap, guess, lowest)
        return Steps(self.tenors, intensities.copy())

    def _gap(self, credit: CreditCurve, targets: Array, earlier: Array, k: int, h: float) -> float:
        """By how many basis points the quotes of the k-th tenor are missed at that intensity."""
        background = Steps(self.tenors[: k + 1], np.append(earlier, h))
        market, gap = self._market.on(credit._replace(background=background)), 0.0
        for i in (i for i, segment in enumerate(self.segments) if segment == k):
            promised, on_default = self._one_value(i, market)
            multiple, value, scale = targets[:3, i].tolist()
            gap += scale * (multiple * promised + on_default - value)
        return gap

    def _one_value(self, i: int, market: Market) -> tuple[float, float]:
        if i in self._bonds:
            return float(self._bonds[i].values(market)[0]), 0.0
        promised, on_default = legs_of([self.quotes[i].product]).values(market)[:, 0].tolist()
        return promised, on_default

    def _values(self, credit: CreditCurve) -> Array:
        """The rows `PROMISED` and `ON_DEFAULT`; of a bond, only their sum is sure."""
        market = self._market.on(credit)
        if self._legs:
            return self._legs.values(market)
        return np.array([self._one_value(i, market) for i in range(len(self.quotes))]).T

    def _prices(self, values: Array, misses: Sequence[float] | None) -> list[float | None]:
        """The model's price of each quote, in its own unit. A quote without a miss is its own."""
        prices: list[float | None] = []
        upfronts = {}
        rows = zip(self.quotes, self._discounts, *values.tolist(), strict=True)
        for i, ((_, _, field, price, product), discount, promised, on_default) in enumerate(rows):
            if isinstance(product, ResolvedBond):
                prices.append(100 * ((promised + on_default) / discount - product.accrued))
            elif field == QUOTED and misses and abs(misses[i]) < _SAME_VALUE:
                prices.append(price)  # one upfront has one spread
            else:
                legs = SwapLegs(on_default, promised, product.accrued, discount)
                prices.append(legs.par_spread_bp if field == PAR else legs.upfront(product.coupon))
                if field == QUOTED:
                    upfronts[i] = legs.upfront(product.coupon)
        for i, upfront in upfronts.items():
            swap = self._swap(i)
            flat = FlatSwaps([swap], [swap.recovery], self._curves[i])
            (prices[i],) = flat.quoted_spreads_bp([swap.coupon], [upfront])
        return prices

    def on(self, credit: CreditCurve) -> tuple[list[float | None], list[float]]:
        """The model's price of each quote, in its own unit, and the gap in basis points."""
        values, (multiples, targets, scales) = self._values(credit), self.targets[:3]
        misses = multiples * values[PROMISED] + values[ON_DEFAULT] - targets
        prices, gaps = self._prices(values, misses.tolist()), (scales * misses).tolist()
        for i, (quote, price) in enumerate(zip(self.quotes, prices, strict=True)):
            if quote.field in (PAR, QUOTED):
                gaps[i] = math.copysign(math.inf, gaps[i]) if price is None else price - quote.price
        return prices, gaps
