"""Bonds and swaps as payoffs on one law of default, whichever route found it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.analytic.recovery import NOTHING, Array, Outcome, kink_times
from engine.instruments.moments import BondMoments, SwapMoments
from engine.model.firm import Model
from engine.numerics.errors import DeclinedError
from engine.numerics.quadrature import Integral, Integrand, knots_within
from engine.spec.contracts import Swap
from engine.spec.rates import ZeroCurve
from engine.spec.requests import SAME_TIME

_MAX_LOST_MASS = 1e-7
_SURELY = 1 - 1e-9  # numerical routes cannot tell a greater probability from 1


class Stream(NamedTuple):
    """Defaults spread over the times delay + pace × v, for v from 0 to `length`."""

    density: Integrand  # of the three terms of an `Outcome`, in v
    length: float
    knots: Sequence[float]  # the v at which the density peaks or bends
    delay: float = 0.0
    pace: float = 1.0
    noise: float = 0.0  # the absolute error of the density's integral


class DefaultLaw(NamedTuple):
    """How the firm defaults up to a horizon: by the covenant, and then at the bond's maturity."""

    final: Outcome = NOTHING  # read only if the horizon is the maturity
    stream: Stream | None = None
    atom: Outcome = NOTHING  # a covenant default on one sure date
    atom_time: float = 0.0
    survival: float | None = None  # of the covenant, if found apart from the above: a check
    forward: Outcome | None = None  # `final` under the forward measure, where that differs


class Early(NamedTuple):
    """Expectations over the covenant's defaults. P is the discount factor at τ."""

    default: float = 0.0
    recovery: float = 0.0
    recovery_squared: float = 0.0
    time: float = 0.0
    discounted_recovery: float = 0.0  # E[P R]
    discounted: float = 0.0  # E[P]
    discounted_time: float = 0.0  # E[P τ]


_DEFAULT, _FOR_PREMIUMS = slice(0, 1), slice(0, 6, 5)  # `default`; that and `discounted`


def reaches_maturity(model: Model, horizon: float) -> bool:
    return horizon >= model.maturity - SAME_TIME


def bond_of(model: Model, law: DefaultLaw) -> BondMoments:
    dates = model.schedule.times[:-1]
    if law.stream is None and not law.atom[0]:
        _check(law, 0.0)
        return settle_bond(model, Early(), [0.0] * len(dates), law.final, law.forward)
    early, running = _tally(model, law, model.maturity, np.array(dates), _DEFAULT)
    return settle_bond(model, early, running[0].tolist(), law.final, sure=_SURELY)


def settle_bond(
    model: Model,
    early: Early,
    defaulted: Sequence[float],
    final: Outcome,
    forward: Outcome | None = None,
    sure: float = 1.0,
) -> BondMoments:
    """`defaulted` is the probability of default by each payment date but the last."""
    times, coupons, _ = model.schedule
    tax, kept = model.tax_rate, 1 - model.tax_rate
    at_end = math.exp(model.log_discount(model.maturity))
    missed, recovered, _ = forward or final
    failed = early.default + missed
    price = at_end * (1 + kept * coupons[-1]) * (1 - failed) if failed < sure else 0.0
    for i, gone in enumerate(defaulted):
        if gone < sure:
            price += kept * coupons[i] * math.exp(model.log_discount(times[i])) * (1 - gone)
    price += at_end * (kept * recovered + tax * missed)
    if model.recovery.paid_at == "default":
        price += kept * early.discounted_recovery + tax * early.discounted
    else:
        price += at_end * (kept * early.recovery + tax * early.default)
    if price < 0 and not model.recovery.can_be_negative:
        price = 0.0  # nothing is negative but the rounding
    return BondMoments(
        price,
        early.default + final[0],
        early.default,
        early.recovery + final[1],
        early.recovery_squared + final[2],
        early.time + model.maturity * final[0],
    )


def swap_of(model: Model, law: DefaultLaw, swap: Swap, dates: Sequence[float]) -> SwapMoments:
    """A default at the bond's maturity has accrued the whole last premium, so costs none of it."""
    ends = np.array(dates)
    starts = np.concatenate(([0.0], ends[:-1]))
    discounts = _discounts(model, ends)
    early, (defaulted, discounted) = _tally(model, law, dates[-1], ends, _FOR_PREMIUMS)
    accrued = early.discounted_time - starts @ np.diff(discounted, prepend=0.0)
    annuity = ((ends - starts) * discounts) @ np.maximum(1 - defaulted, 0.0) + accrued
    if swap.protection_paid_at == "default":
        protection = early.discounted - early.discounted_recovery
    else:
        protection = discounts[-1] * (early.default - early.recovery)
    default = early.default
    if reaches_maturity(model, dates[-1]):
        missed, recovered, _ = law.forward or law.final
        protection += discounts[-1] * (missed - recovered)
        default += law.final[0]
    return SwapMoments(max(float(protection), 0.0), float(annuity), default)


def _tally(
    model: Model, law: DefaultLaw, horizon: float, dates: Array, rows: slice
) -> tuple[Early, Array]:
    """The expectations up to the horizon, and some of them up to each date."""
    total = np.zeros(len(Early._fields))
    running = np.zeros((len(total[rows]), len(dates)))
    stream = law.stream
    if stream and stream.length > 0:
        integral = _integrate(model, stream)
        if integral.total[0] > stream.noise:
            total += integral.total
            if len(dates) and stream.pace:
                running += integral.up_to((dates - stream.delay) / stream.pace, rows)
            else:
                running += np.outer(total[rows], dates >= stream.delay - SAME_TIME)
    if law.atom[0] and law.atom_time <= horizon + SAME_TIME:
        atom = _terms(model, np.array([law.atom_time]), np.array(law.atom)[:, None])
        total += atom[:, 0]
        running += atom[rows] * (dates >= law.atom_time - SAME_TIME)
    _check(law, total[0])
    return Early(*total.tolist()), running


def _check(law: DefaultLaw, early_default: float) -> None:
    if law.survival is not None and not abs(law.survival + early_default - 1) < _MAX_LOST_MASS:
        raise DeclinedError("the quadrature loses probability on these inputs")


def _integrate(model: Model, stream: Stream) -> Integral:
    bends = kink_times(model)
    if isinstance(model.rates, ZeroCurve) and model.rate is None:
        bends += model.rates.tenors
    knots = [*stream.knots, *((t - stream.delay) / stream.pace for t in bends if stream.pace)]
    return Integral(
        lambda v: _terms(model, stream.delay + stream.pace * v, stream.density(v)),
        knots_within(0.0, stream.length, knots),
        noise=stream.noise,
    )


def _terms(model: Model, t: Array, outcome: Array) -> Array:
    """What is summed for each field of `Early`."""
    mass, paid, squared = outcome
    discount = _discounts(model, t)
    return np.array(
        [mass, paid, squared, t * mass, discount * paid, discount * mass, discount * t * mass]
    )


def _discounts(model: Model, t: Array) -> Array:
    if model.rate is not None:
        return np.exp(-model.rate * t)
    return np.exp([model.log_discount(time) for time in t.ravel().tolist()]).reshape(t.shape)
