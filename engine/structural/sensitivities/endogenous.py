"""Differences under endogenous default, as one block for each price: each may take a second."""

from engine.spec.base import Spec
from engine.spec.problems import RequestError
from engine.spec.results import PriceResult
from engine.spec.sensitivities import SensitivitiesResult
from engine.structural.claims.figures import Run
from engine.structural.pricing import plan_pricing
from engine.structural.sensitivities.differences import checked_estimate
from engine.structural.sensitivities.report import PRICE, Estimate, sensitivities_result
from engine.structural.sensitivities.stencils import FORMULA_STEP, Bumper
from engine.work import Json, Steps, Work, complete

_REFUSED = "the induction cannot price a change in it"


def by_induction(bumper: Bumper, max_work: float) -> Work[SensitivitiesResult]:
    tried = {name: bumper.stencil(name, FORMULA_STEP) for name in bumper.names}
    stencils = {name: stencil for name, stencil in tried.items() if stencil}
    bumped = (r for stencil in stencils.values() for r in stencil.requests)
    requests = list(dict.fromkeys([bumper.request, *bumped]))
    plan_pricing(bumper.request, max_work / len(requests))  # for its refusals

    def step(index: int) -> Json:
        try:
            planned = plan_pricing(requests[index], max_work)
            result = planned if isinstance(planned, Spec) else complete(planned)
        except RequestError:  # a bump may give the rate a volatility, for instance
            if not index:
                raise
            return None
        assert isinstance(result, PriceResult)
        return result.price, result.elapsed_seconds

    def finish(steps: list[Json]) -> SensitivitiesResult:
        prices = {r: done[0] for r, done in zip(requests, steps, strict=True) if done}
        found = {PRICE: Estimate(prices[bumper.request])}
        for name, stencil in stencils.items():
            if prices.keys() >= set(stencil.requests):
                found[name] = checked_estimate(bumper, name, *stencil.of(prices.__getitem__))
        run = Run("analytic", sum(done[1] for done in steps if done))
        return sensitivities_result(bumper, found, run, dict.fromkeys(stencils, _REFUSED))

    return Steps(len(requests), step, finish)
