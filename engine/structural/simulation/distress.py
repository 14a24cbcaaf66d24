"""Nardon's distress clock: time below the barrier, weighted by severity and slowly forgotten."""

import math

from engine.numerics.compiler import inlined, kernel
from engine.structural.model.clock import DISTRESS, EXPONENTIAL, SHORTFALL, TIME, Clock
from engine.structural.model.firm import Model
from engine.structural.simulation.depth import SPELLS_MEAN, SPELLS_STD, depth_of_leg
from engine.structural.simulation.draws import normal
from engine.structural.simulation.records import Path

_SHORT = 1 / 32  # of the longest step: the one taken where the clock may soon run out
_LEAST = _SHORT / 16


def time_scale(model: Model) -> float:
    """About how long a spell takes to run the clock out, without decay."""
    clock = model.clock
    if clock.severity != SHORTFALL:
        return clock.window
    # The shortfall grows by diffusion as σ√t, or by drift as |μ|t.
    diffusing = (1.5 * clock.window / max(model.volatility, 1e-9)) ** (2 / 3)
    return float(min(diffusing, math.sqrt(2 * clock.window / max(abs(model.drift), 1e-9))))


def longest_step(model: Model) -> float:
    """A quarter at most, and short against the clock's life, decay and growth in severity."""
    clock, volatility = model.clock, max(model.volatility, 1e-9)
    if clock.kind != DISTRESS:
        return 0.0
    steepness = max(clock.severity_rate if clock.severity == EXPONENTIAL else 1, 1) * volatility
    life = min(time_scale(model), model.maturity)
    step = min(life / 3, 0.5 / max(clock.decay, 2), (0.5 / steepness) ** 2)
    # A fast loss of earlier spells, or a near immediate barrier, matters only up to a point.
    finer = step if clock.forgets else 2 / max(clock.past_decay, 1)
    if clock.severity != TIME:
        finer = min(finer, (clock.floor / volatility) ** 2)
    return max(min(step, finer), step / 8, 1e-10)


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
def _fade(rate: float, span: float) -> tuple[float, float, float]:
    """What `span` leaves of an old reading, of a severity of 1, and of one rising by 1 about 0."""
    decay = rate * span
    if decay < 1e-12:
        return 1.0, span, 0.0
    lost = -math.expm1(-decay)
    lateness = decay / 12 if decay < 0.01 else 1 / lost - 1 / decay - 0.5
    return 1 - lost, lost / rate, lateness * lost / rate


@kernel
def run_clock(path: Path, clock: Clock, span: float, mean: float, rise: float) -> bool:
    """Let `span` pass, with that mean and rise in the severity; whether the limit is reached."""
    kept, of_mean, of_rise = _fade(clock.decay, span)
    path.reading = path.reading * kept + mean * of_mean + rise * of_rise
    if clock.past_decay != clock.decay:
        kept, of_mean, of_rise = _fade(clock.past_decay, span)
    path.reading_as_past = path.reading_as_past * kept + mean * of_mean + rise * of_rise
    path.past *= kept
    path.clock_time += span
    return path.reading + path.past >= clock.window


@inlined
def end_spell(path: Path, clock: Clock) -> None:
    path.past = 0.0 if clock.forgets else path.past + path.reading_as_past
    path.reading = path.reading_as_past = 0.0


@inlined
def next_span(path: Path, clock: Clock, volatility: float, longest: float) -> float:
    """A step in which the clock can hardly run out, or a short one that ends about as it does."""
    left, fading = clock.window - path.reading - path.past, clock.decay * path.reading
    deepest = path.x + min(path.drift, 0.0) * longest - 1.5 * volatility * math.sqrt(longest)
    fastest = severity(clock, deepest) - fading
    if left >= fastest * longest * _SHORT:
        return left / fastest if left < fastest * longest else longest
    growth = severity(clock, path.x) - fading - clock.past_decay * path.past
    if left < growth * longest * _SHORT:
        return max(left / growth, longest * _LEAST)
    return longest * _SHORT


@kernel
def run_leg(path: Path, clock: Clock, span: float, x: float, y: float, variance: float) -> bool:
    """Run the clock over a leg from x to y that stays below the barrier, drawing its mean depth."""
    mean, rise = 1.0, 0.0
    if clock.severity != TIME:
        depth, noise, std = depth_of_leg(-x, -y, variance, -clock.floor)
        mean, slope = _over_depths(clock, depth + noise * normal(path), std)
        rise = slope * (x - y)
    return run_clock(path, clock, span, mean, rise)


@inlined
def run_spells(path: Path, clock: Clock, span: float, variance: float, share: float) -> None:
    """Run it from a first touch to a last, with that `share` of the time between them below."""
    root = min(math.sqrt(variance * share), -clock.floor)
    mean, _ = _over_depths(clock, SPELLS_MEAN * root, SPELLS_STD * root)
    end_spell(path, clock)
    run_clock(path, clock, span, share * mean, 0.0)
    end_spell(path, clock)


@kernel
def _over_depths(clock: Clock, depth: float, std: float) -> tuple[float, float]:
    """The severity's mean and slope over depths of that mean and standard deviation.

    That is Gauss's rule of two points.
    """
    depth = min(max(depth, 0.0), -clock.floor)
    std = min(std, depth)
    shallow, deep = severity(clock, std - depth), severity(clock, -std - depth)
    return (shallow + deep) / 2, (deep - shallow) / (2 * std) if std > 1e-12 else 0.0
