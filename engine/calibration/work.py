"""A calibration as resumable work.

scipy's optimisers cannot be paused, but they are deterministic. So each block replays the search
over the model values found so far, which costs little, and finds a few more.
"""

import time

from engine.calibration.fitting import Fitter
from engine.calibration.model_values import ModelValues, OutOfTimeError
from engine.calibration.pricers import Pricers
from engine.calibration.starts import coordinates_of
from engine.model.inputs import with_values
from engine.spec.calibration import CalibrationRequest, CalibrationResult
from engine.spec.parsing import parse
from engine.spec.requests import PriceRequest
from engine.work import Json

_BLOCK_SECONDS, _LONGEST_BLOCK_SECONDS = 0.3, 1.0
_TYPICAL_POINTS = 400


class Calibration:
    def __init__(self, request: CalibrationRequest, max_work: float) -> None:
        self._request, self._max_work = request, max_work
        inside = {c.path: c.value(c.of(c.start)) for c in coordinates_of(request)}
        start = parse(PriceRequest, with_values(request.firm(), inside))
        horizon = max(request.targets.maturities(), default=request.bond.years)
        self._pricers = Pricers(start, horizon, max_work)
        self._pricers.check(parse(PriceRequest, request.firm()))
        self.method: str = self._pricers.method

    def start(self) -> Json:
        return {"values": {}, "seconds": 0.0, "result": None}

    def remaining(self, state: Json) -> int:
        return int(state["result"] is None)

    def block(self, index: int, state: Json) -> Json:
        started = time.perf_counter()
        spent = state["seconds"] > self._max_work
        # Blocks lengthen with the search, so that replaying it stays a small part of each.
        seconds = min(_BLOCK_SECONDS + state["seconds"] / 4, _LONGEST_BLOCK_SECONDS)
        values = ModelValues(self._request, state["values"], 0 if spent else seconds)
        fitter = Fitter(self._request, self._pricers, values)
        result: CalibrationResult | None
        try:
            result = fitter.fit()
        except OutOfTimeError:
            result = fitter.give_up() if spent else None
        return {
            "values": values.found,
            "seconds": time.perf_counter() - started,
            "result": result and result.model_dump(mode="json"),
        }

    def merge(self, state: Json, block: Json) -> Json:
        return {
            "values": state["values"] | block["values"],
            "seconds": state["seconds"] + block["seconds"],
            "result": block["result"],
        }

    def progress(self, state: Json) -> float:
        points = len(state["values"])
        return points / (points + _TYPICAL_POINTS) if self.remaining(state) else 1.0

    def result(self, state: Json) -> CalibrationResult:
        timed = state["result"] | {"elapsed_seconds": state["seconds"]}
        return CalibrationResult.model_validate(timed)
