"""The largest volatility that leaves the background its share of every intensity."""

import math
from contextlib import suppress
from functools import cached_property
from itertools import pairwise

import numpy as np

from engine.fitting.implied import HIGHEST_VOLATILITY, Firms
from engine.fitting.quotes import CreditQuotes
from engine.market.credit import CreditCurve
from engine.market.passage import volatility_within
from engine.numerics.errors import DeclinedError
from engine.numerics.roots import descent, rising_bracket, root_between
from engine.pricers import bootstrap
from engine.structural.model.jumps import jump_law

_LEAST_ROOM = 1e-7  # a share of 1 leaves this much, since any volatility brings some default
_NO_INTENSITY = 1e-12
_NOTHING_LOST = 1e-15
_ABOUT_LEAST, _LEVEL_DEFAULT = 1.001, 1e-3  # of the least default, and of its further fall
_OUT_OF_REACH = 6.0  # standard deviations
_FAR_FROM_BARRIER = 1.25
_OVERSHOOT = 1.3  # of a step toward the floor, so that it lands on the other side


class Floors:
    """The intensities that the quotes need without a firm, and the share that a firm may take."""

    def __init__(
        self, credit: CreditCurve, quotes: CreditQuotes, share: float, *, only_last: bool = False
    ) -> None:
        self._quotes, self.room = quotes, max(1 - share, _LEAST_ROOM)
        self.unknowns, bare = quotes.unknowns(), credit._replace(firm=None, first_passage=None)
        self.alone: list[float] = quotes.match(bare, self.unknowns, quotes.targets).values.tolist()
        self.widths = [end - start for start, end in pairwise([0.0, *quotes.tenors.tolist()])]
        # A quote that is out of reach without structural default sets no floor.
        self.binds = [_NO_INTENSITY < h < bootstrap.MAX_INTENSITY for h in self.alone]
        if only_last:
            self.binds = [False] * (len(self.alone) - 1) + [
                self.alone[-1] < bootstrap.MAX_INTENSITY
            ]
        # Intensities may turn negative in a search, so that it sees how far it is from the floor.
        pairs = zip(self.binds, self.widths, strict=True)
        self.unknowns[bootstrap.LOWEST] = [-binds / width for binds, width in pairs]

    def match(self, credit: CreditCurve) -> list[float]:
        """The intensities with which that curve matches the quotes."""
        return list(self._quotes.match(credit, self.unknowns, self._quotes.targets).values.tolist())

    def lost(self, intensities: list[float]) -> list[float]:
        """The share of each intensity that the firm has taken; 0 where there is no floor."""
        rows = zip(intensities, self.alone, self.binds, strict=True)
        return [1 - h / max(alone, _NO_INTENSITY) if binds else 0.0 for h, alone, binds in rows]


