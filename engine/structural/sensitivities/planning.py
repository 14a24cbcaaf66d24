"""Differentiate by formula or by the solver where they reach, and simulate the rest."""

import time
from collections.abc import Mapping, Sequence

from engine.numerics.errors import DeclinedError
from engine.spec.covenant import Endogenous
from engine.spec.method import Analytic, Auto
from engine.spec.problems import refuse
from engine.spec.process import FirmValue
from engine.spec.rates import FlatRate
from engine.spec.requests import FirmRequest
from engine.spec.sensitivities import SensitivitiesRequest, SensitivitiesResult
from engine.structural import pricing
from engine.structural.analytic import formulas
from engine.structural.claims.figures import Run
from engine.structural.model.firm import Model, model_of
from engine.structural.model.inputs import continuous_inputs
from engine.structural.sensitivities.deterministic import Deterministic
from engine.structural.sensitivities.endogenous import by_induction
from engine.structural.sensitivities.report import PRICE, Estimate, sensitivities_result
from engine.structural.sensitivities.stencils import Bumper
from engine.structural.solver import scope
from engine.work import Cost, Json, Steps, Work

_BUMPS = 4  # for each derivative
_FIXED_MESH_SHARE = 0.5  # of a solve to a tolerance, for one on a fixed mesh
_BUMP_SECONDS, _BUMP_SECONDS_AN_INPUT = 2e-4, 2e-6  # to make a bumped request
_SLICED_SECONDS = 2.0  # longer work by the solver is given as a derivative to a block
_NEEDS_SIMULATION = "only simulation reaches a change in it"


def cost_of(request: SensitivitiesRequest) -> Cost | None:
    """What formulas and the solver would take; None if neither is tried. It prices nothing."""
    one = pricing.cost_of(request)
    if one is None:
        return None
    inputs = len(continuous_inputs(request))
    model = model_of(request, request.bond.model_copy(update={"coupon_rate": 0.0}))
    each = one.seconds * (_FIXED_MESH_SHARE if one.kernels else 1)
    if formulas.is_instant(model):
        each -= formulas.rough_seconds(model)  # which leaves the time of its payments
    if not one.kernels and (solver_seconds := _beside_a_formula(request, model)):
        each, one = max(each, solver_seconds), Cost(0, kernels=isinstance(request.method, Auto))
    each += _BUMP_SECONDS + _BUMP_SECONDS_AN_INPUT * inputs
    return Cost(_BUMPS * (inputs + 1) * each, one.kernels)


def _beside_a_formula(request: FirmRequest, model: Model) -> float:
    """The seconds of a solve, if a bump leaves the formula: it tilts a rate or starts jumps."""
    level_rates = model.rate is not None and not isinstance(request.rates, FlatRate)
    process = request.process
    idle_jumps = isinstance(process, FirmValue) and process.jumps and not model.jumps
    leaves = (level_rates or idle_jumps) and _may_solve(request) and not scope.obstacle(model)
    return scope.estimated_seconds(model) if leaves else 0.0


def _may_solve(request: FirmRequest) -> bool:
    return not isinstance(request.method, Auto) or request.method.paths is None


def plan_sensitivities(
    request: SensitivitiesRequest, max_work: float
) -> SensitivitiesResult | Work[SensitivitiesResult]:
    started, bumper = time.perf_counter(), Bumper(request)
    if isinstance(request.covenant, Endogenous):
        return by_induction(bumper, max_work)
    insists, cost = isinstance(request.method, Analytic), cost_of(request)
    if not insists and (cost is None or (cost.kernels and cost.seconds > max_work)):
        return _simulated(bumper, bumper.names, {}, max_work)
    try:
        method = Deterministic(bumper, may_solve=_may_solve(request))
    except DeclinedError as reason:
        if insists:
            raise refuse("method.type", f"{reason}; use uniform_sampling") from None
        return _simulated(bumper, bumper.names, {}, max_work)

    is_long = cost and method.solved and cost.seconds > _SLICED_SECONDS
    if is_long and (insists or all(map(method.reaches, bumper.names))):
        return _in_blocks(bumper, method)
    found, missing = {PRICE: method.price}, []
    for name in bumper.names:
        try:
            if estimate := method.derivative(name):
                found[name] = estimate
        except DeclinedError:
            missing.append(name)
    if missing and not insists:
        return _simulated(bumper, missing, found, max_work)
    return _result(bumper, method, found, missing, time.perf_counter() - started)


def _in_blocks(bumper: Bumper, method: Deterministic) -> Work[SensitivitiesResult]:
    def step(index: int) -> Json:
        started = time.perf_counter()
        try:
            outcome = {"estimate": method.derivative(bumper.names[index])}
        except DeclinedError:
            outcome = {}
        return outcome | {"seconds": time.perf_counter() - started}

    def finish(steps: list[Json]) -> SensitivitiesResult:
        done = dict(zip(bumper.names, steps, strict=True))
        found = {name: Estimate(*s["estimate"]) for name, s in done.items() if s.get("estimate")}
        missing = [name for name, outcome in done.items() if "estimate" not in outcome]
        seconds = sum(outcome["seconds"] for outcome in steps)
        return _result(bumper, method, found | {PRICE: method.price}, missing, seconds)

    return Steps(len(bumper.names), step, finish)


def _result(
    bumper: Bumper,
    method: Deterministic,
    found: Mapping[str, Estimate],
    missing: Sequence[str],
    seconds: float,
) -> SensitivitiesResult:
    run, asked = Run("analytic", seconds), bumper.request.method
    if method.solved:
        run = run._replace(paths=0, seed=asked.seed if isinstance(asked, Auto) else None)
    return sensitivities_result(bumper, found, run, dict.fromkeys(missing, _NEEDS_SIMULATION))


def _simulated(
    bumper: Bumper, names: Sequence[str], known: Mapping[str, Estimate], max_work: float
) -> Work[SensitivitiesResult]:
    # Imported late: formulas need not wait for numba to load.
    from engine.structural.sensitivities.simulated import SimulatedSensitivities

    return SimulatedSensitivities(bumper, names, known, max_work)
