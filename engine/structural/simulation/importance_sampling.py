"""Steps that spend a path only on what can default, and carry the odds in its weight.

A path that survives adds nothing to any loss, so where the chance of surviving a step is known
the step is drawn given that it does not. Two of these steps follow a driftless firm and restore
the drift by Girsanov's weight, exp(μΔx/σ² − μ²Δt/2σ²).
"""

import math

from engine.numerics.compiler import inlined
from engine.structural.model.clock import PARISIAN
from engine.structural.simulation.bridge import miss_probability
from engine.structural.simulation.draws import exponential, uniform
from engine.structural.simulation.firm import PackedFirm, std_over
from engine.structural.simulation.normal import cdf, quantile, quarter_sine
from engine.structural.simulation.records import Path

_UNDERFLOW = 1e-280
_MILD = 4.0  # the most μ²Δ/σ² at which Girsanov's weight costs less variance than it saves


@inlined
def has_mild_drift(path: Path, firm: PackedFirm, stop: float) -> bool:
    return path.drift**2 * (stop - path.time) < _MILD * firm.volatility**2 and not firm.grid.step


@inlined
def undo_tilt(path: Path, firm: PackedFirm, span: float, shock: float) -> None:
    """Weight back a `shock` over `span` that includes the path's tilt."""
    path.weight *= math.exp(path.tilt * (path.tilt * span / 2 - shock) / firm.volatility**2)


@inlined
def _restore_drift(path: Path, firm: PackedFirm, time: float, x: float) -> None:
    """Move to (time, x), which was drawn as if there were no drift."""
    pull = path.drift / firm.volatility**2
    path.weight *= math.exp(pull * (x - path.x - path.drift * (time - path.time) / 2))
    path.time, path.x = time, x


@inlined
def force_touch(path: Path, firm: PackedFirm, stop: float) -> None:
    """Move to the barrier, given that it is reached by `stop`: at x²/σ²Z², with Z in its tail."""
    tail = cdf(-path.x / std_over(firm, stop - path.time))
    if tail < _UNDERFLOW:
        path.weight = 0.0
        return
    wait = (path.x / (firm.volatility * quantile(tail * uniform(path)))) ** 2
    path.weight *= 2 * tail
    path.forced += 1
    _restore_drift(path, firm, min(path.time + wait, stop), 0.0)


@inlined
def force_shortfall(path: Path, firm: PackedFirm, stop: float, barred: bool) -> tuple[float, float]:
    """An end below the face at `stop`, and its probability; without a touch, if `barred`."""
    span = stop - path.time
    mean, std = path.x + path.drift * span, std_over(firm, span)
    low = cdf(-mean / std) if barred else 0.0
    chance = cdf((firm.face - mean) / std) - low
    if chance < _UNDERFLOW:
        return 0.0, 0.0
    x = min(mean + std * quantile(min(low + chance * uniform(path), 1 - 1e-16)), firm.face)
    return x, chance * miss_probability(path.x, max(x, 0.0), std**2) if barred else chance


@inlined
def can_follow_excursions(path: Path, firm: PackedFirm, stop: float) -> bool:
    clock = firm.clock
    plain = clock.kind == PARISIAN and clock.floor == -math.inf and not clock.tests_per_year
    fresh = path.x == 0 and path.reading == 0 and path.time + clock.window < stop
    return plain and fresh and has_mild_drift(path, firm, stop)


@inlined
def follow_excursions(path: Path, firm: PackedFirm, stop: float, must_return: bool) -> bool:
    """Run a Parisian clock from the barrier on the lengths of excursions; whether it runs out.

    A window after a touch, the excursion under way has an arcsine age a, is as likely below as
    above, and outlasts s with probability √(a/s). Its depth is needed only where the path stops,
    and at age s is Rayleigh with scale σ√s (Chesney, Jeanblanc and Yor, 1997). If an excursion
    above that outlasts `stop` can lose nothing, `must_return` rules it out.
    """
    window, time = firm.clock.window, path.time
    while time + window < stop:
        side, root_age = uniform(path), math.sqrt(window) * quarter_sine(uniform(path))
        start = time + window - root_age**2
        below = side < 0.5
        end = min(start + window, stop) if below else stop
        age = min(window, stop - start) if below else stop - start
        u, outlasts = 2 * min(side, 1 - side), root_age / math.sqrt(age)
        if must_return and not below:
            path.weight *= 1 - outlasts
            u = outlasts + u * (1 - outlasts)
        elif u < outlasts:
            depth = std_over(firm, 2 * age * exponential(path))
            _restore_drift(path, firm, end, -depth if below else depth)
            path.reading = age if below else 0.0
            return below and age == window
        time = start + (root_age / u) ** 2
    _restore_drift(path, firm, min(time, stop), 0.0)
    return False
