"""Standard errors of a result's figures, from the covariance of its moments, by the delta method.

That method is linear, so it overshoots for a ratio whose denominator is lost in its own error,
such as the recovery given a very rare default. No estimate that is confined to a range has a
standard deviation above half of it (Popoviciu's inequality), and so no error reported here does.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.numerics.arrays import Array
from engine.spec.contracts import Swap
from engine.spec.results import CdsErrors, PriceErrors, PriceResult
from engine.structural.claims.moments import BondMoments
from engine.structural.model.firm import Model
from engine.structural.model.recovery import recovery_range


class Durations(NamedTuple):
    """−∂ ln price by each continuous rate."""

    of_yield: float
    of_spread: float
    of_street_yield: float


def price_errors(
    result: PriceResult,
    model: Model,
    moments: BondMoments,
    covariance: Array,
    face: float,
    durations: Durations,
) -> PriceErrors:
    def error(**gradient: float) -> float:
        return _error(covariance, [gradient.get(name, 0.0) for name in BondMoments._fields])

    lowest, highest = recovery_range(model.recovery)
    price = min(error(price=1), (result.riskless_price / face + 1 - min(lowest, 0.0)) / 2)
    rate = spread = equivalent = street = recovery = recovery_std = time = None
    if result.yield_to_maturity is not None:
        rate = price / (moments.price * durations.of_yield)
        spread = 1e4 * price / (moments.price * durations.of_spread)
        if result.bond_equivalent_yield is not None:
            equivalent = rate * (1 + result.bond_equivalent_yield / 2)
        if result.street_yield is not None:
            street = price / (moments.price * durations.of_street_yield)
            street *= 1 + result.street_yield / model.schedule.frequency
    mean, std, when = result.expected_recovery, result.recovery_std, result.expected_default_time
    if mean is not None and std is not None and when is not None:
        most = (highest - lowest) / 2
        recovery = min(error(recovery=1, default=-mean) / moments.default, most)
        time = min(error(default_time=1, default=-when) / moments.default, model.maturity / 2)
        variance = error(recovery_squared=1, recovery=-2 * mean, default=mean**2 - std**2)
        recovery_std = min(variance / (2 * std * moments.default), most / 2) if std else 0.0
    return PriceErrors(
        price=price * face,
        price_per_100=price * 100,
        clean_price_per_100=price * 100,
        yield_to_maturity=rate,
        spread_bp=spread,
        bond_equivalent_yield=equivalent,
        street_yield=street,
        default_probability=min(error(default=1), 0.5),
        early_default_probability=min(error(early_default=1), 0.5),
        expected_recovery=recovery,
        recovery_std=recovery_std,
        expected_default_time=time,
    )


def cds_errors(
    model: Model, swap: Swap, annuity: float, par: float | None, covariance: Array
) -> CdsErrors:
    """A swap's standard errors. `annuity` is per unit of notional, and `par` a decimal."""
    discount = max(math.exp(model.log_discount(swap.maturity)), 1.0)
    most_protection = discount * (1 - min(recovery_range(model.recovery)[0], 0.0))
    most_annuity, value = discount * swap.maturity, None
    if swap.spread_bp is not None:
        premium = swap.spread_bp / 1e4
        most = most_protection + premium * most_annuity
        value = min(_error(covariance, [1, -premium, 0]), most / 2) * swap.notional
    return CdsErrors(
        protection_leg=min(_error(covariance, [1, 0, 0]), most_protection / 2) * swap.notional,
        annuity=min(_error(covariance, [0, 1, 0]), most_annuity / 2) * swap.notional,
        par_spread_bp=None if par is None else _error(covariance, [1, -par, 0]) * 1e4 / annuity,
        value=value,
        default_probability=min(_error(covariance, [0, 0, 1]), 0.5),
    )


def _error(covariance: Array, gradient: Sequence[float]) -> float:
    vector = np.asarray(gradient, dtype=float)
    return math.sqrt(max(float(vector @ covariance @ vector), 0.0))
