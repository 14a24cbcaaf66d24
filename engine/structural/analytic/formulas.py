"""Choose the formula for a firm."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from engine.numerics.errors import DeclinedError
from engine.products.schedule import premium_dates
from engine.spec.contracts import Swap
from engine.spec.process import DoubleExponentialJumps, LognormalJumps
from engine.spec.rates import CirRates
from engine.structural.analytic import (
    at_maturity,
    black_cox,
    certain,
    edokko_recovery,
    kou_wang,
    occupation,
    parisian,
)
from engine.structural.claims.law import DefaultLaw
from engine.structural.claims.moments import BondMoments, SwapMoments
from engine.structural.claims.payoffs import bond_of, swap_of
from engine.structural.model import clock as clocks
from engine.structural.model.firm import Firm, Model

__all__ = [
    "DeclinedError",
    "bond_moments",
    "default_law",
    "is_instant",
    "obstacle",
    "require_brief",
    "rough_seconds",
    "swap_moments",
]

Formula = Callable[[Firm, Sequence[float]], DefaultLaw]
"""The law of default up to the last of the payment dates."""

_ACCURACY, _NUMERICAL, _ROUNDING = 1e-6, 1e-9, 1e-14
_INSTANT_JUMPS, _INSTANT_SECONDS = 50, 2e-4
_MAX_SECONDS, _USUAL_SECONDS, _PAYMENT_SECONDS = 5.0, 3e-3, 5e-6
_ROUGH_SECONDS: dict[Formula, float] = {occupation.law: 0.025}
_WITHOUT_JUMPS: dict[int, Formula] = {
    clocks.FIRST_PASSAGE: black_cox.law,
    clocks.PARISIAN: parisian.law,
    clocks.OCCUPATION: occupation.law,
    clocks.EDOKKO_OCCUPATION: occupation.law,
    clocks.EDOKKO_RECOVERY: edokko_recovery.law,
}


def obstacle(firm: Firm) -> str | None:
    """Why the firm has no formula, or None if one is worth trying. Costs nothing."""
    formula = _formula(firm)
    return formula if isinstance(formula, str) else None


def is_instant(firm: Firm) -> bool:
    """Whether the formula is a closed form: well under a millisecond for a bond of few payments."""
    formula = _formula(firm)
    if formula is black_cox.law:
        return black_cox.has_closed_form(firm)
    if formula is at_maturity.law and isinstance(firm.jumps, LognormalJumps):
        return firm.jumps.intensity * firm.maturity <= _INSTANT_JUMPS
    return formula is certain.law or (formula is at_maturity.law and firm.jumps is None)


def require_brief(models: Sequence[Model]) -> None:
    """Decline a list of bonds that would keep its caller waiting. The estimate is not a timing."""
    payments = sum(len(model.schedule.times) for model in models)
    if sum(map(rough_seconds, models)) + payments * _PAYMENT_SECONDS > _MAX_SECONDS:
        raise DeclinedError("so many maturities and coupons would take too long by formula")


def rough_seconds(firm: Firm) -> float:
    """CPU seconds for one law of default by the firm's formula. An estimate, not a timing."""
    usual = _INSTANT_SECONDS if is_instant(firm) else _USUAL_SECONDS
    return _ROUGH_SECONDS.get(_require_formula(firm), usual)


def default_law(firm: Firm, dates: Sequence[float]) -> DefaultLaw:
    """The law of default up to the last of the payment dates. Raises DeclinedError."""
    with np.errstate(all="ignore"):
        return _require_formula(firm)(firm, dates)


def bond_moments(model: Model) -> BondMoments:
    formula = _require_formula(model)
    if formula is black_cox.law and black_cox.has_closed_form(model):
        moments, error = black_cox.bond(model), _ROUNDING
    else:
        with np.errstate(all="ignore"):  # the formulas test their results instead
            moments = bond_of(model, formula(model, model.schedule.times))
        error = _error_of(formula, model)
    _require_digits(model, model.maturity, error, moments.price)
    return moments


def swap_moments(model: Model, swap: Swap) -> SwapMoments:
    formula, dates = _require_formula(model), premium_dates(swap)
    dates = (*dates[:-1], min(dates[-1], model.maturity))
    with np.errstate(all="ignore"):
        moments = swap_of(model, formula(model, dates), swap, dates)
    _require_digits(model, dates[-1], _error_of(formula, model), moments.annuity)
    return moments


def _error_of(formula: Formula, firm: Firm) -> float:
    """Roughly, the error in the formula's probabilities."""
    if formula is certain.law:
        return 0.0
    return _ROUNDING if formula is at_maturity.law and firm.jumps is None else _NUMERICAL


def _require_digits(firm: Firm, horizon: float, error: float, value: float) -> None:
    """Decades of negative rates make a late payment so dear that they magnify that error."""
    log_discount = firm.log_discount(horizon)
    if log_discount > 0 and error * math.exp(log_discount) > _ACCURACY * max(value, 1.0):
        raise DeclinedError("rates this negative for this long magnify a formula's error too much")


def _require_formula(firm: Firm) -> Formula:
    formula = _formula(firm)
    if isinstance(formula, str):
        raise DeclinedError(formula)
    return formula


def _formula(firm: Firm) -> Formula | str:
    """The formula, or the reason why there is none."""
    clock, rates = firm.clock, firm.rates
    if firm.in_default:
        return certain.law
    if clock.kind == clocks.NEVER:
        if isinstance(rates, CirRates) and rates.volatility and not firm.rates_factor_out:
            return "no formula covers a firm whose value depends on CIR rates"
        return at_maturity.law
    if clock.kind not in _WITHOUT_JUMPS:
        return "no formula covers this covenant"
    if clock.tests_per_year:
        return "no formula covers a covenant tested on dates"
    if firm.rate is None and not firm.rates_factor_out:
        return "no formula covers a barrier when the firm's value depends on a moving rate"
    if firm.jumps is not None:
        if clock.kind == clocks.FIRST_PASSAGE and isinstance(firm.jumps, DoubleExponentialJumps):
            return kou_wang.law
        return "no formula covers this covenant under these jumps"
    if not firm.volatility:
        return certain.law
    if math.isfinite(clock.floor):
        return "no formula covers a grace period together with an immediate barrier"
    return _WITHOUT_JUMPS[clock.kind]
