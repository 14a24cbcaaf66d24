"""The value and the volatility of a firm that its equity implies."""

import math

import numpy as np

from engine.fitting.checks import EQUITY_VOLATILITY
from engine.market.balance_sheet import BalanceSheet
from engine.market.firm import RolledOverFirm
from engine.numerics.errors import DeclinedError
from engine.numerics.roots import descent, rising_bracket, root_between
from engine.replay import Replay
from engine.spec.base import MAX_VOLATILITY
from engine.spec.issuer import Issuer
from engine.spec.problems import refuse
from engine.structural.model.jumps import jump_law

_CALM = 0.3  # of the rough σ: below it, the diffusion gives under a tenth of the wanted variance
_LARGEST_MOVE = 25.0  # in ln V
HIGHEST_VOLATILITY = float(MAX_VOLATILITY)  # a whole number would compile the kernels again
_CLOSED_FORM_PRECISION, _NUMERICAL_PRECISION = 1e-8, 1e-6  # relative, of what a search matches


class Firms:
    """The firms that differ only in their volatility: each has the value stated, or the equity."""

    def __init__(self, issuer: Issuer, replay: Replay) -> None:
        self.sheet, self.replay, self._issuer = BalanceSheet(issuer), replay, issuer
        closed = self.sheet.has_closed_form
        self.precision = _CLOSED_FORM_PRECISION if closed else _NUMERICAL_PRECISION
        shares = issuer.market.equity
        self._equity = shares.value if shares else None
        self.rough_value = issuer.process.value or (self._equity or 0.0) + self.sheet.face
        self._made: dict[float, RolledOverFirm] = {}

    def at(self, volatility: float) -> RolledOverFirm:
        if volatility not in self._made:
            firm, equity = RolledOverFirm(self.sheet, self.rough_value, volatility), self._equity
            if equity and not (self._issuer.process.value or self.sheet.debt_is_safe):
                value = self.replay.once(f"value {volatility}", lambda: firm.value_for(equity))
                firm = RolledOverFirm(self.sheet, value, volatility)
            self._made[volatility] = firm
        return self._made[volatility]

    def rough_volatility(self, wanted: float) -> float:
        """The σ that gives the equity that volatility if the debt is safe and nothing jumps."""
        gearing = 1 - self.sheet.face / self.rough_value
        return min(wanted * (gearing if gearing > 0 else 1), HIGHEST_VOLATILITY)

    def may_be_too_volatile(self, wanted: float) -> bool:
        """Whether jumps alone would give the equity more volatility than that, at a safe debt."""
        jumps, face = self.sheet.jumps, self.sheet.face
        if jumps is None or self.rough_value <= face:
            return False
        law, leverage = jump_law(jumps), self.rough_value / (self.rough_value - face)
        moves, chances = law.quadrature([math.log(face / self.rough_value)])
        returns = np.maximum(leverage * np.expm1(np.minimum(moves, _LARGEST_MOVE)), -1.0)
        return bool(law.intensity * chances @ returns**2 > wanted**2)

    def equity_volatility(self, volatility: float) -> float:
        firm = self.at(volatility)
        found = self.replay.once(f"equity {volatility}", lambda: firm.equity_volatility)
        if found is None and firm.equity:
            raise DeclinedError("the volatility of its equity cannot be found")
        if found is None:
            raise refuse(EQUITY_VOLATILITY, "cannot be matched: a firm of this value has no equity")
        return float(found)

    def implied_volatility(self, wanted: float) -> float:
        """The σ that gives the equity that volatility; the largest allowed, if none is enough."""
        start = self.rough_volatility(wanted)
        if self.sheet.debt_is_safe and self.rough_value > self.sheet.face:
            return start

        def excess(volatility: float) -> float:
            return self.equity_volatility(volatility) / wanted - 1

        calm = _CALM * start if self.sheet.jumps else 0.0
        calm = start if self.may_be_too_volatile(wanted) else calm
        if bracket := rising_bracket(excess, start, HIGHEST_VOLATILITY, calm):
            low, high = bracket
            return root_between(excess, low, high, self.precision) if low < high else high
        least = wanted * (1 + _least(list(descent(excess, start, calm))))
        cause = "its jumps keep" if self._issuer.process.jumps else "its debt keeps"
        message = f"is too low for this firm: {cause} the model's at about {least:.3g} or more"
        raise refuse(EQUITY_VOLATILITY, message)


def _least(tried: list[tuple[float, float]]) -> float:
    """The least of a descent's values, and of the limit at σ = 0 to which its last two point."""
    least = min(value for _, value in tried)
    if len(tried) < 2:
        return least
    (high, before), (low, value) = tried[-2:]
    return max(min(least, value - (before - value) * low / (high - low)), 0.9 * least)
