"""First passage without jumps, by reflection (Black and Cox, 1976; Ishizaka and Takaoka (4)-(6)).

A bond under a flat rate is a closed form in scalar arithmetic. Swaps, and bonds under other rates,
integrate the density of the first passage.
"""

from collections.abc import Sequence
from math import exp, sqrt

from scipy import special

from engine.numerics.arrays import Array
from engine.numerics.normal import ROOT_PI, erfcx
from engine.structural.analytic import brownian
from engine.structural.claims.expectations import EarlyDefaults
from engine.structural.claims.law import DefaultDensity, DefaultLaw
from engine.structural.claims.moments import BondMoments
from engine.structural.claims.payoffs import settle_bond
from engine.structural.model.barrier import outcome_on_barrier
from engine.structural.model.firm import Firm, Model
from engine.structural.model.recovery import NOTHING, Outcome, outcome_at, outcome_over

_SMALL_DRIFT = 1e-4


def law(firm: Firm, dates: Sequence[float]) -> DefaultLaw:
    def density(t: Array) -> Array:
        return brownian.passage_density(firm, -firm.start, t) * outcome_on_barrier(firm, t)

    knots = brownian.passage_knots(firm, firm.start, dates[-1])
    return DefaultLaw(_final(firm), DefaultDensity(density, dates[-1], knots))


def has_closed_form(firm: Firm) -> bool:
    return firm.rate is not None or firm.recovery.deferred


def bond(model: Model) -> BondMoments:
    """The bond's moments in closed form, where `has_closed_form`."""
    recovery, rate = model.recovery, None if model.recovery.deferred else model.rate
    mass, time = mass_and_time(model, model.maturity)
    worth = _discounted(model, 0.0, model.maturity, rate, 0.0) if rate else mass
    if model.growth and recovery.of_firm_value:
        _, paid, squared = _on_growing_barrier(model, 0.0, mass, 3)
        recovered = _on_growing_barrier(model, rate, worth, 2)[1] if rate else paid
    else:
        share = outcome_at(recovery, recovery.of_firm_value, exp(model.log_level))[1]
        paid, squared, recovered = mass * share, mass * share * share, worth * share
    dates = model.schedule.times[:-1]
    defaulted = [mass_and_time(model, t)[0] for t in dates] if dates else ()
    early = EarlyDefaults(mass, paid, squared, time, recovered, worth)
    return settle_bond(model, early, defaulted, _final(model))


def _final(firm: Firm) -> Outcome:
    if firm.log_level >= 0:
        return NOTHING
    return brownian.untouched(firm, firm.maturity, firm.recovery.final_share, 0.0)


def _on_growing_barrier(firm: Firm, rate: float, whole: float, wanted: int) -> Outcome:
    """The first `wanted` terms of the outcome of a first passage, discounted from τ at `rate`.

    `whole` is the first of them, which the caller has already.
    """
    maturity, growth = firm.maturity, firm.growth
    today = firm.log_level - growth * maturity

    def band(low: float, high: float, count: int) -> list[float]:
        first, last = (low - today) / growth, (high - today) / growth
        if growth < 0:
            first, last = last, first
        first, last = first if first > 0 else 0.0, last if last < maturity else maturity
        moments = [0.0] * count
        if first < last:
            always = last - first == maturity
            moments[0] = whole if always else _discounted(firm, first, last, rate, 0.0)
            for j in range(1, count if count < wanted else wanted):
                moments[j] = _discounted(firm, first, last, rate - j * growth, j * today)
        return moments

    return outcome_over(firm.recovery, firm.recovery.of_firm_value, band)


def _discounted(firm: Firm, since: float, until: float, rate: float, log_scale: float) -> float:
    """E[exp(log_scale − rate τ); since < τ ≤ until].

    With ν² = μ² + 2 rate σ², the expectation up to t is
    ½ exp(−(x + μt)²/2σ²t − rate t) [erfcx((x − νt)/σ√2t) + erfcx((x + νt)/σ√2t)],
    also for an imaginary ν. Once νt passes x, it is the expectation over all time less a tail of
    the same form.
    """
    x, drift, variance = firm.start, firm.drift, firm.volatility * firm.volatility
    square = drift * drift + 2 * rate * variance
    speed, total = sqrt(abs(square)), 0.0
    if square > 0 and speed * since <= x < speed * until:
        decay = (speed + drift) / variance if drift >= 0 else 2 * rate / (speed - drift)
        total = exp(log_scale - x * decay)
    for t, sign in ((until, 0.5), (since, -0.5)) if since else ((until, 0.5),):
        width, way = sqrt(2 * variance * t), speed * t
        if square < 0:
            tails = 2 * float(special.erfcx(complex(x, way) / width).real)
        else:
            near = erfcx((x - way) / width) if x >= way else -erfcx((way - x) / width)
            tails = near + erfcx((x + way) / width)
        total += sign * tails * exp(log_scale - rate * t - ((x + drift * t) / width) ** 2)
    return total


def mass_and_time(firm: Firm, t: float) -> tuple[float, float]:
    """P(τ ≤ t) and E[τ; τ ≤ t]: `_discounted` at a rate of 0, and minus its derivative there."""
    x, drift, volatility = firm.start, firm.drift, firm.volatility
    way, width = abs(drift) * t, volatility * sqrt(2 * t)
    weight, far = exp(-(((x + drift * t) / width) ** 2)) / 2, erfcx((x + way) / width)
    if x >= way:
        near = weight * erfcx((x - way) / width)
    else:
        ever = exp(-2 * x * drift / volatility**2) if drift > 0 else 1.0
        near = ever - weight * erfcx((way - x) / width)
    if way < _SMALL_DRIFT * width:
        y = x / width
        return near + weight * far, 4 * y * t * weight * (1 / ROOT_PI - y * erfcx(y))
    return near + weight * far, x * t / way * (near - weight * far)