class BackgroundFloor:
    """The search for the largest volatility at which every intensity keeps its floor."""

    def __init__(
        self, firms: Firms, credit: CreditCurve, quotes: CreditQuotes, share: float
    ) -> None:
        """`credit` is the issuer's curve, which has no firm or background yet."""
        self._firms, self._credit, self._quotes = firms, credit, quotes
        self._floors = Floors(credit, quotes, share)
        self._matched: dict[float, list[float]] = {}
        self._excesses: dict[float, float] = {}

    def intensities(self, volatility: float) -> list[float]:
        """Those that match the quotes under a firm of that volatility."""
        if volatility not in self._matched:
            credit, floors = self._credit._replace(firm=self._firms.at(volatility)), self._floors

            def matched() -> list[list[float]]:
                floors.match(credit)
                return list(floors.unknowns.tolist())

            found = self._firms.replay.once(f"background {volatility}", matched)
            floors.unknowns[:] = found  # so that a replay goes on from the same guess
            self._matched[volatility] = found[bootstrap.INTENSITY]
        return self._matched[volatility]

    def excess(self, volatility: float) -> float:
        """The log of the largest share of its room that an intensity has lost; 0 on the floor."""
        if volatility not in self._excesses:
            lost = max(_NOTHING_LOST, *self._floors.lost(self.intensities(volatility)))
            self._excesses[volatility] = math.log(lost / self._floors.room) + self._firms.precision
        return self._excesses[volatility]

    def binding(self, volatility: float) -> int:
        """The place of the intensity that is nearest to its floor."""
        lost = self._floors.lost(self.intensities(volatility))
        return lost.index(max(lost))

    def _defaults(self, volatility: float) -> float:
        """The sum of the structural probabilities of default by each quote's maturity."""
        credit = self._credit._replace(firm=self._firms.at(volatility))

        def summed() -> float:
            return float(credit.probabilities(self._quotes.tenors)[1].sum())

        return float(self._firms.replay.once(f"defaults {volatility}", summed))

    def _guess(self) -> tuple[float, float]:
        """The σ at which a firm without payout or jumps fills the room, and ∂ excess / ∂ ln σ."""
        distance = abs(math.log(self._firms.rough_value / self._firms.sheet.barrier))
        floors, some_bind = self._floors, any(self._floors.binds)
        hazards = [
            max(floors.room * h * width, _NO_INTENSITY) if binds or not some_bind else math.inf
            for h, width, binds in zip(floors.alone, floors.widths, floors.binds, strict=True)
        ]
        if not distance:
            return 0.1, 1.0
        return volatility_within(distance, self._quotes.tenors, np.array(hazards))

    @cached_property
    def _calm(self) -> float:
        """A volatility under which the firm can reach its barrier only with the help of a jump."""
        sheet, years = self._firms.sheet, float(self._quotes.tenors[-1])
        if not sheet.jumps:
            return 0.0
        fall = max(sheet.blocks.process.payout_rate + jump_law(sheet.jumps).compensator, 0.0)
        distance = sheet.distance(self._firms.rough_value) - fall * years
        return distance / (_OUT_OF_REACH * math.sqrt(years))

    def _default_rises(self) -> bool:
        """Whether default is sure to grow likelier with σ, so that the ceiling need not be tried.

        A higher σ can be the safer for a firm that drifts down, or that starts near its barrier
        and has a grace period.
        """
        sheet = self._firms.sheet
        payout = sheet.blocks.process.payout_rate
        if not sheet.jumps:
            return sheet.has_closed_form and not payout
        drifts_up = payout + jump_law(sheet.jumps).compensator <= 0
        return drifts_up and self._firms.rough_value > _FAR_FROM_BARRIER * sheet.barrier

    def _bracket(self, ceiling: float | None) -> tuple[float, float] | None:
        """Volatilities on either side of the floor, or the highest twice if that keeps it."""
        highest = ceiling or HIGHEST_VOLATILITY
        if ceiling and not self._default_rises() and self.excess(ceiling) <= 0:
            return ceiling, ceiling
        guess, slope = self._guess()
        start = min(guess, highest)
        step = min(max(-_OVERSHOOT * self.excess(start) / slope, -0.5), 0.5)
        low, high = sorted((start, min(start * math.exp(step), highest)))
        if self.excess(low) <= 0 < self.excess(high):
            return low, high
        return rising_bracket(
            self.excess, high if self.excess(high) <= 0 else low, highest, self._calm
        )

    def of_least_default(self, ceiling: float | None) -> float:
        """The largest volatility, up to the ceiling, that brings about the least default."""
        highest, guess = ceiling or HIGHEST_VOLATILITY, self._guess()[0]
        starts = [guess] if self._allows_no_default(ceiling) else [highest, min(guess, highest)]
        tried, chosen, settled = [], 0.0, 0.0
        for start in starts:
            try:
                for volatility, value in descent(self._defaults, start, self._calm, _LEVEL_DEFAULT):
                    tried.append((volatility, value))
                    if volatility < settled:
                        break
            except DeclinedError:  # the guess is too small a volatility for the solver
                if not tried:
                    raise
            least = min(value for _, value in tried)
            chosen = max(each for each, value in tried if value <= _ABOUT_LEAST * least)
            # If lower volatilities have brought no less default, only higher ones are worth trying.
            settled = chosen if chosen > min(tried)[0] else 0.0
        return chosen

    def _allows_no_default(self, ceiling: float | None) -> bool:
        """Whether the quotes allow no default at all, and nothing else bounds the volatility."""
        return not ceiling and max(self._floors.alone) <= _NO_INTENSITY

    def largest_volatility(self, ceiling: float | None) -> float | None:
        """The largest volatility, up to the ceiling, that keeps the floor; None if none does."""
        highest, bracket = ceiling or HIGHEST_VOLATILITY, None
        if self._allows_no_default(ceiling):
            return None
        with suppress(DeclinedError):  # the guess may be too small a volatility for the solver
            bracket = self._bracket(ceiling)
        bracket = bracket or rising_bracket(self.excess, highest, highest, self._calm)
        if bracket is None:
            return None
        low, high = bracket
        if low == high:
            return high
        # The log of a small probability of default is nearly linear in 1 / σ².
        volatilities = {low**-2: low, high**-2: high}
        root = root_between(
            lambda y: self.excess(volatilities.setdefault(y, y**-0.5)),
            high**-2,
            low**-2,
            self._firms.precision,
        )
        return volatilities[root]
