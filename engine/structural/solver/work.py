"""A request as blocks of work, one for each sweep, and the result that they add up to."""

import time
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from engine.numerics.arrays import Array
from engine.numerics.errors import DeclinedError
from engine.spec.method import Auto
from engine.spec.requests import CdsRequest, FirmRequest, TermStructureRequest
from engine.spec.results import Caveat, Priced, PriceResult
from engine.structural.analytic import formulas
from engine.structural.claims.figures import Run, cds_result, price_result, term_structure_result
from engine.structural.claims.moments import BondMoments, SwapMoments
from engine.structural.model.firm import Model
from engine.structural.model.recovery import outcome_at
from engine.structural.solver.moments import solve_bonds, solve_swaps
from engine.structural.solver.scope import shared_sweeps, tolerance_of
from engine.work import Json, Work

_FORMULA_ERROR = 1e-9
_RESOLVED = 100  # times its error: a smaller default probability makes rough figures given default
_LEAST_PROBABILITY = 1e-200
_FEW_DEFAULTS = Caveat(
    code="few_defaults",
    message="Default is too unlikely for the solver to resolve, so the figures given default are "
    "rough.",
)
_NO_TIME_GRID = Caveat(
    code="no_time_grid",
    message="steps_per_year has no effect: the solver chooses its own steps, for the tolerance.",
)


class Solving:
    """The solver's sweeps as resumable work.

    If a sweep declines, `instead` is given the reason: it raises, or gives other work.
    """

    method = "analytic"

    def __init__(
        self, request: FirmRequest, models: Sequence[Model], instead: Callable[[str], Work[Priced]]
    ) -> None:
        self._request, self._models, self._instead = request, models, instead
        self._sweeps = shared_sweeps(models)

    def start(self) -> Json:
        return {"sweeps": [], "declined": None}

    def remaining(self, state: Json) -> int:
        if "instead" in state:
            return self._other.remaining(state["instead"])
        return len(self._sweeps) - len(state["sweeps"])

    def block(self, index: int, state: Json) -> Json:
        if "instead" in state:
            return self._other.block(index - len(self._sweeps), state["instead"])
        if state["declined"]:
            return {"declined": state["declined"]}
        started = time.perf_counter()
        try:
            rows = self._solve([self._models[i] for i in self._sweeps[index]])
        except DeclinedError as reason:
            self._other = self._instead(str(reason))
            return {"declined": str(reason)}
        return {"rows": rows, "seconds": time.perf_counter() - started}

    def merge(self, state: Json, block: Json) -> Json:
        if "instead" in state:
            return {"instead": self._other.merge(state["instead"], block)}
        sweeps, declined = [*state["sweeps"], block], state["declined"] or block.get("declined")
        if declined and len(sweeps) == len(self._sweeps):
            return {"instead": self._other.start()}
        return {"sweeps": sweeps, "declined": declined}

    def cut_short(self, state: Json) -> Json:
        """The state that ends the work now. Only a simulation in the solver's place has one."""
        cut = "instead" in state and getattr(self._other, "cut_short", None)
        last = cut(state["instead"]) if cut else None
        return last and {"instead": last}

    def progress(self, state: Json) -> float:
        if "instead" in state:
            return self._other.progress(state["instead"])
        return 0.0 if state["declined"] else len(state["sweeps"]) / len(self._sweeps)

    def result(self, state: Json) -> Priced:
        if "instead" in state:
            return self._other.result(state["instead"])
        request, method = self._request, self._request.method
        rows = {
            index: row
            for members, sweep in zip(self._sweeps, state["sweeps"], strict=True)
            for index, row in zip(members, sweep["rows"], strict=True)
        }
        run = Run("analytic", sum(sweep["seconds"] for sweep in state["sweeps"]), paths=0)
        if isinstance(method, Auto):
            warnings = (_NO_TIME_GRID,) if method.steps_per_year else ()
            run = run._replace(seed=method.seed, warnings=warnings)
        if isinstance(request, CdsRequest):
            legs, errors = rows[0]
            covariance = np.diag(np.square(errors))
            model = self._models[0]
            return cds_result(request, model, SwapMoments(*legs), run, covariance=covariance)
        prices = [_price(request, model, run, *rows[i]) for i, model in enumerate(self._models)]
        if isinstance(request, TermStructureRequest):
            return term_structure_result(request.maturities, prices, run)
        return prices[0]

    def finish(self) -> Priced | Work[Priced]:
        """The result, computed here; or the other work, as soon as a sweep declines."""
        state = self.start()
        for index in range(len(self._sweeps)):
            block = self.block(index, state)
            if "declined" in block:
                return self._other
            state = self.merge(state, block)
        return self.result(state)

    @cached_property
    def _other(self) -> Work[Priced]:
        return self._instead("the solver declines")

    def _solve(self, models: list[Model]) -> list[Json]:
        """The moments of each model, and their errors."""
        request, tolerance = self._request, tolerance_of(self._request.method)
        found: Sequence[Sequence[float]]
        errors: Sequence[Array] | None
        if isinstance(request, CdsRequest):
            found, errors, _ = solve_swaps(models, [request.swap], tolerance)
        elif isinstance(request, TermStructureRequest) and (exact := _by_formula(models)):
            found, errors = exact, [np.full(len(each), _FORMULA_ERROR) for each in exact]
        else:
            found, errors, _ = solve_bonds(models, tolerance)
        assert errors is not None
        return [[list(row), error.tolist()] for row, error in zip(found, errors, strict=True)]


def _by_formula(models: list[Model]) -> list[BondMoments] | None:
    """Bonds too short for the clock to run out have a formula, where longer ones have none."""
    try:
        return [formulas.bond_moments(model) for model in models]
    except DeclinedError:
        return None


def _price(
    request: FirmRequest, model: Model, run: Run, row: list[float], errors: list[float]
) -> PriceResult:
    moments, error = BondMoments(*row), BondMoments(*errors).default
    if moments.default < _RESOLVED * error:
        run = run._replace(warnings=(*run.warnings, _FEW_DEFAULTS))
    if moments.default < error:
        moments = _remote_default(model, moments)
    return price_result(request, model, moments, run, covariance=np.diag(np.square(errors)))


def _remote_default(model: Model, moments: BondMoments) -> BondMoments:
    """Ratios of noise mean nothing. A remote default comes as late and as barely as it can."""
    rule, default = model.recovery, max(moments.default, _LEAST_PROBABILITY)
    share = rule.final_share if model.log_level < 0 else rule.of_firm_value
    _, paid, squared = outcome_at(rule, share, max(model.firm_value(model.maturity, 0.0), 1.0))
    return moments._replace(
        default=default,
        recovery=paid * default,
        recovery_squared=squared * default,
        default_time=model.maturity * default,
    )
