"""Turn a method's moments into results."""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from engine.numerics.arrays import Array
from engine.numerics.yields import compounded, implied_spread
from engine.spec.contracts import Swap
from engine.spec.dates import DAYS_A_YEAR
from engine.spec.requests import CdsRequest, FirmRequest
from engine.spec.results import (
    BoundaryPoint,
    Caveat,
    CdsResult,
    MethodName,
    PriceResult,
    TermPoint,
    TermStructureResult,
)
from engine.structural.claims.law import reaches_maturity
from engine.structural.claims.moments import BondMoments, SwapMoments
from engine.structural.claims.standard_errors import Durations, cds_errors, price_errors
from engine.structural.model.clock import FIRST_PASSAGE, NEVER
from engine.structural.model.firm import Model
from engine.structural.model.recovery import recovery_range
from engine.version import ENGINE_VERSION

# Keyword arguments to the class would cost a tenth of a closed form's time.
_validate_price: Callable[[dict[str, object]], PriceResult] = (
    PriceResult.__pydantic_validator__.validate_python
)

_LARGE_FIRM = 1000
_SOON = 0.51  # years: standard swaps roll twice a year, so one may end this far short of its bond
_IN_DEFAULT = Caveat(
    code="already_in_default",
    message="The firm is in default today, so the bond is priced at its recovery and trades flat.",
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
    covariance: Array | None = None,
    boundary: Sequence[float] | None = None,
) -> PriceResult:
    """A bond's result from its moments.

    `covariance` is that of the moments; `boundary` is V / face on each payment date.
    """
    face, price = request.bond.face, moments.price
    if price < 0 and not model.recovery.can_be_negative:  # noise around a worthless bond
        price = 0.0
    schedule = model.schedule
    times, accrued, log_promised = schedule.times, model.accrued, schedule.log_payments()
    if len(times) == 1:
        log_values = [log_promised[0] + model.log_discount(times[0])]
        riskless = math.exp(log_values[0])
    else:
        log_values = list(map(operator.add, log_promised, map(model.log_discount, times)))
        riskless = sum(map(math.exp, log_values))

    spread = rate = equivalent = street = None
    spread_duration = duration = street_duration = 0.0
    if price > 0:
        spread, spread_duration = implied_spread(times, log_values, price)
        if abs(price - riskless) < 1e-14 * price:  # less is rounding, of either sign
            spread = 0.0
        if model.rate is None:
            rate, duration = implied_spread(times, log_promised, price)
        else:
            rate, duration = spread + model.rate, spread_duration
        street, street_duration = rate, duration
        if schedule.street_times is not times:
            street, street_duration = implied_spread(schedule.street_times, log_promised, price)
        equivalent, street = compounded(rate, 2), compounded(street, schedule.frequency)
        if math.isnan(equivalent):
            equivalent = None
        if math.isnan(street):
            street = None

    recovery = recovery_std = time = None
    if moments.default > 1e-300:
        recovery = moments.recovery / moments.default
        variance = moments.recovery_squared / moments.default - recovery**2
        recovery_std = math.sqrt(variance) if variance > 1e-13 else 0.0  # less is rounding
        if covariance is not None:  # a ratio of two estimates can leave the range
            lowest, highest = recovery_range(model.recovery)
            recovery = min(max(recovery, lowest), highest)
            recovery_std = min(recovery_std, (highest - lowest) / 2)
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
        "street_yield": street,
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
    durations = Durations(duration, spread_duration, street_duration)
    errors = price_errors(result, model, moments, covariance, face, durations)
    return result.model_copy(update={"std_error": errors})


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
    covariance: Array | None = None,
) -> CdsResult:
    notional, quoted = request.swap.notional, request.swap.spread_bp
    protection, annuity, default = moments
    annuity = annuity if annuity > 1e-12 else 0.0  # less is rounding
    par = protection / annuity if annuity else None
    premium = None if quoted is None else quoted / 1e4
    errors = None
    if covariance is not None:
        errors = cds_errors(model, request.swap, annuity, par, covariance)
    if left_out := _maturity_test_left_out(model, request.swap):
        run = run._replace(warnings=(*run.warnings, left_out))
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


def _maturity_test_left_out(model: Model, swap: Swap) -> Caveat | None:
    """A swap misses the defaults at the bond's maturity, however narrowly it ends before it."""
    clock, gap = model.clock, model.maturity - swap.maturity
    if reaches_maturity(model, swap.maturity) or model.in_default:
        return None
    lowest = model.log_level + (0.0 if clock.kind == FIRST_PASSAGE else clock.floor)
    if (lowest >= 0 and not clock.tests_per_year) or (gap > _SOON and clock.kind != NEVER):
        return None  # no survivor is below the face, or the maturity is far off
    days = gap * DAYS_A_YEAR
    early = f"{gap:.3g} years" if gap > _SOON else f"{days:.3g} day" + "s" * (f"{days:.3g}" != "1")
    return Caveat(
        code="maturity_default_left_out",
        message=f"The swap ends {early} before the bond matures, so it leaves out the default "
        "then of a firm that cannot repay the face"
        + (", which is the only default that this covenant has" if clock.kind == NEVER else "")
        + f". A swap.maturity of {model.maturity!r} covers it.",
    )


def _probability(value: float) -> float:
    return 0.0 if value < 0 else 1.0 if value > 1 else value
