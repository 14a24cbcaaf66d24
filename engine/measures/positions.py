"""One issuer's holdings in batches, and the change of each one's value between two markets."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from engine.market.market import Market
from engine.measures.holdings import Holding
from engine.measures.revaluation import Batch, MarkedBatch
from engine.numerics.arrays import Array
from engine.numerics.errors import DeclinedError
from engine.pricers.bonds import BondPricer
from engine.replay import Replay


class FiniteDifference(NamedTuple):
    """A figure that is `scale` × (the value on one market − the value on another)."""

    after: Market
    before: Market
    scale: float = 1.0


class Part(NamedTuple):
    """A batch, and the place of each of its products' holdings."""

    batch: Batch
    places: list[int]
    is_coupons: bool  # the seller's coupons of those holdings, and not their products


class Positions:
    """Holdings on today's market. Arrays have an item for each, in money of the base currency."""

    def __init__(self, holdings: Sequence[Holding], today: Market, replay: Replay) -> None:
        self.holdings, self.today = holdings, today
        self.sizes = np.array([each.position.notional * each.exchange_rate for each in holdings])
        groups: dict[tuple[object, ...], list[int]] = {}
        for place, holding in enumerate(holdings):
            product, marked = holding.product, holding.mark is not None
            key = holding.pricer, marked, False, product.currency, product.seniority
            groups.setdefault(key, []).append(place)
            if holding.coupons:
                groups.setdefault((BondPricer, False, True, product.currency), []).append(place)
        self.parts: list[Part] = []
        for (_, _, is_coupons, *_), places in groups.items():
            size = holdings[places[0]].pricer.batch_size
            for first in range(0, len(places), size):
                self._add(places[first : first + size], bool(is_coupons), replay)

    def _add(self, places: list[int], is_coupons: bool, replay: Replay) -> None:
        holdings, name = [self.holdings[place] for place in places], f"batch {len(self.parts)}"
        if is_coupons:
            coupons = [holding.coupons for holding in holdings if holding.coupons]
            batch = Batch(BondPricer(coupons, self.today), self.today, replay, name)
        else:
            pricer = holdings[0].pricer([holding.product for holding in holdings], self.today)
            if marks := [holding.mark for holding in holdings if holding.mark]:
                batch = MarkedBatch(pricer, self.today, replay, name, marks)
            else:
                batch = Batch(pricer, self.today, replay, name)
        self.parts.append(Part(batch, places, is_coupons))

    def each(self, figure: Callable[[Batch], Array], *, coupons: bool = True) -> Array:
        """A figure of each holding for a notional of 1, with or without its seller's coupons."""
        if len(self.parts) == 1:
            return figure(self.parts[0].batch)
        figures = np.zeros(len(self.holdings))
        for batch, places, is_coupons in self.parts:
            if coupons or not is_coupons:
                figures[places] += figure(batch)
        return figures

    def changes(self, name: str, difference: Callable[[bool], FiniteDifference | None]) -> Array:
        """A finite difference of each holding's value; NaN where there is none.

        `difference` gives the markets for marked holdings, or for the others. It is called only
        if need be, and a DeclinedError from it or from a pricer counts as no difference.
        """

        def of_batch(batch: Batch) -> Array:
            try:
                if markets := difference(isinstance(batch, MarkedBatch)):
                    after, before, scale = markets
                    change = batch.values_on(after) - batch.values_on(before)
                    return change if scale == 1 else change * scale
            except DeclinedError:
                pass
            return np.full(len(batch.pricer.products), np.nan)

        changes = self.each(lambda batch: batch.once(name, lambda: of_batch(batch)))
        return np.asarray(changes * self.sizes + 0.0)
