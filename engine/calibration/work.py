"""A calibration as resumable work.

scipy's optimisers cannot be paused, but they are deterministic. So each block replays the search
over the model values found so far, which costs little, and finds a few more.
"""

import time

from engine.calibration.fitting import Fitter
from engine.calibration.quotes import OutOfTimeError, Quoter
from engine.spec.calibration import CalibrationRequest, CalibrationResult
from engine.work import Json

_BLOCK_SECONDS = 0.3
_TYPICAL_POINTS = 150


class Calibration:
    def __init__(self, request: CalibrationRequest, max_work: float) -> None:
        self._request, self._max_work = request, max_work
        quoter = Quoter(request, max_work)
        quoter.check()
        self.method: str = quoter.method()

    def start(self) -> Json:
        return {"values": {}, "seconds": 0.0, "result": None}

    def remaining(self, state: Json) -> int:
        return int(state["result"] is None)

    def block(self, index: int, state: Json) -> Json:
        started = time.perf_counter()
        spent = state["seconds"] > self._max_work
        quoter = Quoter(
            self._request, self._max_work, state["values"], 0 if spent else _BLOCK_SECONDS
        )
        fitter = Fitter(self._request, quoter)
        result: CalibrationResult | None
        try:
            result = fitter.fit()
        except OutOfTimeError:
            result = fitter.give_up() if spent else None
        return {
            "values": quoter.found,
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
