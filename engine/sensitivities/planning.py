"""Differentiate by formula where there is one, and simulate the rest."""

import time

from engine.analytic import formulas
from engine.instruments.figures import Run
from engine.pricing import plan_pricing
from engine.sensitivities.differences import by_formula, difference
from engine.sensitivities.endogenous import by_induction
from engine.sensitivities.report import NEEDS_SIMULATION, PRICE, Estimate, sensitivities_result
from engine.sensitivities.stencils import Bumper
from engine.spec.covenant import Endogenous
from engine.spec.method import Analytic, Auto
from engine.spec.results import PriceResult
from engine.spec.sensitivities import SensitivitiesRequest, SensitivitiesResult
from engine.work import Work


def plan_sensitivities(
    request: SensitivitiesRequest, max_work: float
) -> SensitivitiesResult | Work[SensitivitiesResult]:
    started, bumper = time.perf_counter(), Bumper(request)
    if isinstance(request.covenant, Endogenous):
        return by_induction(bumper, max_work)
    found: dict[str, Estimate] = {}
    missing = bumper.names
    if isinstance(request.method, Auto | Analytic):
        if isinstance(priced := plan_pricing(bumper.request, max_work), PriceResult):
            found, missing, price = {PRICE: Estimate(priced.price)}, [], by_formula()
            for name in bumper.names:
                try:
                    if estimate := difference(bumper, name, price):
                        found[name] = estimate._replace(error=0.0)
                except formulas.DeclinedError:
                    missing.append(name)
        if not missing or isinstance(request.method, Analytic):
            run = Run("analytic", time.perf_counter() - started)
            return sensitivities_result(
                bumper, found, run, dict.fromkeys(missing, NEEDS_SIMULATION)
            )
    # Imported late: closed forms need not wait for numba to load.
    from engine.sensitivities.simulated import SimulatedSensitivities

    return SimulatedSensitivities(bumper, missing, found, max_work)
