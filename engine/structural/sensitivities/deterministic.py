"""Each derivative by formula where its bumps have one, and else by the solver."""

from functools import cache
from typing import TYPE_CHECKING

from engine.numerics.errors import DeclinedError
from engine.spec.parsing import parse
from engine.spec.requests import PriceRequest
from engine.structural.analytic import formulas
from engine.structural.model.firm import model_of
from engine.structural.model.inputs import name_of, with_values
from engine.structural.sensitivities.differences import difference
from engine.structural.sensitivities.report import Estimate
from engine.structural.sensitivities.stencils import FORMULA_STEP, SOLVER_STEP, Bumper
from engine.structural.solver import scope

if TYPE_CHECKING:
    from engine.structural.sensitivities.solved import FixedMesh

_JUST_INSIDE: dict[tuple[str, float | None], float] = {
    ("intensity", 0): 0.1,
    ("up_probability", 0): 0.2,
    ("up_probability", 1): 0.8,
}


class Deterministic:
    def __init__(self, bumper: Bumper, *, may_solve: bool) -> None:
        """Prices the request itself. Raises DeclinedError."""
        self._bumper, self._may_solve = bumper, may_solve
        self._by_formula = cache(_formula_price)
        self._mesh: FixedMesh | None = None
        self.solved = False
        """Whether the solver has been used."""
        try:
            self.price = Estimate(self._by_formula(bumper.request))
        except DeclinedError as reason:
            self._mesh = self._mesh_for(bumper.request, reason)
            self.price = self._mesh.price

    def reaches(self, name: str) -> bool:
        """Whether a formula or the solver is worth trying, which is told without pricing."""
        stencil = self._bumper.stencil(name, SOLVER_STEP)
        models = map(model_of, stencil.requests[-1:] if stencil else ())
        return not any(formulas.obstacle(model) and scope.obstacle(model) for model in models)

    def derivative(self, name: str) -> Estimate | None:
        """The price's derivative in that input; None if it has none. Raises DeclinedError."""
        bumper, jumping = self._bumper, self._with_jumps_started(name)
        if self._mesh and not jumping:
            return self._mesh.difference(bumper, name)
        try:
            found = difference(bumper, name, self._by_formula, FORMULA_STEP)
            return found and found._replace(error=0.0)
        except DeclinedError as reason:
            # The bump brings in what the request lacks, so the mesh has to be made for that.
            stencil = bumper.stencil(name, SOLVER_STEP)
            request = jumping or (stencil.requests[-1] if stencil else bumper.request)
            return self._mesh_for(request, reason).difference(bumper, name)

    def _with_jumps_started(self, name: str) -> PriceRequest | None:
        """If the input is at a bound that rules out some jumps, the request with a few of them."""
        request = self._bumper.request
        inside = _JUST_INSIDE.get((name_of(name), self._bumper.inputs.get(name)))
        if inside is None:
            return None
        return parse(PriceRequest, with_values(request.canonical(), {name: inside}))

    def _mesh_for(self, request: PriceRequest, no_formula: DeclinedError) -> "FixedMesh":
        if not self._may_solve or scope.obstacle(model_of(request)):
            raise no_formula
        # Imported late: formulas need not wait for numba to load.
        from engine.structural.sensitivities.solved import FixedMesh

        mesh, self.solved = FixedMesh(request), True
        return mesh


def _formula_price(request: PriceRequest) -> float:
    return formulas.bond_moments(model_of(request)).price * request.bond.face
