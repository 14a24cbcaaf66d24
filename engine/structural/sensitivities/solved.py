"""Differences of the solver's prices, all on one mesh that moves smoothly with the inputs."""

from engine.spec.requests import PriceRequest
from engine.structural.analytic import formulas
from engine.structural.model.firm import model_of
from engine.structural.sensitivities.differences import difference
from engine.structural.sensitivities.report import Estimate
from engine.structural.sensitivities.stencils import GAMMA, SOLVER_STEP, Bumper
from engine.structural.solver import scope
from engine.structural.solver.moments import solve_bonds

_RIPPLE = 30.0  # the solver's error changes about this much faster with an input than the price


class FixedMesh:
    def __init__(self, request: PriceRequest) -> None:
        """The mesh that meets the tolerance for this request. Raises DeclinedError."""
        solution = solve_bonds([model_of(request)], scope.tolerance_of(request.method))
        assert solution.errors is not None
        self._mesh, face = solution.mesh, request.bond.face
        self.price = Estimate(solution.moments[0].price * face, float(solution.errors[0][0]) * face)
        self._prices = {request: self.price.value}

    def difference(self, bumper: Bumper, name: str) -> Estimate | None:
        """The derivative, whose error is the difference's and the slope of the solver's own."""
        found = difference(bumper, name, self._price, SOLVER_STEP)
        if found is None or not bumper.scale(name):  # the second is known to be 0
            return found
        ripple = _RIPPLE * (10 if name == GAMMA else 1) * self.price.error / bumper.scale(name)
        return found._replace(error=found.error + ripple)

    def _price(self, request: PriceRequest) -> float:
        if request not in self._prices:
            model = model_of(request)
            if scope.obstacle(model):
                moments = formulas.bond_moments(model)
            else:
                (moments,) = solve_bonds([model], mesh=self._mesh).moments
            self._prices[request] = moments.price * request.bond.face
        return self._prices[request]
