"""Where the search for a calibration request's firm runs, and where it starts."""

import math

from engine.least_squares.coordinates import Coordinate, coordinates_for
from engine.spec.calibration import CalibrationRequest
from engine.spec.covenant import BarrierCovenant
from engine.spec.process import FirmValue
from engine.spec.rates import CirRates
from engine.structural.equity import require_finite_variance
from engine.structural.model.clock import FIRST_PASSAGE
from engine.structural.model.firm import model_of
from engine.structural.model.inputs import continuous_inputs, with_values


def coordinates_of(request: CalibrationRequest) -> list[Coordinate]:
    shares = request.targets.equity
    quoted = bool(shares and shares.volatility)
    coordinates = coordinates_for(
        request.free,
        continuous_inputs(request),
        face=request.bond.face,
        firm_value=request.firm_value,
        barrier=_barrier_in_play(request),
        finite_variance=quoted,
        positive_rates=isinstance(request.rates, CirRates),
    )
    if quoted and isinstance(request.process, FirmValue):
        _require_a_volatility(request.process, coordinates)
    return coordinates


def _require_a_volatility(process: FirmValue, coordinates: list[Coordinate]) -> None:
    """The variance must be finite inside the bounds, and not only at a start such as no jumps."""
    inside = {c.path: c.value(c.limits()[1]) for c in coordinates if ".jumps." in c.path}
    moved = with_values({"process": process.model_dump()}, inside)["process"]
    require_finite_variance(FirmValue(**moved).jumps, "targets.equity.volatility")


def _barrier_today(request: CalibrationRequest) -> float:
    return request.firm_value * math.exp(-request.log_distance(request.bond.years))


def _barrier_in_play(request: CalibrationRequest) -> float | None:
    """Today's barrier, if reaching it is default and each free amount moves the firm from it."""
    covenant, model = request.covenant, model_of(request)
    if not isinstance(covenant, BarrierCovenant) or model.clock.kind != FIRST_PASSAGE:
        return None
    if model.clock.tests_per_year or ("bond.face" in request.free and covenant.barrier.level):
        return None
    return request.firm_value * math.exp(-model.start)


def guesses_of(request: CalibrationRequest) -> list[dict[str, float]]:
    """Firms that the quotes suggest, to start from after the user's own."""
    shares, model, guesses = request.targets.equity, model_of(request), []
    if shares and shares.value:
        times, payments = model.schedule.times, model.schedule.log_payments()
        discounts = map(model.log_discount, times)
        riskless = sum(math.exp(a + b) for a, b in zip(payments, discounts, strict=True))
        debts = [request.bond.face * riskless]
        if isinstance(request.covenant, BarrierCovenant):
            debts.append(_barrier_today(request))
        for debt in debts:
            guesses.append(_firm_worth(request, shares.value + debt))
            if shares.volatility:
                leverage = (shares.value + debt) / shares.value
                guesses[-1]["process.volatility"] = shares.volatility / leverage
    if request.recovery.of_firm_value and request.targets.bonds:  # it may be in default already
        guesses.append(_firm_worth(request, 0.7 * _barrier_today(request)))
    return guesses


def _firm_worth(request: CalibrationRequest, value: float) -> dict[str, float]:
    return {"process.value": value, "process.ratio": value / request.bond.face}
