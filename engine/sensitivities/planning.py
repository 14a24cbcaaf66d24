"""Differentiate by formula where there is one, and simulate the rest."""

import time
from functools import cache

from engine.analytic import formulas
from engine.instruments.figures import Run
from engine.model.firm import model_of
from engine.pricing import plan_pricing
from engine.sensitivities.report import PRICE, Estimate, sensitivities_result
from engine.sensitivities.stencils import Bumper
from engine.spec.base import Spec
from engine.spec.covenant import Endogenous
from engine.spec.method import Analytic, Auto
from engine.spec.problems import RequestError
from engine.spec.requests import PriceRequest
from engine.spec.results import PriceResult
from engine.spec.sensitivities import SensitivitiesRequest, SensitivitiesResult
from engine.work import Json, Steps, Work, complete


def plan_sensitivities(
    request: SensitivitiesRequest, max_work: float
) -> SensitivitiesResult | Work[SensitivitiesResult]:
    started, bumper = time.perf_counter(), Bumper(request)
    if isinstance(request.covenant, Endogenous):
        return _by_induction(bumper, max_work)
    exact: dict[str, float] = {}
    missing = bumper.names
    if isinstance(request.method, Auto | Analytic):
        if isinstance(priced := plan_pricing(bumper.request, max_work), PriceResult):
            exact, missing = _by_formula(bumper)
            exact[PRICE] = priced.price
        if not missing or isinstance(request.method, Analytic):
            return _result(bumper, exact, time.perf_counter() - started, missing)
    # Imported late: closed forms need not wait for numba to load.
    from engine.sensitivities.simulated import SimulatedSensitivities

    return SimulatedSensitivities(bumper, missing, exact, max_work)


def _by_formula(bumper: Bumper) -> tuple[dict[str, float], list[str]]:
    """The differences that formulas give, and the names of those whose bumps have no formula."""

    @cache
    def price(request: PriceRequest) -> float:
        return formulas.bond_moments(model_of(request)).price * request.bond.face

    exact, missing = {}, []
    for name in bumper.names:
        if stencil := bumper.stencil(name, simulated=False):
            try:
                exact[name] = stencil.of(price)
            except formulas.DeclinedError:
                missing.append(name)
    return exact, missing


def _by_induction(bumper: Bumper, max_work: float) -> Work[SensitivitiesResult]:
    """One step for each price, as each may take a second."""
    tried = {name: bumper.stencil(name, simulated=False) for name in bumper.names}
    stencils = {name: stencil for name, stencil in tried.items() if stencil}
    bumped = (r for stencil in stencils.values() for r in stencil.requests)
    requests = list(dict.fromkeys([bumper.request, *bumped]))
    plan_pricing(bumper.request, max_work / len(requests))  # for its refusals

    def step(index: int) -> Json:
        try:
            planned = plan_pricing(requests[index], max_work)
        except RequestError:  # a bump may give the rate a volatility, which has no route
            return None
        result = planned if isinstance(planned, Spec) else complete(planned)
        assert isinstance(result, PriceResult)
        return result.price, result.elapsed_seconds

    def finish(steps: list[Json]) -> SensitivitiesResult:
        prices = {r: done[0] for r, done in zip(requests, steps, strict=True) if done}
        exact = {
            name: stencil.of(prices.__getitem__)
            for name, stencil in stencils.items()
            if prices.keys() >= set(stencil.requests)
        }
        seconds = sum(done[1] for done in steps if done)
        missing = [name for name in stencils if name not in exact]
        return _result(bumper, exact | {PRICE: prices[bumper.request]}, seconds, missing)

    return Steps(len(requests), step, finish)


def _result(
    bumper: Bumper, exact: dict[str, float], seconds: float, missing: list[str]
) -> SensitivitiesResult:
    found = {name: Estimate(value) for name, value in exact.items()}
    return sensitivities_result(bumper.request, found, Run("analytic", seconds), missing)
