"""The standard fit: the firm from its equity, and the background from the credit quotes."""

import math
from collections.abc import Callable, Iterator
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from engine.issuer import bootstrap
from engine.issuer.balance_sheet import BalanceSheet
from engine.issuer.checks import EQUITY_VOLATILITY
from engine.issuer.conventions import NO_STRUCTURAL_DEFAULT
from engine.issuer.curves import NO_BACKGROUND, Intensities
from engine.issuer.firm import RolledOverFirm
from engine.issuer.quotes import CreditQuotes
from engine.issuer.replay import Replay
from engine.issuer.roots import root_between
from engine.numerics.errors import DeclinedError
from engine.spec.base import MAX_VOLATILITY
from engine.spec.issuer import Background, Issuer
from engine.spec.issuer_results import IssuerModel
from engine.spec.problems import refuse
from engine.spec.results import Caveat

_CLOSED_FORM_PRECISION, _NUMERICAL_PRECISION = 1e-8, 1e-6  # relative, of what a search matches
_LEAST_ROOM = 1e-7  # a share of 1 leaves this much, since any volatility brings some default
_NO_INTENSITY = 1e-12
_LEAST_VOLATILITY = 1e-11
_LOWER = (0.75, 0.55, 0.4, 0.25, 0.12, 0.05, 0.02, 0.005, 0.001)
_NORMAL = NormalDist()


class Fit(NamedTuple):
    model: IssuerModel
    warnings: tuple[Caveat, ...]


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

    def implied_volatility(self, wanted: float) -> float:
        """The σ that gives the equity that volatility; the largest allowed, if none is enough."""
        gearing = 1 - self.sheet.face / self.rough_value
        if self.sheet.debt_is_safe and gearing > 0:
            return min(wanted * gearing, MAX_VOLATILITY)

        def excess(volatility: float) -> float:
            firm = self.at(volatility)
            found = self.replay.once(f"equity {volatility}", lambda: firm.equity_volatility)
            if found is None:
                message = "cannot be matched: a firm of this value has no equity"
                raise refuse(EQUITY_VOLATILITY, message)
            return float(found / wanted - 1)

        start = min(wanted * (gearing if gearing > 0 else 1), MAX_VOLATILITY)
        if bracket := _bracket(excess, start, MAX_VOLATILITY):
            low, high = bracket
            return root_between(excess, low, high, self.precision) if low < high else high
        least = wanted * (1 + min(value for _, value in _descent(excess, start)))
        cause = "its jumps" if self._issuer.process.jumps else "its debt"
        message = f"is too low for this firm: {cause} keep the model's at {least:.3g} or more"
        raise refuse(EQUITY_VOLATILITY, message)


def _bracket(
    excess: Callable[[float], float], start: float, highest: float
) -> tuple[float, float] | None:
    """Volatilities around the root of a rising function; `highest` twice if it is negative there.

    None if the function is positive wherever it was tried.
    """
    if excess(start) <= 0:
        low, factor = start, 1.25
        while low < highest:
            high = min(low * factor, highest)
            if excess(high) > 0:
                return low, high
            low, factor = high, min(factor**2, 2.0)
        return highest, highest
    high = start
    for low, value in _descent(excess, start):
        if value <= 0:
            return low, high
        high = low
    return None


def _descent(f: Callable[[float], float], start: float) -> Iterator[tuple[float, float]]:
    """Ever lower volatilities with the function's values, for as long as a method serves them."""
    yield start, f(start)
    for factor in _LOWER:
        try:
            yield start * factor, f(start * factor)
        except DeclinedError:
            return


