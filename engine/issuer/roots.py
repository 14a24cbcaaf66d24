"""The root of a function that is costly, and only as precise as a numerical method."""

from collections.abc import Callable

from scipy.optimize import brentq


def root_between(f: Callable[[float], float], low: float, high: float, enough: float) -> float:
    """By Brent's method, which stops as soon as |f| ≤ `enough`. f changes sign between the ends."""

    def snapped(x: float) -> float:
        value = f(x)
        return value if abs(value) > enough else 0.0

    return float(brentq(snapped, low, high, xtol=1e-10 * abs(high - low), disp=False))
