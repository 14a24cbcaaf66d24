"""Where a bond's price jumps or bends, which the points of a difference must not straddle."""

import math
from bisect import bisect
from typing import NamedTuple

from engine.spec.covenant import (
    BarrierCovenant,
    DistressClock,
    EdokkoOccupation,
    EdokkoRecovery,
    Occupation,
    Parisian,
)
from engine.spec.rates import ZeroCurve
from engine.spec.requests import SAME_TIME, FirmRequest
from engine.structural.model.clock import FIRST_PASSAGE
from engine.structural.model.firm import Model, model_of


class Regime(NamedTuple):
    """What decides which way a price bends: it is smooth between two requests of one regime."""

    jumps: tuple[int, ...]  # the price is discontinuous where one of these changes
    kinks: tuple[int, ...]  # and has a kink where one of these does


def regime_of(request: FirmRequest, *, sure_path: bool) -> Regime:
    """The request's regime.

    With `sure_path` the firm has no diffusion to speak of, so its mean path decides too.
    """
    model = model_of(request)
    payments, deadline, below = model.schedule.times, deadline_of(request), is_below(request)
    jumps = [model.in_default, below, len(payments), deadline > model.maturity]
    if below:  # many paths default exactly at the deadline
        jumps.append(bisect(payments, deadline - SAME_TIME))
    if sure_path:
        path = [
            model.start + model.drift * t - model.earns_rate * model.log_discount(t)
            for t in payments
        ]
        jumps += [sum(x <= 0 for x in path), path[-1] < -model.log_level]
    kinks = [model.recovery.of_face < model.recovery.floor, *_recovery_kinks(model)]
    if isinstance(model.rates, ZeroCurve):
        kinks += [bisect(payments, tenor + SAME_TIME) for tenor in model.rates.tenors]
    return Regime(tuple(jumps), tuple(kinks))


def is_below(request: FirmRequest) -> bool:
    barrier = isinstance(request.covenant, BarrierCovenant)
    return barrier and request.log_distance(request.bond.years) <= 0


def deadline_of(request: FirmRequest) -> float:
    """When a firm that stayed below its barrier from today would default; 0 if no one time."""
    covenant = request.covenant
    if isinstance(covenant, Parisian | Occupation):
        return covenant.window - covenant.elapsed
    if isinstance(covenant, EdokkoOccupation | EdokkoRecovery):
        return covenant.fraction * request.bond.years
    if isinstance(covenant, DistressClock) and covenant.severity in ("time", "exponential"):
        decay, limit, elapsed = covenant.decay, covenant.limit, covenant.elapsed
        if not decay or elapsed >= limit:
            return limit - elapsed
        if decay * limit >= 1:
            return math.inf
        return (math.log1p(-decay * elapsed) - math.log1p(-decay * limit)) / decay
    return 0.0


def _recovery_kinks(model: Model) -> list[int]:
    """Many paths default at one firm value, whose recovery may meet its floor or its cap."""
    barrier = 0.0 if model.clock.kind == FIRST_PASSAGE else model.clock.floor
    if model.in_default:
        values = [model.firm_value(0.0, model.start)]
    else:
        values = [model.firm_value(t, barrier) for t in (0.0, model.maturity)]
    rule = model.recovery
    paid = [rule.of_face + rule.of_firm_value * value for value in values]
    return [values[-1] < 1, *((share > rule.cap) - (share < rule.floor) for share in paid)]
