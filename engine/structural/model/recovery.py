"""The recovery rule: R = of_face + share × V, floored and capped, with R and V in units of face.

`recovered`, `loss` and `after_tax` call nothing of ours, so a kernel can compile them as they
are: `_recovered = inlined(recovered)`.
"""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeVar

import numpy as np

from engine.numerics.arrays import Array, Complex
from engine.spec.contracts import Recovery

Value = TypeVar("Value", float, Array, Complex)
Real = TypeVar("Real", float, Array)

Outcome = tuple[float, float, float]
"""E[D], E[R D] and E[R² D], for the indicator D of some kind of default."""

NOTHING: Outcome = (0.0, 0.0, 0.0)


class RecoveryRule(NamedTuple):
    """A request's `recovery` as plain numbers."""

    of_face: float
    of_firm_value: float = 0.0  # the share of V in a default by the covenant
    final_share: float = 0.0  # and in a default at the maturity
    floor: float = 0.0  # −inf without limited liability
    cap: float = 1.0  # inf under endogenous default
    deferred: bool = False  # whether it is paid at the maturity, not at default

    @property
    def can_be_negative(self) -> bool:
        """Whether a recovery can be negative. If not, neither can the bond's price."""
        return self.of_face < 0 and self.floor < 0


WHOLE_FIRM = RecoveryRule(0.0, 1.0, 1.0)
"""The holders take the whole firm, up to their face."""


def recovery_rule(terms: Recovery, *, capped: bool = True) -> RecoveryRule:
    return RecoveryRule(
        terms.of_face,
        terms.of_firm_value,
        terms.final_share,
        0.0 if terms.limited_liability else -math.inf,
        1.0 if capped else math.inf,
        terms.paid_at == "maturity",
    )


def recovered(rule: RecoveryRule, share: float, value: float) -> float:
    """R for a firm worth `value`; `share` is the rule's `of_firm_value` or `final_share`."""
    paid = rule.of_face + share * value
    return rule.cap if paid > rule.cap else rule.floor if paid < rule.floor else paid


def recovered_each(rule: RecoveryRule, share: float, values: Array) -> Array:
    """`recovered` for an array of values."""
    return np.minimum(np.maximum(rule.of_face + share * values, rule.floor), rule.cap)


def recovery_range(rule: RecoveryRule) -> tuple[float, float]:
    """The least and the most that any default recovers."""
    lowest = recovered(rule, 0.0, 0.0)
    return lowest, rule.cap if rule.of_firm_value or rule.final_share else lowest


def loss(recovery: Real) -> Real:
    """max(1 − R, 0): what protection pays. A holder who recovers more than face loses nothing."""
    return (recovery < 1) * (1 - recovery)


def after_tax(recovery: Real, lost: Real, tax_rate: float) -> Real:
    """What a default leaves the holder, who has the tax on the loss refunded.

    It is linear, so it also turns the expectations of R and of the loss into its own.
    """
    return recovery + tax_rate * lost


def outcome_at(rule: RecoveryRule, share: float, value: float) -> Outcome:
    """The outcome of a sure default of a firm worth `value`."""
    paid = recovered(rule, share, value)
    return 1.0, paid, paid * paid


def linear_range(rule: RecoveryRule, share: float) -> tuple[float, float]:
    """The values of ln V between which R is neither floored nor capped."""
    fixed = rule.of_face
    if not share or fixed == rule.cap:
        return -math.inf, -math.inf
    low = math.log((rule.floor - fixed) / share) if fixed < rule.floor else -math.inf
    return low, math.log((rule.cap - fixed) / share)


def outcome_over(
    rule: RecoveryRule, share: float, band: Callable[[float, float, int], Iterable[Value]]
) -> tuple[Value, Value, Value]:
    """The outcome of a default with a given law of V, under a rule that is capped at face.

    band(low, high, count) gives E[V^j D; low ≤ ln V < high] for each j below `count`.
    """
    fixed = rule.of_face
    if not share or fixed == 1:
        (mass,), paid = band(-math.inf, math.inf, 1), recovered(rule, 0.0, 0.0)
        return mass, paid * mass, paid * paid * mass
    low, high = linear_range(rule, share)
    (mass, value, square), (capped,) = band(low, high, 3), band(high, math.inf, 1)
    (floored,) = band(-math.inf, low, 1) if low > -math.inf else (0 * capped,)
    return (
        mass + capped + floored,
        fixed * mass + share * value + capped,
        fixed * fixed * mass + 2 * fixed * share * value + share * share * square + capped,
    )
