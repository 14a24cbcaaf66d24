"""A calibration as resumable work."""

import time

from engine.calibration.fitting import Fitter
from engine.calibration.pricers import AS_POSTED, Pricer, approach_to
from engine.calibration.repricing import ModelValues
from engine.calibration.starts import coordinates_of
from engine.calibration.targets import targets_of
from engine.replay import OutOfTimeError, Replay, ReplayedWork
from engine.spec.calibration import CalibrationRequest, CalibrationResult, Targets
from engine.spec.parsing import parse
from engine.spec.problems import refuse
from engine.spec.requests import PriceRequest
from engine.structural.model.inputs import with_values
from engine.structural.pricing import cost_of
from engine.work import Json

_BLOCK_SECONDS, _LONGEST_BLOCK_SECONDS = 0.3, 1.0


class Calibration(ReplayedWork):
    def __init__(self, request: CalibrationRequest, max_work: float) -> None:
        self._request, self._max_work = request, max_work
        inside = {c.path: c.value(c.of(c.start)) for c in coordinates_of(request)}
        start = parse(PriceRequest, with_values(request.firm(), inside))
        horizon = max(request.targets.maturities(), default=request.bond.years)
        self._approach = approach_to(start, horizon)
        self.method: str = self._approach.method
        _require_affordable(start, request.targets, max_work)
        if not self._approach.by_solver:  # which would solve now, and may serve the other points
            Pricer(AS_POSTED, max_work).check(parse(PriceRequest, request.firm()))

    def block(self, index: int, state: Json) -> Json:
        started = time.perf_counter()
        spent = state["seconds"] > self._max_work
        # Blocks lengthen with the search, so that replaying it stays a small part of each.
        seconds = min(_BLOCK_SECONDS + state["seconds"] / 4, _LONGEST_BLOCK_SECONDS)
        request, approach = self._request, self._approach
        targets = list(targets_of(request, by_solver=approach.by_solver))
        replay = Replay(state["values"], 0 if spent else seconds)
        values = ModelValues(request.firm(), targets, self._max_work, replay)
        fitter = Fitter(request, approach, values)
        result: CalibrationResult | None
        try:
            result = fitter.fit()
        except OutOfTimeError:
            result = fitter.give_up() if spent else None
        return {
            "values": replay.found,
            "seconds": time.perf_counter() - started,
            "result": result and result.model_dump(mode="json"),
        }

    def result(self, state: Json) -> CalibrationResult:
        timed = state["result"] | {"elapsed_seconds": state["seconds"]}
        return CalibrationResult.model_validate(timed)


def _require_affordable(start: PriceRequest, targets: Targets, max_work: float) -> None:
    """Refuse quotes so many or so long that pricing each once would use up the limit."""
    bonds = [(quote.maturity, 0.0) for quote in targets.cds]
    bonds += [(quote.maturity, quote.coupon_rate) for quote in targets.bonds]
    seconds = 0.0
    for maturity, coupon_rate in bonds:
        bond = start.bond.maturing_in(maturity).model_copy(update={"coupon_rate": coupon_rate})
        cost = cost_of(start.model_copy(update={"bond": bond}))
        seconds += cost.seconds if cost else 0.0
    if seconds > max(max_work, _BLOCK_SECONDS):
        message = f"would take about {seconds:.3g} s to price once"
        raise refuse("targets", f"{message}; the limit, max_work, is {max_work:g} s")
