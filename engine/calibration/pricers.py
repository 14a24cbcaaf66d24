"""How a fit prices: cheaply while it searches, then precisely, and last as the request asks."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Literal, NamedTuple

from engine.least_squares.search import COSTLY, NOISY, SMOOTH, Effort
from engine.numerics.errors import DeclinedError
from engine.spec.base import Spec
from engine.spec.covenant import Endogenous
from engine.spec.method import Analytic, Auto, Sampling
from engine.spec.requests import FirmRequest
from engine.spec.results import MethodName, Priced
from engine.structural.analytic import formulas
from engine.structural.model.firm import Model, model_of
from engine.structural.pricing import plan_pricing
from engine.structural.solver import scope
from engine.work import complete

if TYPE_CHECKING:
    from engine.structural.solver.moments import Resolution

SEARCH_PATHS = 2**14

_PRICES_A_FIT = 20  # at the very least, so one price gets this share of the work limit
_CHEAP_SECONDS = 0.02


class Precision(NamedTuple):
    """How precisely a fit prices. By default, a price is what posting its request would give."""

    paths: int | None = None  # for what is simulated: on one seed, prices are smooth in the inputs
    mesh: Literal["coarse", "fine"] | None = None  # for the solver, which then shares its sweeps


AS_POSTED = Precision()


class Pricer:
    """Prices one firm's instruments, and keeps the results."""

    def __init__(self, precision: Precision, max_work: float) -> None:
        self._precision, self._max_work = precision, max_work / _PRICES_A_FIT
        self._mesh: Resolution | None = None
        self.results: list[Priced] = []

    def check(self, request: FirmRequest) -> None:
        """Raise what pricing the request would."""
        plan_pricing(request, self._max_work)

    def together(self, requests: Sequence[FirmRequest]) -> list[Priced]:
        """The results of several requests, which are all bonds or all swaps."""
        solved = self._solved(requests, None) if self._precision.mesh else None
        return self._kept(solved or list(map(self._planned, requests)))

    def differenced(self, request: FirmRequest) -> Priced:
        """The result of a bumped bond, on the same mesh as the first that was priced."""
        return self._kept(self._solved([request], self._mesh) or [self._planned(request)])[0]

    def _kept(self, results: list[Priced]) -> list[Priced]:
        self.results += results
        return results

    def _solved(
        self, requests: Sequence[FirmRequest], fixed: "Resolution | None"
    ) -> list[Priced] | None:
        if not _may_solve(requests[0]):
            return None
        models = list(map(model_of, requests))
        if not any(map(formulas.obstacle, models)) or any(map(scope.obstacle, models)):
            return None
        # Imported late: formulas need not wait for numba to load.
        from engine.calibration.solved import COARSE, solved

        try:
            fresh = COARSE if self._precision.mesh == "coarse" else None
            results, mesh = solved(requests, models, fixed or fresh)
        except DeclinedError:
            return None
        self._mesh = self._mesh or mesh
        return results

    def _planned(self, request: FirmRequest) -> Priced:
        paths, method = self._precision.paths, request.method
        if paths and isinstance(method, Sampling):
            method = method.model_copy(update={"tolerance": None, "paths": paths})
            request = request.model_copy(update={"method": method})
        planned = plan_pricing(request, self._max_work)
        return planned if isinstance(planned, Spec) else complete(planned)


class Approach(NamedTuple):
    """The method and the effort of a search, as estimated from its starting point."""

    method: MethodName
    effort: Effort
    by_solver: bool = False


def approach_to(start: FirmRequest, horizon: float) -> Approach:
    """The approach to a search from that start, whose longest quoted maturity is `horizon`."""
    if isinstance(start.covenant, Endogenous):
        return Approach("analytic", COSTLY)
    model, method = model_of(start, start.bond.maturing_in(horizon)), start.method
    solvent = replace(model, start=abs(model.start) + 0.1)  # any model in default has a formula
    if _may_solve(start) and formulas.obstacle(solvent) and not scope.obstacle(solvent):
        return Approach("analytic", _solver_effort(solvent), by_solver=True)
    if isinstance(method, Analytic) or (
        isinstance(method, Auto) and not formulas.obstacle(solvent)
    ):
        return Approach("analytic", SMOOTH)
    return Approach(method.name, NOISY)


def _solver_effort(model: Model) -> Effort:
    """The coarse mesh is smooth to about 1e-8, and right to about 0.1 bp."""
    effort = SMOOTH if scope.estimated_seconds(model) < _CHEAP_SECONDS else COSTLY
    return effort._replace(step=1e-4, exact=0.2)


def _may_solve(request: FirmRequest) -> bool:
    method = request.method
    return isinstance(method, Analytic) or (isinstance(method, Auto) and method.paths is None)
