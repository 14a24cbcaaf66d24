"""Bonds and swaps as cash flows priced on a law of default, whichever method found it."""

import math
from collections.abc import Sequence

import numpy as np

from engine.numerics.arrays import Array
from engine.spec.contracts import Swap
from engine.structural.claims.expectations import (
    DEFAULT,
    DEFAULT_AND_DISCOUNTED,
    EarlyDefaults,
    early_defaults,
    require_whole,
)
from engine.structural.claims.law import DefaultLaw, reaches_maturity
from engine.structural.claims.legs import accrued_premium, premium_leg
from engine.structural.claims.moments import BondMoments, SwapMoments
from engine.structural.model.firm import Model
from engine.structural.model.recovery import Outcome, after_tax, loss, recovered

_SURELY = 1 - 1e-9  # numerical methods cannot tell a greater probability from 1


def bond_of(model: Model, law: DefaultLaw) -> BondMoments:
    dates = model.schedule.times[:-1]
    if law.density is None and law.table is None and not law.atom[0]:
        require_whole(law, 0.0)
        return settle_bond(model, EarlyDefaults(), [0.0] * len(dates), law.final, law.forward)
    early, running = early_defaults(model, law, model.maturity, np.array(dates), DEFAULT)
    return settle_bond(model, early, running[0].tolist(), law.final, sure=_SURELY)


def settle_bond(
    model: Model,
    early: EarlyDefaults,
    defaulted: Sequence[float],
    final: Outcome,
    forward: Outcome | None = None,
    sure: float = 1.0,
) -> BondMoments:
    """A bond's moments from the expectations over its early and final defaults.

    `defaulted` is the probability of default by each payment date but the last.
    """
    times, tax = model.schedule.times, model.tax_rate
    payments = model.schedule.payments(tax)
    at_end = math.exp(model.log_discount(model.maturity))
    missed, paid, _ = forward or final
    failed = early.default + missed
    price = at_end * payments[-1] * (1 - failed) if failed < sure else 0.0
    for i, gone in enumerate(defaulted):
        if gone < sure:
            price += payments[i] * math.exp(model.log_discount(times[i])) * (1 - gone)
    price += at_end * after_tax(paid, missed - paid, tax)
    if model.recovery.deferred:
        price += at_end * after_tax(early.recovery, early.default - early.recovery, tax)
    else:
        paid = early.discounted_recovery
        price += after_tax(paid, early.discounted - paid, tax)
    if price < 0 and not model.recovery.can_be_negative:
        price = 0.0  # nothing is negative but the rounding
    return BondMoments(
        price,
        early.default + final[0],
        early.default,
        early.recovery + final[1],
        early.recovery_squared + final[2],
        early.time + model.maturity * final[0],
    )


def value_on_default_today(model: Model) -> float:
    """What the bond would be worth, per unit of face, if the firm defaulted as it stands."""
    rule = model.recovery
    recovery = recovered(rule, rule.of_firm_value, model.firm_value(0.0, model.start))
    discount = math.exp(model.log_discount(model.maturity)) if rule.deferred else 1.0
    return discount * after_tax(recovery, loss(recovery), model.tax_rate)


def swap_of(model: Model, law: DefaultLaw, swap: Swap, dates: Sequence[float]) -> SwapMoments:
    """A swap's moments on a law of default. `dates` are its premium dates."""
    early, running = early_defaults(model, law, dates[-1], np.array(dates), DEFAULT_AND_DISCOUNTED)
    return settle_swap(model, swap, dates, early, running[0], running[1], law.final, law.forward)


def settle_swap(
    model: Model,
    swap: Swap,
    dates: Sequence[float],
    early: EarlyDefaults,
    defaulted: Array,
    discounted: Array,
    final: Outcome,
    forward: Outcome | None = None,
) -> SwapMoments:
    """A swap's moments from the expectations over its early and final defaults.

    `defaulted` and `discounted` are E[D] and E[P(τ) D] by each premium date. A default at the
    bond's maturity has accrued the whole last premium, so costs none of it.
    """
    ends, premiums = map(np.array, premium_leg(swap, dates))
    discounts = model.discount_factors(ends)
    annuity = (premiums * discounts) @ np.maximum(1 - defaulted, 0.0)
    if early.discounted:
        mean_start = (ends - premiums) @ np.diff(discounted, prepend=0.0) / early.discounted
        annuity += accrued_premium(mean_start, early.discounted, early.discounted_time)
    if swap.protection_paid_at == "default":
        protection = early.discounted - early.discounted_recovery
    else:
        protection = discounts[-1] * (early.default - early.recovery)
    default = early.default
    if reaches_maturity(model, dates[-1]):
        missed, paid, _ = forward or final
        protection += discounts[-1] * (missed - paid)
        default += final[0]
    return SwapMoments(max(float(protection), 0.0), float(annuity), default)
