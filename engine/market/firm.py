"""A firm whose debt is rolled over: its structural law of default, and its equity."""

import math
from functools import cache, cached_property

import numpy as np

from engine.market.balance_sheet import SPANS, BalanceSheet
from engine.market.cells import PAYMENT_LAG
from engine.market.default_laws import DefaultLaws
from engine.market.equity_values import EquityValues
from engine.market.methods import Assets
from engine.market.panels import defaulted_law
from engine.market.passage import passage_law
from engine.numerics.arrays import Array
from engine.numerics.errors import DeclinedError
from engine.numerics.roots import root_between
from engine.spec.issuer import IssuerCovenant
from engine.structural.backward.solutions import mesh_volatility
from engine.structural.model.firm import effective_volatility
from engine.structural.model.jumps import jump_law

_NO_EQUITY = 1e-12  # of the firm's value: less is rounding
_SAME_EQUITY = 1e-10  # relative
_STEP, _NEAR = 1e-3, 0.1  # moves of ln V, as shares of the volatility
_WIDEST_SEARCH = 100.0  # in ln V


class RolledOverFirm:
    """A balance sheet with the value and the volatility of its assets.

    It keeps the meshes of the firm `near`, so that the two differ smoothly. No figure depends on
    which others have been asked for. `premium` is added to the drift in the law of default.
    """

    def __init__(
        self,
        sheet: BalanceSheet,
        value: float,
        volatility: float,
        near: "RolledOverFirm | None" = None,
        premium: float = 0.0,
    ) -> None:
        self.sheet, self.value, self.volatility, self._premium = sheet, value, volatility, premium
        self.start = sheet.distance(value)
        self.in_default = sheet.clock.has_defaulted(self.start)
        self._near = None if near is None or near.in_default else near
        self._laws: dict[str | None, list[Array]] = {}  # of each class, to the end of each span

    def moved(self, value: float, volatility: float) -> "RolledOverFirm":
        """The firm with that value and volatility."""
        changes = math.log(value / self.value), volatility - self.volatility
        near = self if max(map(abs, changes)) < _NEAR * self.volatility else None
        return RolledOverFirm(self.sheet, value, volatility, near)

    def with_equity(self, equity: float, volatility: float) -> "RolledOverFirm":
        """The firm with that equity, and that volatility of its assets."""
        return self.moved(self.moved(self.value, volatility).value_for(equity), volatility)

    def in_real_world(self, premium: float) -> "RolledOverFirm":
        """The firm whose assets earn that premium over the riskless rate."""
        return RolledOverFirm(self.sheet, self.value, self.volatility, premium=premium)

    def under(self, covenant: IssuerCovenant) -> "RolledOverFirm":
        """The firm with the same value and volatility under another covenant."""
        if covenant == self.sheet.blocks.covenant:
            return self
        return RolledOverFirm(self.sheet.under(covenant), self.value, self.volatility)

    def defaulting_at(self, value: float) -> "RolledOverFirm":
        """The firm in default today, whatever its covenant says."""
        firm = RolledOverFirm(self.sheet, value, self.volatility)
        firm.in_default = True
        return firm

    def law(self, horizon: float, seniority: str | None = None) -> Array:
        """The structural law of default, on panels that reach that maturity.

        Its excess recovery is that of the class named by `seniority`, or of the whole debt for
        None, over `sheet.recovery_on_barrier(seniority)`. Raises DeclinedError.
        """
        laws = self._laws.setdefault(seniority, [])
        for index, end in enumerate(SPANS):
            if index == len(laws):
                laws.append(self._extended(index, seniority))
            if horizon + PAYMENT_LAG < end:
                break
        return laws[index]

    def _extended(self, index: int, seniority: str | None) -> Array:
        sheet, end, volatility = self.sheet, SPANS[index], self.volatility
        if self.in_default:
            on_barrier = sheet.recovery_on_barrier(seniority)
            return defaulted_law(end, sheet.recovery_at(self.value, seniority) - on_barrier)
        if sheet.has_closed_form and effective_volatility(volatility):
            drift = self._premium - sheet.blocks.process.payout_rate - volatility**2 / 2
            return passage_law(self.start, drift, volatility, end)
        law = self._default_laws.within(index, seniority)
        return np.concatenate((self._laws[seniority][-1], law)) if index else law

    @cached_property
    def _assets(self) -> Assets:
        near, volatility = self._near, self.volatility
        meshed = near._assets.mesh_volatility if near else mesh_volatility(volatility)
        return Assets(self.sheet, self.value, volatility, self._premium, meshed)

    @cached_property
    def _default_laws(self) -> DefaultLaws:
        return DefaultLaws(self._assets, self._near._default_laws if self._near else None)

    @cached_property
    def _equities(self) -> EquityValues:
        assets = self._assets._replace(premium=0.0)
        return EquityValues(assets, self._near._equities if self._near else None)

    def equity_after(self, move: float) -> float:
        """E(V e^move) / face: the firm less a zero-coupon bond that recovers all of it."""
        if self.sheet.debt_is_safe:
            return max(self.value * math.exp(move) / self.sheet.face - 1, 0.0)
        return self._equities.after(move)

    @cached_property
    def equity(self) -> float:
        """The value of the equity, in money; 0 if it is worthless."""
        sheet = self.sheet
        equity = (
            self.value - sheet.face if sheet.debt_is_safe else self._equities.today * sheet.face
        )
        return equity if equity > _NO_EQUITY * self.value else 0.0

    @cached_property
    def equity_volatility(self) -> float | None:
        """The equity's volatility; None if it is worthless, or that is infinite or not found."""
        if not self.equity:
            return None
        if self.sheet.debt_is_safe:
            return self.volatility * self.value / self.equity
        jumps = self.sheet.jumps
        if jumps and math.isinf(jump_law(jumps).exponential_moment(2)):
            return None
        try:
            return self._equities.volatility()
        except DeclinedError:
            return None

    @property
    def step(self) -> float:
        """A move of ln V that is small beside the distance over which values bend."""
        clock, distance = self.sheet.clock, min(max(self.volatility, 1e-5), 1.0)
        for level in (0.0, clock.floor):
            if clock.has_defaulted(level) or (clock.elapsed and clock.forgets):
                distance = min(distance, abs(self.start - level) or distance)
        return _STEP * distance

    def value_for(self, equity: float) -> float:
        """The value at which a firm like this has that much equity, which is positive.

        The debt is worth at most its face, so the search steps down from their sum.
        """
        face = self.sheet.face
        if self.sheet.debt_is_safe:
            return equity + face
        equity_after = self._equities.after_moves(equity / face)

        @cache
        def excess(value: float) -> float:
            return equity_after(math.log(value / self.value)) * face / equity - 1

        high = equity + face
        if excess(high) <= _NO_EQUITY:
            return high
        step = 2 * excess(high) * equity / high
        while excess(low := high * math.exp(-step)) > 0:
            if step > _WIDEST_SEARCH:
                raise DeclinedError("no value of the firm gives so little equity")
            high, step = low, 3 * step
        return root_between(excess, low, high, _SAME_EQUITY)
