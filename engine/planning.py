"""The engine's front door: any request in, a result or the work that yields it out."""

import time
from collections.abc import Callable
from enum import Enum
from typing import Any, NamedTuple

from pydantic import ValidationError

from engine import estimation
from engine.calibration.work import Calibration
from engine.estimation import planning as estimates
from engine.issuer import planning as issuers
from engine.numerics.errors import DeclinedError
from engine.spec.base import Spec
from engine.spec.calibration import CalibrationRequest, CalibrationResult
from engine.spec.estimation import EstimateRequest
from engine.spec.issuer import IssuerRequest
from engine.spec.issuer_results import IssuerResult
from engine.spec.method import Auto
from engine.spec.problems import refuse
from engine.spec.requests import CdsRequest, FirmRequest, PriceRequest, TermStructureRequest
from engine.spec.results import Priced, PriceResult
from engine.spec.sensitivities import SensitivitiesRequest, SensitivitiesResult
from engine.stages import Stages
from engine.structural import pricing
from engine.structural.analytic import formulas
from engine.structural.claims.figures import Run, price_result
from engine.structural.model.firm import Model, model_of
from engine.structural.pricing import payment_count
from engine.structural.sensitivities import planning as sensitivities
from engine.work import DEFAULT_MAX_WORK, Cost, Work, complete

AnyRequest = FirmRequest | IssuerRequest | EstimateRequest
Result = Priced | SensitivitiesResult | CalibrationResult | IssuerResult | estimates.Estimated


class _Planner(NamedTuple):
    """How one kind of request is costed and answered."""

    cost: Callable[[Any], Cost | None]
    plan: Callable[[Any, float], Result | Work[Result]]
    limits_itself: bool = False  # whether `plan` refuses what would cost more than `max_work`
    stages: Callable[[Any, float], Stages[Result | Work[Result]]] | None = None  # of `plan`


def _issuer_cost(request: IssuerRequest) -> Cost:
    issuers.check(request)
    return issuers.cost_of(request)


_PRICING = _Planner(pricing.cost_of, pricing.plan_pricing)
_PLANNERS: dict[type[AnyRequest], _Planner] = {
    PriceRequest: _PRICING,
    TermStructureRequest: _PRICING,
    CdsRequest: _PRICING,
    SensitivitiesRequest: _Planner(sensitivities.cost_of, sensitivities.plan_sensitivities),
    CalibrationRequest: _Planner(lambda request: None, Calibration),
    IssuerRequest: _Planner(_issuer_cost, issuers.plan_issuer, True, issuers.plan_in_stages),
    EstimateRequest: _Planner(estimates.cost_of, estimates.plan_estimate, limits_itself=True),
}
REQUESTS = {request.kind: request for request in _PLANNERS}
"""The class of each kind of request. The command, the API and the workers all go by it."""

_CLOSED_FORMS = ("at_maturity", "first_passage")
_INSTANT_PAYMENTS, _ORDINARY_SECONDS = 64, 0.5
_OUT_OF_RANGE = "these inputs take the result beyond the range of a float"


class Pace(Enum):
    """How long `plan` takes, and what it gives."""

    INSTANT = "instant"  # a result, in microseconds
    BRIEF = "brief"  # what `cost_of` says; a result, unless the method declines or it is long
    JOB = "job"  # work, or a refusal


def pace(request: AnyRequest) -> Pace:
    """How long `plan` would take on this request."""
    if _closed_form_model(request):
        return Pace.INSTANT
    return Pace.JOB if cost_of(request) is None else Pace.BRIEF


def closed_form(request: AnyRequest) -> PriceResult | None:
    """What `plan` would give, if that takes microseconds. It never turns to a slower method."""
    if not isinstance(request, PriceRequest) or request.covenant.type not in _CLOSED_FORMS:
        return None
    started = time.perf_counter()
    try:
        if model := _closed_form_model(request):
            moments = formulas.bond_moments(model)
            run = Run("analytic", time.perf_counter() - started)
            return price_result(request, model, moments, run)
    except (DeclinedError, OverflowError, ValidationError):
        pass
    return None


