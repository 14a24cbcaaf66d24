"""A firm's quoted bonds or swaps by the solver, in as few sweeps as it can."""

from collections.abc import Sequence

from engine.spec.requests import CdsRequest, FirmRequest
from engine.spec.results import Priced
from engine.structural.claims.figures import Run, cds_result, price_result
from engine.structural.model.firm import Model
from engine.structural.solver.moments import COARSE, Resolution, solve_bonds, solve_swaps
from engine.structural.solver.scope import tolerance_of

__all__ = ["COARSE", "solved"]

_RUN = Run("analytic", 0.0, paths=0)


def solved(
    requests: Sequence[FirmRequest], models: Sequence[Model], mesh: Resolution | None
) -> tuple[list[Priced], Resolution]:
    """The results, on that mesh or else to the requests' tolerance. Raises DeclinedError."""
    tolerance = tolerance_of(requests[0].method)
    if swaps := [request for request in requests if isinstance(request, CdsRequest)]:
        legs, _, mesh = solve_swaps(models, [each.swap for each in swaps], tolerance, mesh)
        return [cds_result(*each, _RUN) for each in zip(swaps, models, legs, strict=True)], mesh
    moments, _, mesh = solve_bonds(models, tolerance, mesh)
    return [price_result(*each, _RUN) for each in zip(requests, models, moments, strict=True)], mesh
