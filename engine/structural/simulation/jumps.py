"""When the firm's value jumps, and how far."""

import math
from typing import NamedTuple

import numpy as np

from engine.numerics.compiler import inlined
from engine.structural.model.clock import NEVER
from engine.structural.model.firm import Model
from engine.structural.model.jumps import DOUBLE_EXPONENTIAL, LOGNORMAL, JumpLaw, PackedJumps
from engine.structural.simulation.draws import jump_uniform
from engine.structural.simulation.normal import quantile
from engine.structural.simulation.records import Path

_RARE = 1e-3  # a smaller share of jumps is met too seldom by plain chance


class JumpSampling(NamedTuple):
    law: PackedJumps
    chance: float = 0.0  # of a jump before the horizon
    log_tail: float = 0.0  # ln of the least quantile at which a first jump is sought; 0 for none


def jump_sampling(model: Model, shortest: float, horizon: float) -> JumpSampling:
    """How to sample the jumps of paths that serve maturities from `shortest` to `horizon`."""
    law = model.jump_law
    if law is None:
        return JumpSampling(PackedJumps())
    chance = -math.expm1(-law.intensity * horizon)
    return JumpSampling(law.packed(), chance, _log_tail(model, law, shortest))


def _log_tail(model: Model, law: JumpLaw, maturity: float) -> float:
    """Seek large falls if default needs a rare one, and a normal law would seldom get as far."""
    distance = model.start + model.log_level
    if model.clock.kind != NEVER:
        distance = min(distance, model.start)
    share = float(law.cdf(np.array(-distance)))
    std = math.sqrt((model.volatility**2 + law.intensity * law.moment(2)) * maturity)
    if distance <= 0 or not std or not 1e-100 < share < _RARE:
        return 0.0
    by_diffusion = math.erfc(distance / (std * math.sqrt(2)))
    return math.log(share) - 4 if law.intensity * maturity * share > by_diffusion else 0.0


@inlined
def jump_size(law: PackedJumps, u: float) -> float:
    """The quantile of a jump's size at u. Inversion keeps Sobol points even over the sizes."""
    if law.kind == LOGNORMAL:
        return law.log_mean + law.log_std * quantile(u)
    if law.kind == DOUBLE_EXPONENTIAL:
        if u < 1 - law.up_probability:
            return math.log(u / (1 - law.up_probability)) / law.down_rate
        return -math.log((1 - u) / law.up_probability) / law.up_rate
    return math.nan  # which a block refuses


@inlined
def waiting_time(path: Path, law: PackedJumps) -> float:
    return -math.log(jump_uniform(path)) / law.intensity if law.intensity > 0 else math.inf


@inlined
def draw_first_jump(path: Path, jumps: JumpSampling) -> None:
    """Let a share √p of paths jump, p being the true chance, and weight each side back.

    Paths with jumps carry most of the variance, and at short maturities all of the defaults.
    """
    if jumps.chance > 0:
        u, share = jump_uniform(path), math.sqrt(jumps.chance)
        if u < share:
            path.weight *= share
            path.next_jump = -math.log1p(-u * share) / jumps.law.intensity
        else:
            path.weight *= 1 + share


@inlined
def take_jump(path: Path, jumps: JumpSampling) -> None:
    """Jump, and draw the time of the next.

    Where large falls are sought, half of all first jumps take a quantile whose logarithm is
    uniform. The other half keep the weight below 2 (Hesterberg's defensive mixture).
    """
    u, log_tail = jump_uniform(path), jumps.log_tail
    if log_tail and not path.jumped:
        u = math.exp(log_tail * (1 - 2 * u)) if u <= 0.5 else 2 * u - 1
        u = min(u, 1 - 1e-16)
        path.weight *= 2 / (1 - 1 / (u * log_tail)) if math.log(u) > log_tail else 2.0
    path.jumped = True
    path.x += jump_size(jumps.law, u)
    path.next_jump += waiting_time(path, jumps.law)
