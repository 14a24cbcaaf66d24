"""Simulated prices of bonds, term structures and swaps."""

from collections.abc import Sequence

from engine.spec.method import Sampling
from engine.spec.requests import CdsRequest, FirmRequest, TermStructureRequest
from engine.spec.results import Priced
from engine.structural.claims.figures import cds_result, price_result, term_structure_result
from engine.structural.claims.moments import BondMoments, SwapMoments
from engine.structural.model.firm import Model, model_of
from engine.structural.simulation.blocks import Simulation
from engine.structural.simulation.sampler import samplers_of
from engine.work import DEFAULT_MAX_WORK, Json


class PriceSimulation(Simulation[Priced]):
    def __init__(self, request: FirmRequest, models: Sequence[Model], max_work: float) -> None:
        assert isinstance(request.method, Sampling)
        super().__init__(samplers_of(request, models), request.method, max_work)
        self._request, self._models = request, models

    def result(self, state: Json) -> Priced:
        request, (effects, covariances) = self._request, self.estimates(state)
        rows = (effects + [payoff.riskless for payoff in self._payoffs]).tolist()
        if isinstance(request, CdsRequest):
            protection, annuity, default = rows[0]
            # Each default's is at least 0, but a difference between two levels need not be.
            legs = SwapMoments(max(protection, 0.0), annuity, default)
            run = self.run(state, legs.default)
            return cds_result(request, self._models[0], legs, run, covariance=covariances[0])
        prices = []
        for model, row, covariance in zip(self._models, rows, covariances, strict=True):
            moments = BondMoments(*row)
            run = self.run(state, moments.default)
            prices.append(price_result(request, model, moments, run, covariance=covariance))
        if isinstance(request, TermStructureRequest):
            return term_structure_result(request.maturities, prices, run)
        return prices[0]


def warm_up_kernels() -> None:
    """Run one block of a swap on a grid and of a bond by each method, which use every kernel."""
    blocks = {
        "process": {"type": "firm_value", "value": 2, "volatility": 0.2},
        "rates": {"type": "flat", "rate": 0},
        "bond": {"face": 1, "maturity": 1},
        "covenant": {"type": "first_passage"},
        "recovery": {"of_face": 0},
    }
    rates = {"initial_rate": 0, "mean_reversion": 1, "long_run_rate": 0, "volatility": 0.01}
    swap = {"swap": {"maturity": 1}, "rates": {"type": "vasicek"} | rates}
    requests = [CdsRequest.model_validate(blocks | swap)] + [
        FirmRequest.model_validate(blocks | {"method": {"type": method, "paths": 1}})
        for method in ("chang_lee", "short_step")
    ]
    for request in requests:
        work = PriceSimulation(request, [model_of(request)], DEFAULT_MAX_WORK)
        work.block(0, work.start())
