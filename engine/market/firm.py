"""A firm whose debt is rolled over: its structural law of default, and its equity."""

import math
from functools import cache, cached_property, partial

import numpy as np

from engine.market import methods
from engine.market.balance_sheet import SPANS, BalanceSheet
from engine.market.curves import DefaultCurve, Intensities
from engine.market.panels import defaulted_law
from engine.market.passage import passage_law
from engine.numerics.arrays import Array
from engine.numerics.errors import DeclinedError
from engine.numerics.roots import root_between
from engine.pricers.legs import PAYMENT_LAG
from engine.spec.issuer import IssuerCovenant
from engine.structural.equity import equity_volatility
from engine.structural.model.firm import Model
from engine.structural.solver.moments import Resolution

_ON_BARRIER, _NO_VOLATILITY = 1e-14, 1e-12  # less is rounding
_NO_EQUITY = 1e-12  # of the firm's value: less is rounding
_SAME_EQUITY = 1e-10  # relative
_STEP, _NEAR = 1e-3, 0.1  # moves of ln V, as shares of the volatility
_THICK_EQUITY = 0.25  # of the face
_WIDEST_SEARCH = 100.0  # in ln V


class RolledOverFirm:
    """The solver keeps the meshes of the firm `near`, so that the two differ smoothly."""

    def __init__(
        self,
        sheet: BalanceSheet,
        value: float,
        volatility: float,
        near: "RolledOverFirm | None" = None,
        premium: float = 0.0,
    ) -> None:
        self.sheet, self.value, self.volatility, self._premium = sheet, value, volatility, premium
        start = math.log(value / sheet.barrier)
        self.start = start if abs(start) >= _ON_BARRIER else 0.0
        self.in_default = sheet.clock.has_defaulted(self.start)
        self._near = near
        self._meshes: dict[int, Resolution | None] = {}  # of each span
        self._laws: dict[str | None, list[Array]] = {}  # of each class, to the end of each span

    def moved(self, value: float, volatility: float) -> "RolledOverFirm":
        changes = math.log(value / self.value), volatility - self.volatility
        near = self if max(map(abs, changes)) < _NEAR * self.volatility else None
        return RolledOverFirm(self.sheet, value, volatility, near)

    def with_equity(self, equity: float, volatility: float) -> "RolledOverFirm":
        return self.moved(self.moved(self.value, volatility).value_for(equity), volatility)

    def in_real_world(self, premium: float) -> "RolledOverFirm":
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

    def curve(self, background: Intensities, horizon: float) -> DefaultCurve:
        return DefaultCurve(self.law(horizon), self.sheet.on_barrier, background)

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
        on_barrier = sheet.recovery_on_barrier(seniority)
        if self.in_default:
            return defaulted_law(end, sheet.recovery_at(self.value, seniority) - on_barrier)
        if sheet.has_closed_form and volatility > _NO_VOLATILITY:
            drift = self._premium - sheet.blocks.process.payout_rate - volatility**2 / 2
            return passage_law(self.start, drift, volatility, end)
        model = sheet.law_model(self.value, volatility, end)
        model = model._replace(drift=model.drift + self._premium)
        since = SPANS[index - 1] if index else 0.0
        varies = on_barrier if sheet.blocks.recovery.of_firm_value else None
        if self._near:
            self._near.law(since)
        mesh = self._near._meshes.get(index) if self._near else None
        models = [(w, model._replace(recovery=rule)) for w, rule in sheet.recoveries[seniority]]
        law, mesh = methods.law_on_panels(models, since, end, varies, mesh)
        self._meshes.setdefault(index, mesh)
        return np.concatenate((self._laws[seniority][-1], law)) if index else law

    def equity_after(self, move: float, *, coarse: bool = False) -> float:
        """E(V e^move) / face: the firm less a zero-coupon bond that recovers all of it."""
        sheet, value = self.sheet, self.value * math.exp(move)
        if sheet.debt_is_safe or sheet.clock.has_defaulted(self.start + move):
            return max(value / sheet.face - 1, 0.0)
        if sheet.clock.elapsed:
            debt = sheet.debt_model(value, self.volatility)
        else:
            debt = self._debt._replace(start=self._debt.start + move)
        return value / sheet.face - self._debt_prices.of(debt, coarse=coarse)

    @cached_property
    def _debt(self) -> Model:
        return self.sheet.debt_model(self.value, self.volatility)

    @cached_property
    def _debt_prices(self) -> methods.DebtPrices:
        return methods.DebtPrices(self._near._debt_prices if self._near else None)

    @cached_property
    def equity(self) -> float:
        """In money; 0 if it is worthless."""
        sheet = self.sheet
        equity = (
            self.value - sheet.face if sheet.debt_is_safe else self.equity_after(0.0) * sheet.face
        )
        return equity if equity > _NO_EQUITY * self.value else 0.0

    @cached_property
    def equity_volatility(self) -> float | None:
        """None if the equity is worthless, or if its variance is infinite or cannot be found."""
        if not self.equity:
            return None
        if self.sheet.debt_is_safe:
            return self.volatility * self.value / self.equity
        jumps = self._debt.jump_law
        if jumps and math.isinf(jumps.exponential_moment(2)):
            return None
        # The values after jumps share no mesh with today's, and a thick equity forgives an error.
        coarse = self.equity > _THICK_EQUITY * self.sheet.face
        try:
            return equity_volatility(self._debt, partial(self.equity_after, coarse=coarse))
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

        @cache
        def excess(value: float) -> float:
            return self.equity_after(math.log(value / self.value)) * face / equity - 1

        high = equity + face
        if excess(high) <= _NO_EQUITY:
            return high
        step = 2 * excess(high) * equity / high
        while excess(low := high * math.exp(-step)) > 0:
            if step > _WIDEST_SEARCH:
                raise DeclinedError("no value of the firm gives so little equity")
            high, step = low, 3 * step
        return root_between(excess, low, high, _SAME_EQUITY)
