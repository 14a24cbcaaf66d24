"""The largest volatility that leaves the background its share of every intensity."""

import math
from itertools import pairwise

import numpy as np

from engine.fitting import bootstrap
from engine.fitting.implied import HIGHEST_VOLATILITY, Firms
from engine.fitting.quotes import CreditQuotes
from engine.market.curves import NO_BACKGROUND
from engine.market.passage import volatility_within
from engine.numerics.errors import DeclinedError
from engine.numerics.roots import descent, rising_bracket, root_between
from engine.pricers.conventions import NO_STRUCTURAL_DEFAULT
from engine.work import Json

_LEAST_ROOM = 1e-7  # a share of 1 leaves this much, since any volatility brings some default
_NO_INTENSITY = 1e-12
_NOTHING_LOST = 1e-15
_OVERSHOOT = 1.3  # of a step toward the floor, so that it lands on the other side


class BackgroundFloor:
    """How a firm's structural default eats into the intensities that the quotes allow."""

    def __init__(self, firms: Firms, quotes: CreditQuotes, share: float) -> None:
        self._firms, self._quotes, self._room = firms, quotes, max(1 - share, _LEAST_ROOM)
        self._unknowns = quotes.unknowns()
        on_barrier = firms.sheet.on_barrier
        alone = quotes.match(NO_STRUCTURAL_DEFAULT, on_barrier, self._unknowns, quotes.targets)
        self._alone: list[float] = alone.tolist()
        self._widths = [end - start for start, end in pairwise([0.0, *quotes.tenors.tolist()])]
        self._matched: dict[float, list[float]] = {}
        self._excesses: dict[float, float] = {}
        # A quote that is out of reach without structural default sets no floor.
        self._binds = [_NO_INTENSITY < h < bootstrap.MAX_INTENSITY for h in self._alone]
        # Intensities may turn negative in the search, so that it sees how far it is from the floor.
        self._unknowns[bootstrap.LOWEST] = [
            -binds / width for binds, width in zip(self._binds, self._widths, strict=True)
        ]

    def intensities(self, volatility: float) -> list[float]:
        """Those that match the quotes under a firm of that volatility."""
        if volatility not in self._matched:
            firm, quotes = self._firms.at(volatility), self._quotes

            def matched() -> Json:
                law = firm.law(quotes.batch.horizon)
                quotes.match(law, firm.sheet.on_barrier, self._unknowns, quotes.targets)
                return self._unknowns.tolist()

            found = self._firms.replay.once(f"background {volatility}", matched)
            self._unknowns[:] = found  # so that a replay goes on from the same guess
            self._matched[volatility] = found[bootstrap.INTENSITY]
        return self._matched[volatility]

    def excess(self, volatility: float) -> float:
        """The log of the largest share of its room that an intensity has lost; 0 on the floor."""
        if volatility not in self._excesses:
            rows = zip(self.intensities(volatility), self._alone, self._binds, strict=True)
            lost = max([_NOTHING_LOST] + [1 - h / alone for h, alone, binds in rows if binds])
            self._excesses[volatility] = math.log(lost / self._room) + self._firms.precision
        return self._excesses[volatility]

    def _defaults(self, volatility: float) -> float:
        """The sum of the structural probabilities of default by each quote's maturity."""
        firm, quotes = self._firms.at(volatility), self._quotes

        def summed() -> float:
            curve = firm.curve(NO_BACKGROUND, quotes.batch.horizon)
            return float(curve.probabilities(quotes.tenors)[1].sum())

        return float(self._firms.replay.once(f"defaults {volatility}", summed))

    def _guess(self) -> tuple[float, float]:
        """The σ at which a firm without payout or jumps fills the room, and ∂ excess / ∂ ln σ."""
        distance = abs(math.log(self._firms.rough_value / self._firms.sheet.barrier))
        some_bind = any(self._binds)
        hazards = [
            max(self._room * h * width, _NO_INTENSITY) if binds or not some_bind else math.inf
            for h, width, binds in zip(self._alone, self._widths, self._binds, strict=True)
        ]
        if not distance:
            return 0.1, 1.0
        return volatility_within(distance, self._quotes.tenors, np.array(hazards))

    def _bracket(self, ceiling: float | None) -> tuple[float, float] | None:
        """Volatilities on either side of the floor, or the highest twice if that keeps it."""
        sheet, highest = self._firms.sheet, ceiling or HIGHEST_VOLATILITY
        # Otherwise the ceiling is tried first: a payout can make a higher volatility the safer.
        rises = sheet.has_closed_form and not sheet.blocks.process.payout_rate
        if ceiling and not rises and self.excess(ceiling) <= 0:
            return ceiling, ceiling
        guess, slope = self._guess()
        start = min(guess, highest)
        step = min(max(-_OVERSHOOT * self.excess(start) / slope, -0.5), 0.5)
        low, high = sorted((start, min(start * math.exp(step), highest)))
        if self.excess(low) <= 0 < self.excess(high):
            return low, high
        return rising_bracket(self.excess, high if self.excess(high) <= 0 else low, highest)

    def _of_least_default(self, *starts: float) -> float:
        """The largest volatility under these that brings about the least default."""
        tried = [pair for start in starts for pair in descent(self._defaults, start)]
        least = min(value for _, value in tried)
        return max(volatility for volatility, value in tried if value <= 1.001 * least)

    def largest_volatility(self, ceiling: float | None) -> tuple[float, bool]:
        """The largest that keeps the floor, and True; or that of least default, and False."""
        highest = ceiling or HIGHEST_VOLATILITY
        if not ceiling and max(self._alone) <= _NO_INTENSITY:  # the quotes allow no default at all
            return self._of_least_default(self._guess()[0]), False
        try:
            bracket, declined = self._bracket(ceiling), False
        except DeclinedError:  # the guess is too small a volatility for the solver
            bracket, declined = None, True
        bracket = bracket or rising_bracket(self.excess, highest, highest)
        if bracket is None:
            lower = [] if declined else [min(self._guess()[0], highest)]
            return self._of_least_default(highest, *lower), False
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
