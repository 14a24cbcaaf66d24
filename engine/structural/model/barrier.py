"""The barrier over time, and what a default on it recovers."""

import numpy as np

from engine.numerics.arrays import Array
from engine.structural.model.firm import Model
from engine.structural.model.recovery import Real, linear_range, recovered_each


def log_barrier(model: Model, t: Real) -> Real:
    """ln(H(t) / face)."""
    return model.log_level - model.growth * (model.maturity - t)


def kink_times(model: Model) -> list[float]:
    """When a growing barrier carries the recovery on it to its floor or its cap."""
    if not model.growth:
        return []
    levels = linear_range(model.recovery, model.recovery.of_firm_value)
    times = (model.maturity + (level - model.log_level) / model.growth for level in levels)
    return [t for t in times if 0 < t < model.maturity]


def outcome_on_barrier(model: Model, t: Array) -> Array:
    """The rows 1, R and R² for a default exactly on the barrier at each time."""
    rule = model.recovery
    paid = recovered_each(rule, rule.of_firm_value, np.exp(log_barrier(model, t)))
    return np.array([np.ones_like(paid), paid, paid * paid])
