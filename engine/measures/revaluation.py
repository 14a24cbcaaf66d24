"""Value a batch of positions on today's market and on any shifted one."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.market.market import Market, SpreadShift
from engine.numerics.arrays import Array
from engine.pricers.pricer import Pricer
from engine.replay import Replay


class Batch:
    """Products that share a pricer, valued on the issuer's credit curve, for a notional of 1.

    On a shifted market they take the firm and the rates together, and then the spread.
    """

    def __init__(self, pricer: Pricer, today: Market, replay: Replay, name: str) -> None:
        self.pricer, self.today, self._replay, self._name = pricer, today, replay, name

    def once(self, figure: str, compute: Callable[[], Any]) -> Array:
        """The array that `compute` gives, unless an earlier block of the job has found it."""
        return np.asarray(self._replay.once(f"{figure} of {self._name}", compute), dtype=float)

    @cached_property
    def model_values(self) -> Array:
        """Today's values on the credit curve."""
        return self.once("model values", lambda: self.pricer.values(self.today))

    @cached_property
    def model_spreads(self) -> Array:
        return self.once(
            "model spreads", lambda: self.pricer.spreads(self.model_values, self.today)
        )

    @property
    def values(self) -> Array:
        """Today's values."""
        return self.model_values

    @property
    def spreads(self) -> Array:
        """The spreads of those values."""
        return self.model_spreads

    def values_on(self, market: Market) -> Array:
        unmoved = market.has_curves_of(self.today)
        values = self.values if unmoved else self.pricer.values(market)
        if market.spread_shift is None or market.credit.in_default:
            return values
        spreads = self.spreads if unmoved else self.pricer.spreads(values, market)
        return self._after(market.spread_shift, spreads, values, market)[0]

    def _after(
        self, shift: SpreadShift, spreads: Array, values: Array, market: Market
    ) -> tuple[Array, NDArray[np.bool]]:
        """The values after a shift of their spreads, and where the floor has stopped them."""
        shifted = shift.of(spreads)
        # A product without a spread is worthless, or has no payment left to discount.
        moves = np.isfinite(spreads) & (shifted != spreads)
        after = np.where(
            moves, self.pricer.values_at(np.where(moves, shifted, 0.0), market), values
        )
        if not (shift.floored and self.pricer.recovery_weight > 0):
            return after, np.zeros(len(after), dtype=bool)
        floors = np.minimum(self.pricer.recoveries(market), values)
        return np.maximum(after, floors), after < floors


class MarkedBatch(Batch):
    """Bonds that are worth their marks.

    On a shifted market they move in three steps: the firm, on today's rates and at a constant
    basis; then the OAS; then the rates, at that OAS.
    """

    def __init__(
        self, pricer: Pricer, today: Market, replay: Replay, name: str, marks: Sequence[float]
    ) -> None:
        super().__init__(pricer, today, replay, name)
        self._marks = np.array(marks)

    @property
    def values(self) -> Array:
        return self._marks

    @cached_property
    def spreads(self) -> Array:
        return self.once("spreads", lambda: self.pricer.spreads(self._marks, self.today))

    @cached_property
    def bases(self) -> Array:
        """The OAS of each mark, less that of the model's value."""
        return self.spreads - self.model_spreads

    def values_on(self, market: Market) -> Array:
        pricer, today = self.pricer, self.today
        values: Array | None = self._marks
        spreads, rates_move = self.spreads, market.curves is not today.curves
        if market.credit is not today.credit:
            if market.credit.in_default:
                return pricer.values(market)
            today = today.on(market.credit)
            spreads, values = pricer.spreads(pricer.values(today), today) + self.bases, None
        if shift := market.spread_shift:
            before = pricer.values_at(spreads, today) if values is None else values
            values, stopped = self._after(shift, spreads, before, today)
            spreads = shift.of(spreads)
            if rates_move and stopped.any():
                spreads = np.where(stopped, pricer.spreads(values, today), spreads)
        return pricer.values_at(spreads, market) if rates_move or values is None else values
