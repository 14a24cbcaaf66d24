"""The engine's front door: any request in, a result or the work that yields it out."""

from collections.abc import Callable
from enum import Enum

from pydantic import ValidationError

from engine.analytic import formulas
from engine.calibration.work import Calibration
from engine.model.firm import model_of
from engine.pricing import plan_pricing
from engine.sensitivities.planning import plan_sensitivities
from engine.spec.base import Spec
from engine.spec.calibration import CalibrationRequest, CalibrationResult
from engine.spec.covenant import Endogenous
from engine.spec.method import Analytic, Auto
from engine.spec.problems import refuse
from engine.spec.requests import CdsRequest, FirmRequest, PriceRequest, TermStructureRequest
from engine.spec.results import Priced
from engine.spec.sensitivities import SensitivitiesRequest, SensitivitiesResult
from engine.work import DEFAULT_MAX_WORK, Work, complete

Result = Priced | SensitivitiesResult | CalibrationResult

REQUESTS: dict[str, type[FirmRequest]] = {
    request.kind: request
    for request in (
        PriceRequest,
        TermStructureRequest,
        CdsRequest,
        SensitivitiesRequest,
        CalibrationRequest,
    )
}

_INSTANT_PAYMENTS = 64


class Pace(Enum):
    """How long `plan` takes, and what it gives."""

    INSTANT = "instant"  # a result, in microseconds
    BRIEF = "brief"  # milliseconds or more; a result, unless the route falls short and hands over
    JOB = "job"  # work, or a refusal


def pace(request: FirmRequest) -> Pace:
    slow = isinstance(request, CalibrationRequest) or isinstance(request.covenant, Endogenous)
    if slow or not isinstance(request.method, Auto | Analytic):
        return Pace.JOB
    if isinstance(request, TermStructureRequest):
        return Pace.BRIEF
    bond = request.bond
    # A long or dated schedule takes milliseconds to lay out, and has no bearing on the route.
    heavy = bond.coupon_rate and (
        bond.maturity_date or bond.years * bond.coupon_frequency > _INSTANT_PAYMENTS
    )
    model = model_of(request, bond.model_copy(update={"coupon_rate": 0.0}) if heavy else bond)
    if formulas.obstacle(model):
        return Pace.JOB
    quick = not heavy and isinstance(request, PriceRequest) and formulas.is_instant(model)
    return Pace.INSTANT if quick else Pace.BRIEF


def plan(request: FirmRequest, *, max_work: float = DEFAULT_MAX_WORK) -> Result | Work[Result]:
    """The answer if it is quick, else the work that yields it. Raises RequestError.

    `max_work` is in estimated seconds on one core. Tell the two apart with `isinstance(_, Spec)`.
    """
    try:
        if isinstance(request, CalibrationRequest):
            return Calibration(request, max_work)
        if isinstance(request, SensitivitiesRequest):
            return plan_sensitivities(request, max_work)
        return plan_pricing(request, max_work)
    except (OverflowError, ValidationError):
        raise refuse("body", "these inputs take the result beyond the range of a float") from None


def solve(
    request: FirmRequest,
    *,
    max_work: float = DEFAULT_MAX_WORK,
    on_progress: Callable[[float], None] | None = None,
) -> Result:
    """The answer, computed in this process."""
    planned = plan(request, max_work=max_work)
    return planned if isinstance(planned, Spec) else complete(planned, on_progress)


def warm_up() -> None:
    """Compile or load every kernel, so that no request pays for it."""
    from engine.simulation.prices import warm_up_kernels

    warm_up_kernels()