def _closed_form_model(request: AnyRequest) -> Model | None:
    """The model, if it has a closed form. A long or dated schedule would take milliseconds."""
    if not isinstance(request, PriceRequest) or request.method.type not in ("auto", "analytic"):
        return None
    bond = request.bond
    if bond.coupon_rate and (bond.maturity_date or payment_count(request) > _INSTANT_PAYMENTS):
        return None
    model = model_of(request)
    return model if formulas.is_instant(model) and request.covenant.type != "endogenous" else None


def cost_of(request: AnyRequest) -> Cost | None:
    """What a result would take without simulation; None if `plan` gives work at once.

    It takes microseconds, and raises RequestError for what the inputs alone rule out.
    """
    try:
        return _PLANNERS[REQUESTS[request.kind]].cost(request)
    except (OverflowError, ValidationError):
        raise refuse("body", _OUT_OF_RANGE) from None


def require_affordable(request: AnyRequest, cost: Cost | None, max_work: float) -> None:
    """Refuse a result that would cost more than `max_work`. One ordinary bond or swap never does.

    A simulation stops at the limit, so `auto` is left to simulate where the solver costs too much.
    """
    single = isinstance(request, PriceRequest | CdsRequest)
    if cost is None or cost.seconds <= max(max_work, _ORDINARY_SECONDS if single else 0):
        return
    if not (cost.kernels and may_simulate(request)):
        raise refuse(
            "maturities" if isinstance(request, TermStructureRequest) else "body",
            f"would take about {cost.seconds:.3g} s; the limit, max_work, is {max_work:g} s",
        )


def may_simulate(request: AnyRequest) -> bool:
    """Whether the request leaves the choice between the solver and a simulation to the engine."""
    return isinstance(request, FirmRequest) and isinstance(request.method, Auto)


def plan(request: AnyRequest, *, max_work: float = DEFAULT_MAX_WORK) -> Result | Work[Result]:
    """The answer if it is quick, else the work that yields it. Raises RequestError.

    `max_work` is in estimated seconds on one core. Tell the two apart with `isinstance(_, Spec)`.
    """
    planner = _PLANNERS[REQUESTS[request.kind]]
    try:
        is_brief = isinstance(request, PriceRequest) and payment_count(request) <= _INSTANT_PAYMENTS
        if not (planner.limits_itself or is_brief):
            require_affordable(request, cost_of(request), max_work)
        return planner.plan(request, max_work)
    except (OverflowError, ValidationError):
        raise refuse("body", _OUT_OF_RANGE) from None


def plan_in_stages(request: AnyRequest, *, max_work: float) -> Stages[Result | Work[Result]]:
    """The stages of `plan`, for a book to take several requests through together."""
    if (stages := _PLANNERS[REQUESTS[request.kind]].stages) is None:
        return plan(request, max_work=max_work)
    try:
        return (yield from stages(request, max_work))
    except (OverflowError, ValidationError):
        raise refuse("body", _OUT_OF_RANGE) from None


def solve(
    request: AnyRequest,
    *,
    max_work: float = DEFAULT_MAX_WORK,
    on_progress: Callable[[float], None] | None = None,
) -> Result:
    """The answer, computed in this process."""
    planned = plan(request, max_work=max_work)
    return planned if isinstance(planned, Spec) else complete(planned, on_progress, max_work)


def warm_up() -> None:
    """Compile or load every kernel, so that no request pays for it."""
    from engine.losses import simulation as losses
    from engine.structural.simulation.prices import warm_up_kernels

    warm_up_kernels()  # first: on a cold start, the API compiles the others meanwhile
    losses.warm_up()
    warm_up_planning()


def warm_up_planning() -> None:
    """The same for the kernels that `plan` itself may run, which are all but the simulation's."""
    from engine.structural.solver.moments import warm_up_kernels

    warm_up_kernels()
    issuers.warm_up_kernels()
    estimation.warm_up_kernels()
