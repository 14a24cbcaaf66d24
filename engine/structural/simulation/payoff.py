"""What a default changes. Bonds and swaps are their riskless value plus a sum over defaults."""

import math
from typing import NamedTuple

import numpy as np

from engine.numerics.arrays import Array
from engine.numerics.compiler import entry_point, inlined
from engine.spec.contracts import Swap
from engine.spec.requests import SAME_TIME
from engine.structural.claims.legs import Leg, accrued_premium, bond_leg, first_lost, premium_leg
from engine.structural.model.clock import NEVER
from engine.structural.model.firm import Model
from engine.structural.model.recovery import RecoveryRule, after_tax, loss, recovered
from engine.structural.simulation.records import BY_COVENANT, Default, Records
from engine.structural.simulation.short_rate import ShortRate, log_bond

_recovered, _loss, _after_tax = inlined(recovered), inlined(loss), inlined(after_tax)
_first_lost, _accrued_premium = inlined(first_lost), inlined(accrued_premium)


class PayoffTerms(NamedTuple):
    """A claim's payments that stop at default, and its recovery, per unit of face."""

    bond: int  # the index of the bond that it depends on
    times: Array
    amounts: Array
    remaining: Array  # today's value of the payments from each date on, then 0
    deferred: bool  # whether what a default pays waits until the last date
    log_discount: float  # to the last date
    log_value: float  # ln(V(t)/face) = x + log_value + growth t
    growth: float
    recovery: RecoveryRule
    tax_rate: float


class BondPayoff:
    """A bond's payoff, as the fields of `BondMoments`; the price comes first."""

    def __init__(self, model: Model, paths_model: Model, bond: int) -> None:
        """The payoff on paths that follow `paths_model`, of which `bond` is this one's place."""
        leg = bond_leg(model.schedule, model.tax_rate)
        self.terms = _terms(paths_model, bond, leg, model.recovery.deferred)
        self.riskless = np.array([self.terms.remaining[0], 0, 0, 0, 0, 0])
        early, end = float(model.clock.kind != NEVER), leg.times[-1]
        self.extremes = np.array(
            [
                [-self.riskless[0] * loss(r), 1, early, r, r * r, t if early else end]
                for r, t in zip(_recovery_range(model.recovery), (0, end), strict=True)
            ]
        )

    def add(self, defaults: Records, rates: ShortRate, sums: Array) -> None:
        _add_bond(defaults, self.terms, rates, sums)


class SwapPayoff:
    """A swap's payoff, as the fields of `SwapMoments`; the protection comes first."""

    def __init__(self, model: Model, swap: Swap) -> None:
        self.terms = _terms(model, 0, premium_leg(swap), swap.protection_paid_at == "maturity")
        self.riskless = np.array([0, self.terms.remaining[0], 0])
        low, high = _recovery_range(model.recovery)
        self.extremes = np.array([[loss(low), -self.riskless[1], 1], [loss(high), 0, 1]])

    def add(self, defaults: Records, rates: ShortRate, sums: Array) -> None:
        _add_swap(defaults, self.terms, rates, sums)


Payoff = BondPayoff | SwapPayoff
"""`riskless` is the moments without default; `extremes` what the worst and mildest default add."""


def _terms(model: Model, bond: int, leg: Leg, deferred: bool) -> PayoffTerms:
    return PayoffTerms(
        bond,
        np.array(leg.times),
        np.array(leg.amounts),
        leg.remaining_values(model.log_discount),
        deferred,
        model.log_discount(leg.times[-1]),
        model.log_level - model.growth * model.maturity,
        model.growth,
        model.recovery,
        model.tax_rate,
    )


def _recovery_range(rule: RecoveryRule) -> tuple[float, float]:
    """From a firm worth nothing to one worth the face."""
    share = max(rule.of_firm_value, rule.final_share)
    return recovered(rule, share, 0.0), recovered(rule, share, 1.0)


@inlined
def _counts(default: Default, terms: PayoffTerms) -> bool:
    in_time = default.time <= terms.times[-1] + SAME_TIME
    return in_time and (default.bond == BY_COVENANT or default.bond == terms.bond)


@inlined
def _recovery(default: Default, terms: PayoffTerms) -> float:
    rule = terms.recovery
    share = rule.of_firm_value if default.bond == BY_COVENANT else rule.final_share
    value = math.exp(default.x + terms.log_value + terms.growth * default.time) if share else 0.0
    return _recovered(rule, share, value)


@inlined
def _log_discount(default: Default, rates: ShortRate) -> float:
    """The log of today's value of 1 paid at the default."""
    return default.path_log_discount if rates.step.years else default.log_discount


@inlined
def _discount_to(default: Default, rates: ShortRate, time: float) -> float:
    """Today's value of 1 due later, given a simulated rate up to the end of the default's step."""
    if time >= default.step_end:
        rest = log_bond(rates, time - default.step_end, default.end_rate)
        return math.exp(default.end_log_discount + rest)
    share = (time - default.time) / (default.step_end - default.time) if time > default.time else 0
    return math.exp(share * default.end_log_discount + (1 - share) * default.path_log_discount)


@inlined
def _settlement(default: Default, terms: PayoffTerms, rates: ShortRate) -> tuple[int, float, float]:
    """The first payment lost, today's value of all that are, and of 1 paid for the default."""
    first = _first_lost(terms.times, default.time)
    lost, last = terms.remaining[first], 0.0
    if rates.step.years:
        lost = 0.0
        for i in range(first, len(terms.times)):
            last = _discount_to(default, rates, terms.times[i])
            lost += terms.amounts[i] * last
        if terms.deferred:
            return first, lost, last
    log_discount = terms.log_discount if terms.deferred else _log_discount(default, rates)
    return first, lost, math.exp(log_discount)


@entry_point
def _add_bond(defaults: Records, terms: PayoffTerms, rates: ShortRate, sums: Array) -> None:
    for i in range(len(defaults)):
        default = defaults[i]
        if _counts(default, terms):
            weight, recovery = default.weight, _recovery(default, terms)
            _, lost, discount = _settlement(default, terms, rates)
            kept = _after_tax(recovery, _loss(recovery), terms.tax_rate)
            sums[0] += weight * (discount * kept - lost)
            sums[1] += weight
            sums[2] += weight * (default.bond == BY_COVENANT)
            sums[3] += weight * recovery
            sums[4] += weight * recovery**2
            sums[5] += weight * default.time


@entry_point
def _add_swap(defaults: Records, terms: PayoffTerms, rates: ShortRate, sums: Array) -> None:
    for i in range(len(defaults)):
        default = defaults[i]
        if _counts(default, terms):
            first, lost, discount = _settlement(default, terms, rates)
            start = terms.times[first - 1] if first else 0.0
            accrued = _accrued_premium(start, 1.0, default.time)
            sums[0] += default.weight * discount * _loss(_recovery(default, terms))
            sums[1] += default.weight * (accrued * math.exp(_log_discount(default, rates)) - lost)
            sums[2] += default.weight
