"""Choose the route for a bond, a term structure or a swap, and take it."""

import time

from engine.analytic import formulas
from engine.instruments.figures import Run, cds_result, price_result, term_structure_result
from engine.model.firm import Model, model_of
from engine.spec.covenant import Endogenous
from engine.spec.method import Analytic
from engine.spec.problems import refuse
from engine.spec.requests import CdsRequest, FirmRequest, TermStructureRequest
from engine.spec.results import Priced
from engine.work import Work


def models_of(request: FirmRequest) -> list[Model]:
    """One model for each bond that the request prices."""
    if isinstance(request, TermStructureRequest):
        return [model_of(request, request.bond.maturing_in(t)) for t in request.maturities]
    return [model_of(request)]


def plan_pricing(request: FirmRequest, max_work: float) -> Priced | Work[Priced]:
    started, models = time.perf_counter(), models_of(request)
    if isinstance(request.covenant, Endogenous):
        # Imported late: closed forms need not wait for scipy to load.
        from engine.endogenous import plan_endogenous

        return plan_endogenous(request, models, max_work)
    if request.method.type in ("auto", "analytic"):
        try:
            return _analytic(request, models, started)
        except formulas.DeclinedError as reason:
            if isinstance(request.method, Analytic):
                raise refuse("method.type", f"{reason}; use uniform_sampling") from None
    # Imported late: closed forms need not wait for numba to load.
    from engine.simulation.prices import PriceSimulation

    return PriceSimulation(request, models, max_work)


def _analytic(request: FirmRequest, models: list[Model], started: float) -> Priced:
    if isinstance(request, CdsRequest):
        legs = formulas.swap_moments(models[0], request.swap)
        return cds_result(request, models[0], legs, Run("analytic", time.perf_counter() - started))
    if isinstance(request, TermStructureRequest):
        return _analytic_curve(request, models, started)
    moments = formulas.bond_moments(models[0])
    return price_result(request, models[0], moments, Run("analytic", time.perf_counter() - started))


def _analytic_curve(request: TermStructureRequest, models: list[Model], started: float) -> Priced:
    formulas.require_brief(models)
    moments = [formulas.bond_moments(model) for model in models]
    run = Run("analytic", time.perf_counter() - started)
    prices = [price_result(request, *pair, run) for pair in zip(models, moments, strict=True)]
    return term_structure_result(request.maturities, prices, run)
