"""Turn a method's moments into results, with standard errors by the delta method."""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.instruments.moments import BondMoments, SwapMoments
from engine.instruments.yields import implied_spread
from engine.model.firm import Model
from engine.spec.requests import CdsRequest, FirmRequest
from engine.spec.results import (
    BoundaryPoint,
    Caveat,
    CdsErrors,
    CdsResult,
    MethodName,
    PriceErrors,
    PriceResult,
    TermPoint,
    TermStructureResult,
)
from engine.version import ENGINE_VERSION

Covariance = NDArray[np.float64]

# Keyword arguments to the class would cost a tenth of a closed form's time.
_validate_price: Callable[[dict[str, object]], PriceResult] = (
    PriceResult.__pydantic_validator__.validate_python
)

_LARGE_FIRM = 1000
_MAX_EXPONENT = 600
_IN_DEFAULT = Caveat(
    code="already_in_default",
    message="The firm is in default today, so the bond is priced at its recovery.",
)
_FACE_TOO_SMALL = Caveat(
    code="face_is_whole_debt",
    message=f"The firm is worth over {_LARGE_FIRM:,} times bond.face. The face is the firm's "
    "whole debt; a holding of it is a notional.",
)


class Run(NamedTuple):
    """How the moments were obtained."""

    method: MethodName
    seconds: float
    paths: int | None = None
    seed: int | None = None
    warnings: tuple[Caveat, ...] = ()

    def fields(self, request: FirmRequest, model: Model) -> dict[str, Any]:
        """The fields of a `Provenance`."""
        warnings = self.warnings
        if model.in_default:
            warnings += (_IN_DEFAULT,)
        if request.firm_value > _LARGE_FIRM * request.bond.face:
            warnings += (_FACE_TOO_SMALL,)
        return {
            "method": self.method,
            "paths": self.paths,
            "seed": self.seed,
            "elapsed_seconds": self.seconds,
            "engine_version": ENGINE_VERSION,
            "warnings": warnings,
        }


def price_result(
    request: FirmRequest,
    model: Model,
    moments: BondMoments,
    run: Run,
    *,
    covariance: Covariance | None = None,
    boundary: Sequence[float] | None = None,
) -> PriceResult:
    """`covariance` is that of the moments; `boundary` is V / face on each payment date."""
    face, price = request.bond.face, moments.price
    if price < 0 and not model.recovery.can_be_negative:  # noise around a worthless bond
        price = 0.0
    times, accrued = model.schedule.times, model.accrued
    log_promised = model.schedule.log_payments()
    if len(times) == 1:
        log_values = [log_promised[0] + model.log_discount(times[0])]
        riskless = math.exp(log_values[0])
    else:
        log_values = list(map(operator.add, log_promised, map(model.log_discount, times)))
        riskless = sum(map(math.exp, log_values))

    spread = rate = equivalent = None
    spread_duration = duration = 0.0
    if price > 0:
        spread, spread_duration = implied_spread(times, log_values, price)
        if abs(price - riskless) < 1e-14 * price:  # less is rounding, of either sign
            spread = 0.0
        if model.rate is None:
            rate, duration = implied_spread(times, log_promised, price)
        else:
            rate, duration = spread + model.rate, spread_duration
        equivalent = 2 * math.expm1(rate / 2) if rate / 2 < _MAX_EXPONENT else None

    recovery = recovery_std = time = None
    if moments.default > 1e-300:
        recovery = moments.recovery / moments.default
        variance = moments.recovery_squared / moments.default - recovery**2
        recovery_std = math.sqrt(variance) if variance > 1e-13 else 0.0  # less is rounding
        time = min(max(moments.default_time / moments.default, 0.0), model.maturity)

    default = _probability(moments.default)
    fields: dict[str, object] = {
        "kind": "price",
        "price": price * face,
        "price_per_100": price * 100,
        "clean_price_per_100": (price - accrued) * 100,
        "accrued_per_100": accrued * 100,
        "riskless_price": riskless * face,
        "yield_to_maturity": rate,
        "spread_bp": None if spread is None else spread * 1e4,
        "bond_equivalent_yield": equivalent,
        "default_probability": default,
        "early_default_probability": min(_probability(moments.early_default), default),
        "expected_recovery": recovery,
        "recovery_std": recovery_std,
        "expected_default_time": time,
        "default_boundary": None,
        "std_error": None,
    }
    if boundary is not None:
        fields["default_boundary"] = tuple(
            BoundaryPoint(time=t, firm_value=value * face)
            for t, value in zip(times, boundary, strict=True)
        )
    result = _validate_price(fields | run.fields(request, model))
    if covariance is None:
        return result
    errors = _price_errors(result, moments, covariance, face, duration, spread_duration)
    return result.model_copy(update={"std_error": errors})


