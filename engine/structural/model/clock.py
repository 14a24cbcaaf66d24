"""A covenant as plain numbers, reduced to the simplest clock that defaults at the same time."""

import math
from typing import Final, NamedTuple

from engine.spec import covenant as spec
from engine.spec.requests import SAME_TIME

NEVER: Final = 0  # no default before the maturity
FIRST_PASSAGE: Final = 1
PARISIAN: Final = 2
OCCUPATION: Final = 3
EDOKKO_OCCUPATION: Final = 4
EDOKKO_RECOVERY: Final = 5
DISTRESS: Final = 6
ENDOGENOUS: Final = 7

TIME: Final = 0
SHORTFALL: Final = 1
EXPONENTIAL: Final = 2
INVERSE_RATIO: Final = 3
_SEVERITIES = {
    "time": TIME,
    "shortfall": SHORTFALL,
    "exponential": EXPONENTIAL,
    "inverse_ratio": INVERSE_RATIO,
}


class Clock(NamedTuple):
    """A covenant's rule of default. Levels are in x = ln(V/H), where the barrier is 0."""

    kind: int
    window: float = 0.0  # the reading that triggers default
    elapsed: float = 0.0  # the reading today
    floor: float = -math.inf  # the immediate barrier
    tests_per_year: float = 0.0  # 0 if watched continuously
    fraction: float = 0.0  # Edokko: the share of the remaining life
    escape: float = math.inf  # Edokko: the recovery level
    severity: int = TIME
    severity_rate: float = 0.0
    decay: float = 0.0
    past_decay: float = 0.0
    forgets: bool = False  # whether earlier spells are dropped

    def has_defaulted(self, x: float) -> bool:
        """Whether a firm that starts at x is in default today."""
        if self.elapsed >= self.window > 0:
            return True
        if self.tests_per_year:
            return False
        return x <= (0.0 if self.kind == FIRST_PASSAGE else self.floor)


def clock_of(covenant: spec.Covenant, face: float) -> Clock:
    if isinstance(covenant, spec.AtMaturity):
        return Clock(NEVER)
    if isinstance(covenant, spec.FirstPassage):
        return Clock(FIRST_PASSAGE, tests_per_year=float(covenant.tests_per_year or 0))
    if isinstance(covenant, spec.Endogenous):
        return Clock(ENDOGENOUS)
    if isinstance(covenant, spec.EdokkoOccupation | spec.EdokkoRecovery):
        return _edokko(covenant, face)
    tests = float(covenant.tests_per_year or 0)
    window = covenant.limit if isinstance(covenant, spec.DistressClock) else covenant.window
    if window == 0 or (covenant.immediate_fraction == 1 and covenant.elapsed < window):
        return Clock(FIRST_PASSAGE, tests_per_year=tests)
    floor = math.log(covenant.immediate_fraction) if covenant.immediate_fraction else -math.inf
    clock = Clock(OCCUPATION, window, covenant.elapsed, floor, tests)
    if isinstance(covenant, spec.DistressClock):
        return _distress(covenant, clock)
    return clock._replace(kind=PARISIAN, forgets=True) if covenant.type == "parisian" else clock


def _edokko(covenant: spec.EdokkoOccupation | spec.EdokkoRecovery, face: float) -> Clock:
    if covenant.fraction == 0:
        return Clock(FIRST_PASSAGE)
    if isinstance(covenant, spec.EdokkoOccupation):
        return Clock(EDOKKO_OCCUPATION, fraction=covenant.fraction)
    escape = math.log(covenant.recovery_level / (covenant.barrier.level or face))
    return Clock(EDOKKO_RECOVERY, fraction=covenant.fraction, escape=escape)


def _distress(covenant: spec.DistressClock, clock: Clock) -> Clock:
    severity, decay = _SEVERITIES[covenant.severity], covenant.decay
    past_decay = decay if covenant.past_decay is None else covenant.past_decay
    if severity == EXPONENTIAL and not covenant.severity_rate:
        severity = TIME
    if severity == TIME and covenant.reset and not decay:
        return clock._replace(kind=PARISIAN, forgets=True)
    if severity == TIME and not past_decay:
        return clock
    if severity == TIME and covenant.reset and not clock.tests_per_year and _running(clock):
        # A spell of length s reads (1 − e^(−ks))/k, so the clock is Parisian in s.
        if decay * clock.window >= 1:
            return clock._replace(kind=PARISIAN, window=math.inf, elapsed=0.0, forgets=True)
        window, elapsed = (-math.log1p(-decay * d) / decay for d in (clock.window, clock.elapsed))
        return clock._replace(kind=PARISIAN, window=window, elapsed=elapsed, forgets=True)
    return clock._replace(
        kind=DISTRESS,
        severity=severity,
        severity_rate=covenant.severity_rate,
        decay=decay,
        past_decay=past_decay,
        forgets=covenant.reset,
    )


def _running(clock: Clock) -> bool:
    return clock.elapsed < clock.window


def within(clock: Clock, maturity: float) -> tuple[Clock, float]:
    """The clock as it matters to a bond of that maturity, and the x of its barrier.

    A window that cannot run out in time leaves only the immediate barrier, or nothing.
    """
    timed = clock.kind in (PARISIAN, OCCUPATION)
    if not timed or clock.window - clock.elapsed <= maturity + SAME_TIME:
        return clock, 0.0
    if clock.floor == -math.inf:
        return Clock(NEVER), 0.0
    return Clock(FIRST_PASSAGE, tests_per_year=clock.tests_per_year), clock.floor
