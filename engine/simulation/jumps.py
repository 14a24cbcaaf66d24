"""When the firm's value jumps, and how far."""

import math
from typing import NamedTuple

from engine.numerics.compiler import inlined
from engine.simulation.draws import exponential, uniform
from engine.simulation.normal import quantile
from engine.simulation.records import Path
from engine.spec.process import Jumps, LognormalJumps


class JumpLaw(NamedTuple):
    intensity: float = 0.0
    chance: float = 0.0  # of a jump before the horizon
    lognormal: bool = True
    log_mean: float = 0.0
    log_std: float = 0.0
    up_probability: float = 0.0
    up_rate: float = 0.0
    down_rate: float = 0.0


def jump_law(jumps: Jumps | None, horizon: float) -> JumpLaw:
    if jumps is None:
        return JumpLaw()
    law = JumpLaw(jumps.intensity, -math.expm1(-jumps.intensity * horizon))
    if isinstance(jumps, LognormalJumps):
        return law._replace(log_mean=jumps.log_mean, log_std=jumps.log_std)
    return law._replace(
        lognormal=False,
        up_probability=jumps.up_probability,
        up_rate=jumps.up_rate,
        down_rate=jumps.down_rate,
    )


@inlined
def jump_size(path: Path, law: JumpLaw) -> float:
    """By inversion of one draw, which keeps Sobol points evenly spread over the sizes."""
    u = uniform(path)
    if law.lognormal:
        return law.log_mean + law.log_std * quantile(u)
    if u < 1 - law.up_probability:
        return math.log(u / (1 - law.up_probability)) / law.down_rate
    return -math.log((1 - u) / law.up_probability) / law.up_rate


@inlined
def waiting_time(path: Path, law: JumpLaw) -> float:
    return exponential(path) / law.intensity if law.intensity > 0 else math.inf


@inlined
def draw_first_jump(path: Path, law: JumpLaw) -> None:
    """Let a share √p of paths jump, p being the true chance, and weight each side back.

    Paths with jumps carry most of the variance, and at short maturities all of the defaults.
    """
    if law.chance > 0:
        u, share = uniform(path), math.sqrt(law.chance)
        if u < share:
            path.weight *= share
            path.next_jump = -math.log1p(-u * share) / law.intensity
        else:
            path.weight *= 1 + share
