"""Everything that a path needs to know, and the defaults that it writes down."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.numerics.arrays import Array
from engine.numerics.compiler import inlined
from engine.structural.claims.law import reaches_maturity
from engine.structural.model.clock import DISTRESS, NEVER, Clock
from engine.structural.model.discount import is_stochastic
from engine.structural.model.firm import Model
from engine.structural.simulation.distress import longest_step
from engine.structural.simulation.grid import Grid, grid_of
from engine.structural.simulation.jumps import JumpSampling, jump_sampling
from engine.structural.simulation.records import BY_COVENANT, Path, Records
from engine.structural.simulation.short_rate import (
    ShortRate,
    log_bond,
    log_discount_now,
    short_rate,
)

_REMOTE = 30  # standard deviations: a chance of 1e-197, not worth the risk of an overflow


class PackedFirm(NamedTuple):
    start: float
    drift: float
    volatility: float
    jumps: JumpSampling
    rates: ShortRate
    clock: Clock
    grid: Grid
    step: float  # the longest of a distress clock, or that of a comparison method
    in_default: bool
    maturities: Array  # of the claims that share these paths, which end at the last
    debt_maturity: float
    face: float  # in x: a bond that matures below this level defaults
    tilt: float


def firm_of(model: Model, maturities: Sequence[float], steps_per_year: int | None) -> PackedFirm:
    """The firm as plain numbers, for the kernels.

    The `maturities` increase, to that of the model's bond or of a swap that ends before it.
    """
    horizon, face = maturities[-1], -model.log_level
    grid = grid_of(model, maturities, steps_per_year)
    if not reaches_maturity(model, horizon) and (grid.step or model.clock.kind == DISTRESS):
        face = -math.inf
    elif horizon != model.maturity:  # paths of few steps cost little more for going on
        return firm_of(model, [model.maturity], steps_per_year)
    rates = short_rate(model, grid.step)
    return PackedFirm(
        model.start,
        model.drift,
        model.volatility,
        jump_sampling(model, maturities[0], horizon),
        rates,
        model.clock,
        grid,
        1 / steps_per_year if steps_per_year else longest_step(model),
        model.in_default,
        np.array(maturities),
        model.maturity,
        face,
        _tilt(model, horizon, face, rates) if len(maturities) == 1 else 0.0,
    )


def _tilt(model: Model, horizon: float, face: float, rates: ShortRate) -> float:
    """The least downward drift that takes the mean path to a default, absent jumps.

    Any default is then at least as far from the mean path as the tilt has moved it, so its
    likelihood ratio is at most 1: the tilt can only lower the variance.
    """
    if not model.volatility or (model.earns_rate and is_stochastic(model.rates)):
        return 0.0

    def mean(t: float) -> float:
        return model.start + model.drift * t - (model.log_discount(t) if model.earns_rate else 0.0)

    slopes = [(mean(horizon) - face) / horizon] if face > -math.inf else []
    if model.clock.kind != NEVER:
        if model.start <= 0:
            return 0.0
        times = np.linspace(0, horizon, 65)[1:] if rates.step.years else rates.curve[0]
        slopes += [mean(t) / t for t in [*times[times < horizon].tolist(), horizon]]
    tilt = -max(min(slopes, default=0.0), 0.0)
    carried = rates.step.years and rates.correlation  # a correlated rate is tilted along
    return 0.0 if carried and -tilt * math.sqrt(horizon) > _REMOTE * model.volatility else tilt


@inlined
def write_default(
    out: Records, count: int, path: Path, firm: PackedFirm, bond: int, x: float, weight: float
) -> int:
    """Add a default at x, now or at the bond's maturity, and return the new count."""
    default, rates = out[count], firm.rates
    default.time = path.time if bond == BY_COVENANT else firm.maturities[bond]
    default.x, default.weight, default.bond = x, weight, bond
    if not (rates.step.years and rates.earned):
        default.log_discount = log_bond(rates, default.time, rates.initial)
    if not rates.step.years:
        return count + 1
    lead = 0.0
    if bond == BY_COVENANT and firm.volatility:
        share_left = (path.step_end - path.time) / firm.grid.step
        lead = (path.shock * share_left - path.shock_left) / firm.volatility
    default.path_log_discount = log_discount_now(path, rates, lead)
    default.step_end, default.end_rate = path.step_end, path.end_rate
    default.end_log_discount = path.end_log_discount
    return count + 1


@inlined
def std_over(firm: PackedFirm, span: float) -> float:
    """The standard deviation of the diffusion over `span` years."""
    return firm.volatility * math.sqrt(span)
