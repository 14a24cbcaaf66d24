"""Everything that a path needs to know, and the defaults that it writes down."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.model.clock import NEVER, Clock
from engine.model.discount import is_stochastic
from engine.model.firm import Model
from engine.numerics.compiler import inlined
from engine.simulation.distress import default_step
from engine.simulation.jumps import JumpLaw, jump_law
from engine.simulation.records import BONES, Floats, Path, Records
from engine.simulation.short_rate import ShortRate, catch_up, log_bond, short_rate


class Firm(NamedTuple):
    start: float
    drift: float
    volatility: float
    jumps: JumpLaw
    rates: ShortRate
    clock: Clock
    step: float  # of a distress clock's grid, or of a comparison method's
    in_default: bool
    maturities: Floats  # of the bonds that share these paths
    face: float  # in x: a bond that matures below this level defaults
    tilt: float
    stride: int  # steps of the rate's grid between the points of a path's skeleton


def firm_of(model: Model, maturities: Sequence[float], steps_per_year: int | None) -> Firm:
    """`model` is that of the longest of the `maturities`."""
    rates = short_rate(model, steps_per_year)
    return Firm(
        model.start,
        model.drift,
        model.volatility,
        jump_law(model.jumps, model.maturity),
        rates,
        model.clock,
        1 / steps_per_year if steps_per_year else default_step(model),
        model.in_default,
        np.array(maturities),
        -model.log_level,
        _tilt(model, rates) if len(maturities) == 1 else 0.0,
        math.ceil(maturities[-1] / rates.step / BONES + 1e-9) if rates.step else 0,
    )


def _tilt(model: Model, rates: ShortRate) -> float:
    """The least downward drift that takes the mean path to a default, absent jumps.

    Any default is then at least as far from the mean path as the tilt has moved it, so its
    likelihood ratio is at most 1: the tilt can only lower the variance.
    """
    if not model.volatility or (model.earns_rate and is_stochastic(model.rates)):
        return 0.0

    def mean(t: float) -> float:
        return model.start + model.drift * t - (model.log_discount(t) if model.earns_rate else 0.0)

    end = model.maturity
    slopes = [(mean(end) + model.log_level) / end]
    if model.clock.kind != NEVER:
        if model.start <= 0:
            return 0.0
        knots = np.arange(rates.step, end, rates.step) if rates.step else rates.curve[0]
        slopes += [mean(t) / t for t in [*knots[knots < end].tolist(), end]]
    return -max(min(slopes), 0.0)


@inlined
def write_default(
    out: Records, count: int, path: Path, firm: Firm, bond: int, x: float, weight: float
) -> int:
    """Add a default at x, now or at the bond's maturity, and return the new count."""
    default = out[count]
    default.time = path.time if bond < 0 else firm.maturities[bond]
    default.x, default.weight, default.bond = x, weight, bond
    if firm.rates.step:
        catch_up(path, firm.rates, firm.volatility)
        default.log_discount, default.rate = path.log_discount, path.rate
    else:
        default.log_discount = log_bond(firm.rates, default.time, firm.rates.initial)
    return count + 1


@inlined
def spread_over(firm: Firm, span: float) -> float:
    return firm.volatility * math.sqrt(span)
