"""Fit an issuer and value its positions: at once, or as resumable work."""

import time

import numpy as np

from engine.issuer.valuation import IssuerValuation
from engine.numerics.arrays import finite_or_none
from engine.numerics.errors import DeclinedError
from engine.replay import OutOfTimeError, Replay, ReplayedWork
from engine.spec.issuer import IssuerRequest
from engine.spec.issuer_results import IssuerResult
from engine.spec.problems import refuse
from engine.stages import Stages, finish
from engine.time_limit import overrun
from engine.work import Json

_BLOCK_SECONDS = 0.3
_TYPICAL_VALUES = 15  # of the standard fit and today's figures


class IssuerWork(ReplayedWork):
    """Each block takes the fit, and then the shifted markets, as far as its time allows."""

    method = "analytic"

    def __init__(self, request: IssuerRequest, max_work: float) -> None:
        self._valuation, self._max_work = IssuerValuation(request), max_work
        if not request.free:
            self.typical_values = _TYPICAL_VALUES + len(request.scenarios)

    def stages(
        self, replay: Replay, started: float, last_chance: bool = False
    ) -> Stages[IssuerResult]:
        """The result. Raises RequestError, and OutOfTimeError unless this is the `last_chance`."""
        try:
            with np.errstate(all="ignore"):  # a figure that is not finite is given as null
                return (
                    yield from self._valuation.stages(
                        replay, last_chance, lambda: time.perf_counter() - started
                    )
                )
        except OutOfTimeError:
            if last_chance:
                raise overrun(self._max_work) from None
            raise
        except DeclinedError as reason:
            message = (
                f"no formula or solver can price this firm: {reason}; /v1/price can simulate it"
            )
            raise refuse("process", message) from None

    def block(self, index: int, state: Json) -> Json:
        started, spent = time.perf_counter(), state["seconds"] > self._max_work
        seconds = _BLOCK_SECONDS * (1 + min(state["seconds"], 3))  # as the replay grows longer
        replay = Replay(state["values"], 0 if spent else seconds)
        stages = self.stages(replay, started - state["seconds"], spent)
        try:
            result = finish(stages).model_dump(mode="json")
        except OutOfTimeError:
            result = None
        values = {
            key: [finite_or_none(value) if isinstance(value, np.ndarray) else value, reason]
            for key, (value, reason) in ({} if result else replay.found).items()
        }
        return {"values": values, "seconds": time.perf_counter() - started, "result": result}

    def result(self, state: Json) -> IssuerResult:
        return IssuerResult.model_validate(state["result"])
