"""Nardon's distress clock: time below the barrier, weighted by severity and slowly forgotten."""

import math

from engine.model.clock import DISTRESS, EXPONENTIAL, SHORTFALL, TIME, Clock
from engine.model.firm import Model
from engine.numerics.compiler import inlined, kernel
from engine.simulation.records import Path


def time_scale(model: Model) -> float:
    """About how long a spell takes to run the clock out, without decay."""
    clock = model.clock
    if clock.severity != SHORTFALL:
        return clock.window
    # The shortfall grows by diffusion as σ√t, or by drift as |μ|t.
    diffusing = (1.5 * clock.window / max(model.volatility, 1e-9)) ** (2 / 3)
    return float(min(diffusing, math.sqrt(2 * clock.window / max(abs(model.drift), 1e-9))))


def default_step(model: Model) -> float:
    """Half a week at most, and short against the clock's life, decay and growth in severity."""
    clock = model.clock
    if clock.kind != DISTRESS:
        return 0.0
    pieces = 96 if clock.severity == SHORTFALL else 48
    step = min(1 / 104, min(time_scale(model), model.maturity) / pieces, 0.05 / max(clock.decay, 1))
    steepness = (clock.severity_rate if clock.severity == EXPONENTIAL else 1) * model.volatility
    return max(min(step, (0.15 / max(steepness, 1e-9)) ** 2), 1e-10)


@inlined
def severity(clock: Clock, x: float) -> float:
    if clock.severity == TIME:
        return 1.0
    if clock.severity == SHORTFALL:
        return -math.expm1(x)
    if clock.severity == EXPONENTIAL:
        return math.exp(-clock.severity_rate * math.expm1(x))
    return math.exp(min(-x, 600.0))


@inlined
def _fade(rate: float, span: float) -> tuple[float, float]:
    """What is left of an old reading after `span`, and of a unit severity held throughout it."""
    if rate * span < 1e-12:
        return 1.0, span
    lost = math.expm1(-rate * span)
    return 1 + lost, -lost / rate


@kernel
def run_clock(path: Path, clock: Clock, span: float, weight: float) -> bool:
    """Let `span` pass at a mean severity of `weight`; whether the limit is then reached."""
    kept, added = _fade(clock.decay, span)
    path.reading = path.reading * kept + weight * added
    if clock.past_decay != clock.decay:
        kept, added = _fade(clock.past_decay, span)
    path.reading_as_past = path.reading_as_past * kept + weight * added
    path.past *= kept
    path.clock_time += span
    return path.reading + path.past >= clock.window


@inlined
def end_spell(path: Path, clock: Clock) -> None:
    path.past = 0.0 if clock.forgets else path.past + path.reading_as_past
    path.reading = path.reading_as_past = 0.0


@inlined
def next_span(path: Path, clock: Clock, step: float) -> float:
    """A grid step, shortened to end about where the clock will run out."""
    growth = severity(clock, path.x) - clock.decay * path.reading - clock.past_decay * path.past
    left = clock.window - path.reading - path.past
    return max(left / growth, step / 64) if left < growth * step else step


@inlined
def severity_of_leg(clock: Clock, x: float, variance: float) -> float:
    """The severity at the mean depth of a leg between the barrier and x that stays below.

    That depth is √(πσ²Δ/8) for an excursion, and tends to half of x for a steep leg.
    """
    return severity(clock, -math.sqrt(x * x / 4 + math.pi / 8 * variance))
