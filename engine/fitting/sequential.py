"""One step of the bootstrap, for quotes that its kernel cannot price together.

Those are bonds with options, and quotes in several currencies or classes of debt.
"""

from collections.abc import Callable
from functools import cache

from engine.numerics.roots import root_between
from engine.pricers.bootstrap import MAX_INTENSITY

_MATCHED_BP = 1e-8
_FIRST_SCANNED, _NEAR = 1e-3, 0.05


def least_intensity(gap: Callable[[float], float], guess: float, lowest: float) -> float:
    """The intensity from `lowest` up at which a gap in basis points is 0, or else is least."""
    gap = cache(gap)
    low, high = max(guess - _NEAR * abs(guess), lowest), guess + _NEAR * abs(guess)
    if guess and low < high and gap(low) * gap(high) < 0:
        return root_between(gap, low, high, _MATCHED_BP)
    low = best = lowest
    while low < MAX_INTENSITY and abs(gap(low)) > _MATCHED_BP:
        high = min(max(3 * low, _FIRST_SCANNED), MAX_INTENSITY)
        if gap(low) * gap(high) < 0:
            return root_between(gap, low, high, _MATCHED_BP)
        if abs(gap(high)) < abs(gap(best)) * (1 - 1e-6) - 1e-9:
            best = high
        low = high
    return best
