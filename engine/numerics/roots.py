"""Roots of functions that are costly, and only as precise as a numerical method."""

from collections.abc import Callable, Iterator

from scipy.optimize import brentq

from engine.numerics.errors import DeclinedError

_LOWER = (0.75, 0.55, 0.4, 0.25, 0.12, 0.05, 0.02, 0.005, 0.001)
_LEVEL = 0.1  # so level a function keeps its sign


def root_between(f: Callable[[float], float], low: float, high: float, enough: float) -> float:
    """A root by Brent's method, stopping once |f| ≤ `enough`. f changes sign between the ends."""
    # scipy leaves its function in a reference cycle, which must not keep a whole issuer alive.
    return float(brentq(_snapped, low, high, (f, enough), 1e-10 * abs(high - low), disp=False))


def _snapped(x: float, f: Callable[[float], float], enough: float) -> float:
    value = f(x)
    return value if abs(value) > enough else 0.0


def rising_bracket(
    excess: Callable[[float], float], start: float, highest: float, calm: float = 0.0
) -> tuple[float, float] | None:
    """Volatilities around the root of a rising function; `highest` twice if it is negative there.

    None if the function is positive wherever a `descent` with that `calm` tries it.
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
    for low, value in descent(excess, start, calm):
        if value <= 0:
            return low, high
        high = low
    return None


def descent(
    f: Callable[[float], float], start: float, calm: float = 0.0, level: float = _LEVEL
) -> Iterator[tuple[float, float]]:
    """Ever lower volatilities with the function's values, for as long as a method serves them.

    The lowest are by far the dearest to solve for. So it ends under the volatility `calm` if the
    function has levelled off: twice in a row, its tangent changes by less than the share `level` on
    the way to 0.
    """
    high, before, level_steps = start, f(start), 0
    yield high, before
    for low in (start * factor for factor in _LOWER):
        try:
            value = f(low)
        except DeclinedError:
            return
        yield low, value
        change = abs(before - value) * low / (high - low)
        level_steps = level_steps + 1 if change < level * abs(value) else 0
        if level_steps >= 2 and low < calm:
            return
        high, before = low, value
