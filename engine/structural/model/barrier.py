"""The barrier over time, and what a default on it recovers."""

import numpy as np

from engine.numerics.arrays import Array
from engine.structural.model.firm import Firm
from engine.structural.model.recovery import Real, linear_range, recovered_each


def log_barrier(firm: Firm, t: Real) -> Real:
    """ln(H(t) / face)."""
    return firm.log_level - firm.growth * (firm.maturity - t)


def kink_times(firm: Firm) -> list[float]:
    """When a growing barrier carries the recovery on it to its floor or its cap."""
    if not firm.growth:
        return []
    levels = linear_range(firm.recovery, firm.recovery.of_firm_value)
    times = (firm.maturity + (level - firm.log_level) / firm.growth for level in levels)
    return [t for t in times if 0 < t < firm.maturity]


def outcome_on_barrier(firm: Firm, t: Array) -> Array:
    """The rows 1, R and R² for a default exactly on the barrier at each time."""
    rule = firm.recovery
    paid = recovered_each(rule, rule.of_firm_value, np.exp(log_barrier(firm, t)))
    return np.array([np.ones_like(paid), paid, paid * paid])