class BackgroundFloor:
    """How a firm's structural default eats into the intensities that the quotes allow."""

    def __init__(self, firms: Firms, quotes: CreditQuotes, share: float) -> None:
        self._firms, self._quotes, self._room = firms, quotes, max(1 - share, _LEAST_ROOM)
        self._unknowns = quotes.unknowns()
        on_barrier = firms.sheet.on_barrier
        alone = quotes.match(NO_STRUCTURAL_DEFAULT, on_barrier, self._unknowns, quotes.targets)
        self._alone: list[float] = alone.tolist()
        self._widths: list[float] = np.diff(quotes.tenors, prepend=0.0).tolist()
        # A quote that is out of reach without structural default sets no floor.
        self._binds = [_NO_INTENSITY < h < bootstrap.MAX_INTENSITY for h in self._alone]
        # Intensities may turn negative in the search, so that it sees how far it is from the floor.
        self._unknowns[bootstrap.LOWEST] = [
            -binds / width for binds, width in zip(self._binds, self._widths, strict=True)
        ]

    def unknowns(self, volatility: float) -> list[list[float]]:
        def matched() -> list[list[float]]:
            firm, quotes = self._firms.at(volatility), self._quotes
            law = firm.law(quotes.batch.horizon)
            quotes.match(law, firm.sheet.on_barrier, self._unknowns, quotes.targets)
            return list(self._unknowns.tolist())

        self._firms.at(volatility)
        found: list[list[float]] = self._firms.replay.once(f"background {volatility}", matched)
        self._unknowns[:] = found  # so that a replay goes on from the same guess
        return found

    def excess(self, volatility: float) -> float:
        """The log of the largest share of its room that an intensity has lost; 0 on the floor."""
        intensities = self.unknowns(volatility)[bootstrap.INTENSITY]
        rows = zip(intensities, self._alone, self._binds, strict=True)
        lost = max((1 - h / alone for h, alone, binds in rows if binds), default=0.0)
        return math.log(max(lost, 1e-15) / self._room) + self._firms.precision

    def _defaults(self, volatility: float) -> float:
        """The sum of the structural probabilities of default by each quote's maturity."""
        firm, quotes = self._firms.at(volatility), self._quotes

        def summed() -> float:
            curve = firm.curve(NO_BACKGROUND, quotes.batch.horizon)
            return float(curve.probabilities(quotes.tenors)[1].sum())

        return float(self._firms.replay.once(f"defaults {volatility}", summed))

    def guess(self) -> float:
        """The volatility at which a firm without drift or jumps would fill the room."""
        distance = abs(math.log(self._firms.rough_value / self._firms.sheet.barrier))
        hazard, guess = 0.0, math.inf
        for tenor, width, h in zip(self._quotes.tenors, self._widths, self._alone, strict=True):
            hazard += self._room * h * width
            score = -_NORMAL.inv_cdf(min(max(-math.expm1(-hazard) / 2, 1e-12), 0.49))
            guess = min(guess, distance / (score * math.sqrt(tenor)))
        return max(guess, _LEAST_VOLATILITY) if distance else 0.1

    def largest_volatility(self, ceiling: float | None) -> tuple[float, bool]:
        """The largest that keeps the floor, and True; or the one with the least default, and False."""
        if ceiling is not None and self.excess(ceiling) <= 0:
            return ceiling, True
        highest = ceiling or MAX_VOLATILITY
        start = min(0.9 * self.guess(), highest)
        bracket = _bracket(self.excess, start, highest)
        if bracket is None and start < highest:  # a payout can make a higher volatility safer
            bracket = _bracket(self.excess, highest, highest)
        if bracket is None:
            tried = [*_descent(self._defaults, highest), *_descent(self._defaults, start)]
            least = min(value for _, value in tried)
            return max(volatility for volatility, value in tried if value <= 1.001 * least), False
        low, high = bracket
        if low == high:
            return high, True
        # The log of a small probability of default is nearly linear in 1 / σ².
        volatilities = {low**-2: low, high**-2: high}
        root = root_between(
            lambda y: self.excess(volatilities.setdefault(y, y**-0.5)),
            high**-2,
            low**-2,
            self._firms.precision,
        )
        return volatilities[root], True


def standard_fit(
    issuer: Issuer, quotes: CreditQuotes | None, replay: Replay
) -> tuple[Fit, RolledOverFirm]:
    """Raises RequestError, DeclinedError and the replay's OutOfTimeError."""
    firms, shares, volatility = (
        Firms(issuer, replay),
        issuer.market.equity,
        issuer.process.volatility,
    )
    unknowns = quotes.unknowns() if quotes else None
    warnings: list[Caveat] = []
    if volatility is None:
        wanted = shares.volatility if shares else None
        volatility = implied = firms.implied_volatility(wanted) if wanted else None
        if quotes and unknowns is not None:
            floor = BackgroundFloor(firms, quotes, issuer.least_background_share)
            volatility, kept = floor.largest_volatility(implied)
            unknowns[: bootstrap.LOWEST] = floor.unknowns(volatility)[: bootstrap.LOWEST]
            warnings += _volatility_warnings(implied, volatility, kept)
    assert volatility is not None
    firm, background = firms.at(volatility), issuer.background
    if quotes and unknowns is not None:
        law = firm.law(quotes.batch.horizon)
        found = quotes.match(law, firm.sheet.on_barrier, unknowns, quotes.targets)
        background = _background(Intensities(quotes.tenors, found))
    return Fit(fitted_model(issuer, firm, background), tuple(warnings)), firm


def _background(found: Intensities) -> Background:
    return Background.model_construct(
        tenors=tuple(found.tenors.tolist()), intensities=tuple(found.values.tolist())
    )


def fitted_model(
    issuer: Issuer, firm: RolledOverFirm, background: Background | None
) -> IssuerModel:
    fitted = {"value": firm.value, "volatility": firm.volatility}
    return IssuerModel(
        process=issuer.process.model_copy(update=fitted),
        background=background,
        debt=issuer.debt,
        covenant=issuer.covenant,
        recovery=issuer.recovery,
    )


def _volatility_warnings(implied: float | None, chosen: float, kept: bool) -> Iterator[Caveat]:
    if implied is not None and chosen < implied:
        message = (
            f"The equity implies more default than the credit quotes allow, so the assets' "
            f"volatility is lowered from {implied:.4g} to {chosen:.4g}."
        )
        yield Caveat(code="volatility_lowered", message=message)
    if not kept:
        message = (
            "No volatility leaves least_background_share of every intensity to the background: "
            "the firm's jumps, payout or barrier alone bring more default. "
            f"{chosen:.4g} brings the least."
        )
        yield Caveat(code="background_share_not_reached", message=message)
