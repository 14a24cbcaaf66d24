"""What a default changes. Bonds and swaps are their riskless value plus a sum over defaults."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.instruments.schedule import premium_dates
from engine.model.clock import NEVER
from engine.model.firm import Model
from engine.numerics.compiler import entry_point, inlined
from engine.simulation.records import BY_COVENANT, Default, Floats, Records
from engine.simulation.short_rate import ShortRate, count_until, log_bond
from engine.spec.contracts import Swap
from engine.spec.requests import SAME_TIME


class Terms(NamedTuple):
    """A claim per unit of face: payments that stop at default, and what the recovery is."""

    bond: int  # the index of the bond that it depends on
    times: Floats
    amounts: Floats
    remaining: Floats  # today's value of the payments from each date on, then 0
    deferred: bool  # whether what a default pays waits until the last date
    log_discount: float  # to the last date
    log_value: float  # ln(V(t)/face) = x + log_value + growth t
    growth: float
    of_face: float
    early_share: float
    final_share: float
    floor: float
    tax_rate: float


class BondPayoff:
    """Yields the fields of BondMoments; the price comes first."""

    def __init__(self, model: Model, paths_model: Model, bond: int) -> None:
        """`paths_model` is the model that the paths follow, and `bond` this one's place in them."""
        times, coupons = model.schedule.times, model.schedule.coupons
        amounts = [coupon * (1 - model.tax_rate) for coupon in coupons]
        amounts[-1] += 1
        deferred = model.recovery.paid_at == "maturity"
        self.terms = _terms(paths_model, bond, times, amounts, deferred)
        self.riskless = np.array([self.terms.remaining[0], 0, 0, 0, 0, 0])
        early = float(model.clock.kind != NEVER)
        self.extremes = np.array(
            [
                [-self.riskless[0] * (1 - r), 1, early, r, r * r, t if early else times[-1]]
                for r, t in zip(_recovery_range(self.terms), (0, times[-1]), strict=True)
            ]
        )

    def add(self, defaults: Records, rates: ShortRate, sums: Floats) -> None:
        _add_bond(defaults, self.terms, rates, sums)


class SwapPayoff:
    """Yields the fields of SwapMoments; the protection comes first."""

    def __init__(self, model: Model, swap: Swap) -> None:
        times = premium_dates(swap)
        deferred = swap.protection_paid_at == "maturity"
        self.terms = _terms(model, 0, times, np.diff(times, prepend=0.0).tolist(), deferred)
        self.riskless = np.array([0, self.terms.remaining[0], 0])
        low, high = _recovery_range(self.terms)
        self.extremes = np.array([[1 - low, -self.riskless[1], 1], [1 - high, 0, 1]])

    def add(self, defaults: Records, rates: ShortRate, sums: Floats) -> None:
        _add_swap(defaults, self.terms, rates, sums)


Payoff = BondPayoff | SwapPayoff
"""`riskless` is the moments without default; `extremes` what the worst and mildest default add."""


def _terms(
    model: Model, bond: int, times: Sequence[float], amounts: Sequence[float], deferred: bool
) -> Terms:
    values = np.array(amounts) * np.exp([model.log_discount(t) for t in times])
    recovery = model.recovery
    return Terms(
        bond,
        np.array(times),
        np.array(amounts),
        np.append(np.cumsum(values[::-1])[::-1], 0.0),
        deferred,
        model.log_discount(times[-1]),
        model.log_level - model.growth * model.maturity,
        model.growth,
        recovery.of_face,
        recovery.of_firm_value,
        recovery.final_share,
        0.0 if recovery.limited_liability else -math.inf,
        model.tax_rate,
    )


def _recovery_range(terms: Terms) -> tuple[float, float]:
    highest = terms.of_face + max(terms.early_share, terms.final_share)
    return max(terms.of_face, terms.floor), min(max(highest, terms.floor), 1.0)


@inlined
def _counts(default: Default, terms: Terms) -> bool:
    in_time = default.time <= terms.times[-1] + SAME_TIME
    return in_time and (default.bond == BY_COVENANT or default.bond == terms.bond)


@inlined
def _recovery(default: Default, terms: Terms) -> float:
    share = terms.early_share if default.bond == BY_COVENANT else terms.final_share
    recovery = terms.of_face
    if share:
        recovery += share * math.exp(default.x + terms.log_value + terms.growth * default.time)
    return min(max(recovery, terms.floor), 1.0)


@inlined
def _discount_to(default: Default, rates: ShortRate, time: float) -> float:
    """Today's value of 1 due later, given the path of a simulated rate up to the default."""
    wait = max(time - default.time, 0.0)
    return math.exp(default.log_discount + log_bond(rates, wait, default.rate))


@inlined
def _settlement(default: Default, terms: Terms, rates: ShortRate) -> tuple[int, float, float]:
    """The first payment lost, today's value of all that are, and of 1 paid for the default."""
    paid = min(count_until(terms.times, default.time - SAME_TIME), len(terms.times) - 1)
    lost = terms.remaining[paid]
    if rates.step:
        lost = 0.0
        for i in range(paid, len(terms.times)):
            lost += terms.amounts[i] * _discount_to(default, rates, terms.times[i])
    if terms.deferred and rates.step:
        return paid, lost, _discount_to(default, rates, terms.times[-1])
    return paid, lost, math.exp(terms.log_discount if terms.deferred else default.log_discount)


@entry_point
def _add_bond(defaults: Records, terms: Terms, rates: ShortRate, sums: Floats) -> None:
    for i in range(len(defaults)):
        default = defaults[i]
        if _counts(default, terms):
            weight, recovery = default.weight, _recovery(default, terms)
            _, lost, discount = _settlement(default, terms, rates)
            sums[0] += weight * (discount * (recovery + terms.tax_rate * (1 - recovery)) - lost)
            sums[1] += weight
            sums[2] += weight * (default.bond == BY_COVENANT)
            sums[3] += weight * recovery
            sums[4] += weight * recovery**2
            sums[5] += weight * default.time


@entry_point
def _add_swap(defaults: Records, terms: Terms, rates: ShortRate, sums: Floats) -> None:
    for i in range(len(defaults)):
        default = defaults[i]
        if _counts(default, terms):
            paid, lost, discount = _settlement(default, terms, rates)
            accrued = default.time - (terms.times[paid - 1] if paid else 0.0)
            sums[0] += default.weight * discount * (1 - _recovery(default, terms))
            sums[1] += default.weight * (accrued * math.exp(default.log_discount) - lost)
            sums[2] += default.weight
