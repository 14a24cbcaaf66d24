"""A firm and the claim on it as plain numbers, per unit of face: what every method starts from."""

import math
from dataclasses import dataclass

from engine.numerics.arrays import Array
from engine.products.schedule import Schedule, bond_schedule
from engine.spec.contracts import Bond
from engine.spec.covenant import BarrierCovenant
from engine.spec.problems import refuse
from engine.spec.process import FirmValue, Jumps
from engine.spec.rates import CirRates, Rates, VasicekRates
from engine.spec.requests import FirmRequest
from engine.structural.model.clock import ENDOGENOUS, Clock, clock_of, within
from engine.structural.model.discount import (
    LogDiscount,
    discount_factors,
    flat_rate,
    is_stochastic,
    log_discount,
)
from engine.structural.model.jumps import JumpLaw, jump_law
from engine.structural.model.recovery import RecoveryRule, recovery_rule

_NO_VOLATILITY = 1e-12  # below this, σ² divides badly and moves no digit of a price
_MAX_LOG_DISCOUNT = 300


@dataclass(frozen=True)
class Firm:
    """All that sets the law of default, in x = ln(V/H). H is the face if there is no barrier.

    dx = (drift + [earns_rate] r(t)) dt + volatility dW + jumps, and
    V(t) / face = exp(x + log_level − growth (maturity − t)).
    """

    start: float
    drift: float  # includes the short rate, if that is flat and the firm earns it
    volatility: float
    jumps: Jumps | None  # None also for an intensity of 0
    payout_rate: float
    rates: Rates
    rate: float | None  # the short rate if it never moves
    earns_rate: bool  # whether a moving short rate adds to the drift
    log_discount: LogDiscount
    maturity: float  # T, when the firm is tested against its face
    log_level: float  # ln(H(T) / face): the firm defaults at T if x < −log_level
    growth: float
    clock: Clock
    recovery: RecoveryRule

    @property
    def in_default(self) -> bool:
        return self.clock.has_defaulted(self.start)

    @property
    def jump_law(self) -> JumpLaw | None:
        return None if self.jumps is None else jump_law(self.jumps)

    @property
    def rates_factor_out(self) -> bool:
        """Whether the firm's path and the rate are independent, so `log_discount` is enough."""
        rates = self.rates
        correlated = isinstance(rates, VasicekRates | CirRates) and rates.correlation != 0
        return not self.earns_rate and not (correlated and is_stochastic(rates))

    def discount_factors(self, t: Array) -> Array:
        """P(0, t) at each time."""
        return discount_factors(self.rates, t)

    def firm_value(self, t: float, x: float) -> float:
        """V(t) / face."""
        return math.exp(x + self.log_level - self.growth * (self.maturity - t))


@dataclass(frozen=True)
class Model(Firm):
    """A firm with the claim on it: a bond that is its whole debt."""

    schedule: Schedule
    tax_rate: float = 0.0

    @property
    def accrued(self) -> float:
        """Accrued interest per unit of face. A defaulted bond trades flat."""
        return 0.0 if self.in_default else self.schedule.accrued


def effective_volatility(volatility: float) -> float:
    """The volatility, or 0 if it is too small to count."""
    return volatility if volatility > _NO_VOLATILITY else 0.0


def model_of(request: FirmRequest, bond: Bond | None = None) -> Model:
    """The request's model, with `bond` in place of its own if given."""
    bond = bond or request.bond
    process, covenant, maturity = request.process, request.covenant, bond.years
    clock, shift = within(clock_of(covenant, bond.face), maturity)
    log_level = growth = 0.0
    if isinstance(covenant, BarrierCovenant):
        log_level = math.log((covenant.barrier.level or bond.face) / bond.face)
        growth = covenant.barrier.discount_rate

    rate, discount = flat_rate(request.rates), log_discount(request.rates)
    if rate is None and abs(discount(maturity)) > _MAX_LOG_DISCOUNT:
        raise refuse("rates", f"the discount factor at {maturity:g} years is out of all range")
    volatility = effective_volatility(process.volatility)
    if isinstance(process, FirmValue):
        jumps = process.jumps if process.jumps and process.jumps.intensity else None
        compensator = jump_law(jumps).compensator if jumps else 0.0
        payout, earns_rate = process.payout_rate, rate is None
        drift = (rate or 0.0) - payout - volatility**2 / 2 - compensator
    else:
        jumps, payout, earns_rate, drift = None, 0.0, False, process.log_drift

    return Model(
        request.log_distance(maturity) - shift,
        drift - growth,
        volatility,
        jumps,
        payout,
        request.rates,
        rate,
        earns_rate,
        discount,
        maturity,
        log_level + shift,
        growth,
        clock,
        recovery_rule(request.recovery, capped=clock.kind != ENDOGENOUS),
        bond_schedule(bond),
        bond.tax_rate,
    )
