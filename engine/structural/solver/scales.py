"""The lengths and times over which a firm's law of default changes: what a mesh must resolve.

Sizes grow in proportion to the distance from a barrier, or from a time at which the law is
singular. Where the drift outruns the diffusion they are also held to the width of the front.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.numerics.arrays import Array
from engine.spec.requests import SAME_TIME
from engine.structural.model.barrier import log_barrier
from engine.structural.model.clock import FIRST_PASSAGE, OCCUPATION, PARISIAN
from engine.structural.model.firm import Firm
from engine.structural.model.recovery import linear_range
from engine.structural.solver.axis import Sizes, sizes_of
from engine.structural.solver.drift import Drift
from engine.structural.solver.scope import absorbing_level

_LOG_ODDS = 27.0  # against reaching an end of the mesh, and against a recovery from beyond it
_WIDTHS = 5.0  # standard deviations in which a front is felt
_SHARP_WIDTHS = 3.0  # and in which the elements are held to its width
_STILL = 1e-100  # the least speed, so that one can divide by it
_FADED = 12.0  # expected jumps after which the firms that have had none no longer count
_LONGEST_FIRST = 0.5  # element at a barrier, since e^(2x) must be resolved too
_SOON = 0.25  # years: defaults are timed at least as finely as for a payment then
_SAMPLES = np.linspace(0.0, 1.0, 49)


class Front(NamedTuple):
    """A diffusion that carries a sharp front for some time."""

    drift: float  # beyond the firm's own
    volatility: float
    life: float


class Scales:
    def __init__(self, firm: Firm, drift: Drift, horizons: Array) -> None:
        self.firm, self.drift, self.horizons = firm, drift, horizons
        self.first_horizon, self.horizon = float(horizons[0]), float(horizons[-1])
        self.lowest, self.highest = float(drift.values.min()), float(drift.values.max())
        self.law, clock = firm.jump_law, firm.clock
        self.period = 1 / clock.tests_per_year if clock.tests_per_year else 0.0
        self.left = clock.window - clock.elapsed
        stay = clock.window if clock.forgets else self.left
        self.longest_stay = min(stay + 2 * self.period, self.horizon)
        self.face = -firm.log_level
        self.bottom, self.top = self._bottom(), self._top()
        self.barriers = [0.0, clock.floor] if clock.floor >= self.bottom else [0.0]
        self.fronts = [Front(0.0, firm.volatility, self.horizon)]
        if (law := self.law) and law.intensity * self.horizon > 1:
            # Many jumps make a diffusion of their own, while the firms without any die out.
            variance = firm.volatility**2 + law.intensity * law.moment(2)
            self.fronts = [
                Front(0.0, firm.volatility, min(self.horizon, _FADED / law.intensity)),
                Front(law.intensity * law.moment(1), math.sqrt(variance), self.horizon),
            ]
            if law.intensity * min(self.period, self.first_horizon) > _FADED:
                del self.fronts[0]

    def _bottom(self) -> float:
        firm, floor = self.firm, absorbing_level(self.firm.clock)
        if floor == 0:
            return 0.0
        lowest = min(firm.start, 0.0)
        bottom = lowest - self._reach(-1, self.longest_stay)
        worthless = -_LOG_ODDS - firm.log_level - max(-firm.growth * firm.maturity, 0.0)
        if bottom < worthless:
            bottom = max(bottom, min(worthless, lowest - self._reach(1, self.longest_stay)))
        return max(bottom, floor)

    def _top(self) -> float:
        """Where a firm either never gets, or never comes back from."""
        start = max(self.firm.start, 0.0)
        safe = max(self.face, 0.0) + self._reach(-1, self.horizon)
        top = min(safe, start + self._reach(1, self.horizon))
        return max(top, start + self.firm.volatility * math.sqrt(self.horizon))

    def _reach(self, side: int, time: float) -> float:
        """Doob's bound on a move up (1) or down (−1): the least (time ψ(θ)⁺ + log odds) / θ."""
        variance, law = self.firm.volatility**2, self.law
        drift = self.highest if side > 0 else -self.lowest
        theta = max(math.sqrt(2 * _LOG_ODDS / (variance * time)), -2 * drift / variance)
        best, log_odds = math.inf, _LOG_ODDS + math.log(self.horizon / time)  # of so many tries
        while True:
            exponent = drift * theta + variance * theta**2 / 2
            try:
                exponent += law.intensity * (law.exponential_moment(side * theta) - 1) if law else 0
            except OverflowError:
                exponent = math.inf
            reach = (time * max(exponent, 0.0) + log_odds) / theta
            if reach > best:
                return best
            best, theta = reach, theta / 2

    def sure_landings(self) -> list[float]:
        """The x from which a jump of nearly sure size lands on a barrier that is watched."""
        if self.law is None or self.period:
            return []
        mean = self.law.moment(1)
        sure = self.law.moment(2) < 1.1 * mean**2
        return [barrier - mean for barrier in self.barriers if sure]

    def space(self, dates: Array) -> Sizes:
        """The lengths of elements in x, for a law that is read on those `dates`, in order."""
        firm, volatility = self.firm, self.firm.volatility
        times = [max(self._soonest(dates), self._quiet_time()), self.horizon]
        times += [self.period, self._shortest_stub()] if self.period else [self.left or math.inf]
        speed = max(-self.lowest, self.highest, _STILL)
        first = min(0.8 * volatility * math.sqrt(min(times)), _LONGEST_FIRST)
        if not self.period:  # between tests the barrier has no layer of the drift's or the jumps'
            first = min(first, 1.2 * volatility**2 / speed, self._jump_length())
        features = [(barrier, first) for barrier in self.barriers]
        features += [
            (level, min(volatility * math.sqrt(time), _LONGEST_FIRST))
            for level, time in self._kinks()
            if self.bottom < level < self.top
        ]
        levels = [level for level, _ in features]
        if firm.start < 0:
            features += [(firm.start, 3 * volatility * math.sqrt(self._first_default()))]
        features += [(x, abs(self.law.moment(1)) / 3) for x in self.sure_landings() if self.law]

        centres, firsts = np.array(features).T[..., None]
        offsets = firsts * (((self.top - self.bottom) / firsts + 1) ** _SAMPLES - 1)
        x = np.sort(np.concatenate((centres - offsets, centres + offsets), axis=None))
        x = np.minimum(np.maximum(x, self.bottom), self.top)
        distances = np.abs(x - centres)
        # No firm stays below the barrier for long, so what lies past its layer there is smooth.
        stay = _WIDTHS * self.fronts[-1].volatility * math.sqrt(self.longest_stay)
        squares = distances**2 * (x < 0)
        extra = np.minimum(_LONGEST_FIRST, squares * (2 / stay)) + squares / 4 if stay else 0.0
        lengths = (firsts + distances + extra).min(axis=0)
        for front in self.fronts:
            for level in set(levels):
                np.minimum(lengths, self._front_lengths(front, level, x), out=lengths)
        return sizes_of(x, lengths)

    def _kinks(self) -> list[tuple[float, float]]:
        """Each x at which a payoff bends or steps, and how long a firm has had to diffuse by then.

        The clock's defaults are spread out, unless the firm starts below the barrier.
        """
        firm, rule = self.firm, self.firm.recovery
        final = [x + self.face for x in linear_range(rule, rule.final_share) if x < 0]
        kinks = [(x, self.first_horizon) for x in (self.face, *final)]
        if firm.start < 0:
            time = self._first_default()
            early = (x - log_barrier(firm, time) for x in linear_range(rule, rule.of_firm_value))
            kinks += [(x, time) for x in early if x < 0]
        return kinks

    def _first_default(self) -> float:
        """The earliest time at which the clock can run out."""
        return min(max(self.left, self.period), self.horizon)

    def _front_lengths(self, front: Front, level: float, x: Array) -> Array:
        """A front leaves the level against the drift, and is σ √t wide when it has gone μ t."""
        above, distance = x > level, np.abs(x - level)
        life_below = min(front.life, self.longest_stay) if level <= 0 else front.life
        life = np.where(above, front.life, life_below or front.life)
        down, up = max(-self.lowest - front.drift, _STILL), max(self.highest + front.drift, _STILL)
        speed = np.where(above, down, up)
        reach = speed * life + _SHARP_WIDTHS * front.volatility * np.sqrt(life)
        settled = 2 * (front.volatility / speed) * front.volatility  # diffusion wins within this
        width = np.sqrt(np.minimum(np.maximum(distance, settled), speed * life) / speed)
        return np.asarray(2.5 * front.volatility * width + np.maximum(distance - reach, 0.0))

    def _jump_length(self) -> float:
        """Small jumps make a layer of their own at a barrier, unless they are too few to matter."""
        if (law := self.law) is None:
            return math.inf
        cuts = law.cuts()
        length = min(2 * math.sqrt(law.moment(2)), 4 * np.diff(cuts).min(initial=math.inf))
        return float(max(length, (1e-8 * self.firm.volatility**2 / law.intensity) ** (1 / 3)))

    def _quiet_time(self) -> float:
        """How long the firm takes to feel the nearest barrier."""
        distance = min(abs(self.firm.start - barrier) for barrier in self.barriers)
        speed = max(-self.lowest, self.highest, _STILL)
        quiet = min((distance / self.fronts[-1].volatility) ** 2 / 20, distance / speed / 2)
        # For the occupation clock it is time above the barrier, which waits for no firm below it.
        crosses = self.firm.clock.kind == OCCUPATION and self.firm.start < 0 and self.left > quiet
        return 0.0 if crosses else quiet

    def _onsets(self) -> list[float]:
        """When defaults can set in abruptly."""
        clock = self.firm.clock
        if clock.kind == FIRST_PASSAGE or self.period:
            return [0.0]
        return [0.0, self.left, clock.window] if clock.kind == PARISIAN else [0.0, self.left]

    def _soonest(self, dates: Array) -> float:
        """The least time from an onset to a date after it."""
        onsets = np.array(self._onsets())
        later = np.append(dates, math.inf)[np.searchsorted(dates, onsets + SAME_TIME)]
        return float((later - onsets).min())

    def _shortest_stub(self) -> float:
        """The least time from a test to a horizon before the next."""
        stubs = self.horizons % self.period
        return float(stubs[stubs > SAME_TIME].min(initial=math.inf))

    def time(self, dates: Array) -> Sizes:
        """The lengths of panels in time; for the occupation clock, in time above the barrier."""
        clock, quiet = self.firm.clock, self._quiet_time()
        soonest = self._soonest(dates)
        onsets = [0.0]
        if clock.kind == PARISIAN:
            onsets, soonest = self._onsets(), min(soonest, self.left)
        first = min(max(quiet, min(soonest, _SOON) / 16), self.first_horizon / 12)
        return self._time_sizes(onsets, first, self.horizon)

    def clock(self) -> Sizes:
        """The lengths of panels in the time below the barrier, for the occupation clock."""
        end = min(self.left, self.horizon)
        return self._time_sizes([0.0], min(end / 8, max(self._quiet_time(), _SOON / 4)), end)

    def _time_sizes(self, onsets: list[float], first: float, end: float) -> Sizes:
        starts = np.array(sorted(set(onsets)))
        t = starts[:, None] + first * ((end / first + 1) ** _SAMPLES - 1)
        t = np.minimum(np.sort(np.append(t, starts[1:] * (1 - 1e-12))), end)
        since = t - starts[np.searchsorted(starts, t, side="right") - 1]
        lengths = first + since
        for front in self.fronts:
            speed = max(-self.lowest - front.drift, self.highest + front.drift, _STILL)
            settled = 2 * front.volatility / speed  # the root of the time until the drift wins
            if settled < math.sqrt(end):
                passing = settled * np.maximum(np.sqrt(since + first), settled)
                lengths = np.minimum(lengths, passing + np.maximum(t - self._passed(front), 0.0))
        return sizes_of(t, lengths)

    def _passed(self, front: Front) -> float:
        """The time by which the firms on a front have left every level that matters behind."""
        t = front.life * _SAMPLES**2
        path = self.firm.start + self.drift.displacement(t) + front.drift * t
        levels = [*self.barriers, self.face] if self.face > self.bottom else self.barriers
        gaps = path - np.array(levels)[:, None]
        near = np.abs(gaps[:, :-1]) < _WIDTHS * front.volatility * np.sqrt(t[1:])
        felt = (near | (gaps[:, :-1] * gaps[:, 1:] <= 0)).any(axis=0)
        return float(t[1:][felt].max() + self.longest_stay) if felt.any() else 0.0
