"""Choose the method for a bond, a term structure or a swap, and take it.

A formula comes first, then the solver, then simulation. The last two are imported late, so that a
formula need not wait for numba to load.
"""

import math
import time

from engine.numerics.errors import DeclinedError
from engine.spec.covenant import Endogenous
from engine.spec.method import Analytic, Auto
from engine.spec.problems import refuse
from engine.spec.requests import CdsRequest, FirmRequest, TermStructureRequest
from engine.spec.results import Priced
from engine.structural.analytic import formulas
from engine.structural.claims.figures import Run, cds_result, price_result, term_structure_result
from engine.structural.model.firm import Model, model_of
from engine.structural.solver import scope
from engine.work import Cost, Work

_PAYMENT_SECONDS = 5e-6
_SLICED_SECONDS = 1.0  # a longer solve is given as work, a sweep to a block
_ALWAYS_SOLVED_SECONDS = 0.5  # a simulation would save no time worth its noise
_TOLERANCE_POWER = 0.25  # the solver's time goes as the tolerance to minus this
_PATH_SECONDS, _STEP_SECONDS = 3e-7, 1e-7
_PATH_DEVIATION = 15.0  # of one path's price per 100, after the variance reduction


def models_of(request: FirmRequest) -> list[Model]:
    """One model for each bond that the request prices."""
    if isinstance(request, TermStructureRequest):
        return [model_of(request, request.bond.maturing_in(t)) for t in request.maturities]
    return [model_of(request)]


def cost_of(request: FirmRequest) -> Cost | None:
    """What a formula or the solver would take; None if neither is tried. It costs microseconds."""
    if not isinstance(request.method, Auto | Analytic) or isinstance(request.covenant, Endogenous):
        return None
    models = _bare_models(request)
    if any(map(formulas.obstacle, models)):
        seconds = _solver_seconds(request, models)
        return None if seconds is None else Cost(seconds, kernels=True)
    each = max(map(formulas.rough_seconds, models))
    return Cost(each * _count(request) + payment_count(request) * _PAYMENT_SECONDS)


def uses_solver(request: FirmRequest) -> bool:
    """Whether the request has no formula, and is given to the solver, which may yet decline it."""
    cost = cost_of(request)
    return cost is not None and cost.kernels


def plan_pricing(request: FirmRequest, max_work: float) -> Priced | Work[Priced]:
    started, models = time.perf_counter(), models_of(request)
    if isinstance(request.covenant, Endogenous):
        from engine.structural.endogenous import plan_endogenous

        return plan_endogenous(request, models, max_work)

    def simulation(reason: str) -> Work[Priced]:
        if isinstance(request.method, Analytic):
            raise refuse("method.type", f"{reason}; use uniform_sampling") from None
        from engine.structural.simulation.prices import PriceSimulation

        return PriceSimulation(request, models, max_work)

    if not isinstance(request.method, Auto | Analytic):
        return simulation("")
    try:
        return _by_formula(request, models, started)
    except DeclinedError as declined:
        reason = str(declined)
    seconds = _solver_seconds(request, models)
    if seconds is None:
        barred = [scope.obstacle(model) for model in models if scope.has_clock(model)]
        return simulation(", and ".join([reason, *filter(None, barred[-1:])]))
    if seconds > max(max_work, _ALWAYS_SOLVED_SECONDS):
        return simulation(f"the solver would take about {seconds:.3g} s, which is over max_work")
    from engine.structural.solver.work import Solving

    work = Solving(request, models, simulation)
    return work if seconds > _SLICED_SECONDS else work.finish()


def _solver_seconds(request: FirmRequest, models: list[Model]) -> float | None:
    """None if the solver is not to be tried. `models` include the shortest and the longest."""
    method = request.method
    if isinstance(method, Auto) and method.paths is not None:
        return None
    served = [model for model in models if not scope.obstacle(model)]
    if not served or any(scope.obstacle(model) and formulas.obstacle(model) for model in models):
        return None
    seconds = scope.term_structure_seconds(served[-1], _count(request))
    seconds *= math.pow(scope.TOLERANCE / scope.tolerance_of(method), _TOLERANCE_POWER)
    seconds += payment_count(request) * _PAYMENT_SECONDS
    if isinstance(method, Auto) and method.target_error and seconds > _ALWAYS_SOLVED_SECONDS:
        simulated = _simulation_seconds(served[-1], _count(request), method.target_error)
        return None if simulated < seconds else seconds
    return seconds


def _simulation_seconds(longest: Model, count: int, tolerance: float) -> float:
    """Very roughly: a path takes a step for each jump, and for a share of the test dates."""
    each_year = scope.intensity_of(longest) + longest.clock.tests_per_year / 10
    steps = count + longest.maturity * each_year
    each = (_PATH_SECONDS + steps * _STEP_SECONDS) * (count if longest.growth else 1)
    return (_PATH_DEVIATION / tolerance) ** 2 * each


def _bare_models(request: FirmRequest) -> list[Model]:
    """The models of the shortest and the longest bond, without the coupons that take time."""
    bond = request.bond.model_copy(update={"coupon_rate": 0.0})
    if not isinstance(request, TermStructureRequest):
        return [model_of(request, bond)]
    return [model_of(request, bond.maturing_in(request.maturities[end])) for end in (0, -1)]


def _count(request: FirmRequest) -> int:
    return len(request.maturities) if isinstance(request, TermStructureRequest) else 1


def payment_count(request: FirmRequest) -> float:
    """The coupons and premiums to price: roughly, and without laying out a schedule."""
    bond = request.bond
    years = sum(request.maturities) if isinstance(request, TermStructureRequest) else bond.years
    coupons = years * bond.coupon_frequency if bond.coupon_rate else 0.0
    swap = request.swap if isinstance(request, CdsRequest) else None
    return coupons + (swap.maturity * swap.premium_frequency if swap else 0.0)


def _by_formula(request: FirmRequest, models: list[Model], started: float) -> Priced:
    if isinstance(request, CdsRequest):
        legs = formulas.swap_moments(models[0], request.swap)
        return cds_result(request, models[0], legs, Run("analytic", time.perf_counter() - started))
    if isinstance(request, TermStructureRequest):
        return _term_structure_by_formula(request, models, started)
    moments = formulas.bond_moments(models[0])
    return price_result(request, models[0], moments, Run("analytic", time.perf_counter() - started))


def _term_structure_by_formula(
    request: TermStructureRequest, models: list[Model], started: float
) -> Priced:
    formulas.require_brief(models)
    moments = [formulas.bond_moments(model) for model in models]
    run = Run("analytic", time.perf_counter() - started)
    prices = [price_result(request, *pair, run) for pair in zip(models, moments, strict=True)]
    return term_structure_result(request.maturities, prices, run)
