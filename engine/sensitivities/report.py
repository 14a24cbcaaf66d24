"""Assemble the result from the price and its differences."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from engine.instruments.figures import Run
from engine.model.firm import model_of
from engine.sensitivities.stencils import GAMMA, SHIFT
from engine.spec.covenant import Endogenous
from engine.spec.requests import FirmRequest
from engine.spec.results import Caveat
from engine.spec.sensitivities import SensitivitiesResult, SensitivityErrors

PRICE = "price"


class Estimate(NamedTuple):
    value: float
    error: float = 0.0


def sensitivities_result(
    request: FirmRequest,
    found: Mapping[str, Estimate],
    run: Run,
    unreached: Sequence[str] = (),
) -> SensitivitiesResult:
    slopes = {name: slope for name, slope in found.items() if name not in (PRICE, GAMMA, SHIFT)}
    price, gamma, shift, duration = found[PRICE], found.get(GAMMA), found.get(SHIFT), None
    if shift and price.value > 0:
        years = -shift.value / price.value
        duration = Estimate(years, math.hypot(shift.error, years * price.error) / price.value)
    if unreached:
        message = f"Left out, as no deterministic route reaches them: {', '.join(unreached)}."
        run = run._replace(warnings=(*run.warnings, Caveat(code="left_out", message=message)))
    errors = SensitivityErrors(
        price=price.error,
        derivatives={name: slope.error for name, slope in slopes.items()},
        gamma=gamma.error if gamma else None,
        duration=duration.error if duration else None,
        jump_to_default=price.error,
    )
    return SensitivitiesResult(
        kind="sensitivities",
        price=price.value,
        derivatives={name: slope.value for name, slope in slopes.items()},
        gamma=gamma.value if gamma else None,
        duration=duration.value if duration else None,
        jump_to_default=_recovery_today(request) - price.value,
        std_error=None if run.method == "analytic" else errors,
        **run.fields(request, model_of(request)),
    )


def _recovery_today(request: FirmRequest) -> float:
    terms, face, model = request.recovery, request.bond.face, model_of(request)
    recovery = terms.of_face * face + terms.of_firm_value * request.firm_value
    if terms.limited_liability:
        recovery = max(recovery, 0.0)
    if not isinstance(request.covenant, Endogenous):
        recovery = min(recovery, face)
    deferred = terms.paid_at == "maturity"
    return recovery * math.exp(model.log_discount(model.maturity)) if deferred else recovery