def _price_errors(
    result: PriceResult,
    moments: BondMoments,
    covariance: Covariance,
    face: float,
    duration: float,
    spread_duration: float,
) -> PriceErrors:
    def error(**gradient: float) -> float:
        return _error(covariance, [gradient.get(name, 0.0) for name in BondMoments._fields])

    price = error(price=1)
    rate = spread = equivalent = recovery = recovery_std = time = None
    if result.yield_to_maturity is not None:
        rate = price / (moments.price * duration)
        spread = 1e4 * price / (moments.price * spread_duration)
        if result.bond_equivalent_yield is not None:
            equivalent = rate * (1 + result.bond_equivalent_yield / 2)
    mean, std, when = result.expected_recovery, result.recovery_std, result.expected_default_time
    if mean is not None and std is not None and when is not None:
        recovery = error(recovery=1, default=-mean) / moments.default
        time = error(default_time=1, default=-when) / moments.default
        variance = error(recovery_squared=1, recovery=-2 * mean, default=mean**2 - std**2)
        recovery_std = variance / (2 * std * moments.default) if std else 0.0
    return PriceErrors(
        price=price * face,
        price_per_100=price * 100,
        clean_price_per_100=price * 100,
        yield_to_maturity=rate,
        spread_bp=spread,
        bond_equivalent_yield=equivalent,
        default_probability=error(default=1),
        early_default_probability=error(early_default=1),
        expected_recovery=recovery,
        recovery_std=recovery_std,
        expected_default_time=time,
    )


def term_structure_result(
    maturities: Sequence[float], prices: Sequence[PriceResult], run: Run
) -> TermStructureResult:
    points, before = [], 0.0
    for maturity, price in zip(maturities, prices, strict=True):
        marginal = (price.default_probability - before) / (1 - before) if before < 1 else None
        points.append(
            TermPoint(**dict(price), maturity=maturity, marginal_default_probability=marginal)
        )
        before = price.default_probability
    return TermStructureResult(
        kind="term_structure",
        points=tuple(points),
        method=run.method,
        paths=run.paths,
        seed=run.seed,
        elapsed_seconds=run.seconds,
        engine_version=ENGINE_VERSION,
        warnings=tuple({w.code: w for price in prices for w in price.warnings}.values()),
    )


def cds_result(
    request: CdsRequest,
    model: Model,
    moments: SwapMoments,
    run: Run,
    *,
    covariance: Covariance | None = None,
) -> CdsResult:
    notional, quoted = request.swap.notional, request.swap.spread_bp
    protection, annuity, default = moments
    annuity = annuity if annuity > 1e-12 else 0.0  # less is rounding
    par = protection / annuity if annuity else None
    premium = None if quoted is None else quoted / 1e4
    errors = None
    if covariance is not None:
        errors = CdsErrors(
            protection_leg=_error(covariance, [1, 0, 0]) * notional,
            annuity=_error(covariance, [0, 1, 0]) * notional,
            par_spread_bp=None if par is None else _error(covariance, [1, -par, 0]) * 1e4 / annuity,
            value=None if premium is None else _error(covariance, [1, -premium, 0]) * notional,
            default_probability=_error(covariance, [0, 0, 1]),
        )
    return CdsResult(
        kind="cds",
        protection_leg=protection * notional,
        annuity=annuity * notional,
        par_spread_bp=None if par is None else par * 1e4,
        value=None if premium is None else (protection - premium * annuity) * notional,
        default_probability=_probability(default),
        std_error=errors,
        **run.fields(request, model),
    )


def _probability(value: float) -> float:
    return 0.0 if value < 0 else 1.0 if value > 1 else value


def _error(covariance: Covariance, gradient: Sequence[float]) -> float:
    vector = np.asarray(gradient, dtype=float)
    return math.sqrt(max(float(vector @ covariance @ vector), 0.0))
