"""Fit an issuer and value its positions: at once, or as resumable work."""

import time

from engine.fitting.free_fit import FreeFit, firm_of
from engine.fitting.quotes import credit_quotes
from engine.fitting.standard_fit import Fit, standard_fit
from engine.issuer.valuation import issuer_result
from engine.market.curves import RisklessCurve
from engine.market.firm import RolledOverFirm
from engine.numerics.errors import DeclinedError
from engine.replay import OutOfTimeError, Replay, ReplayedWork
from engine.spec.issuer import IssuerRequest
from engine.spec.issuer_results import IssuerResult
from engine.spec.problems import refuse
from engine.work import Json

_BLOCK_SECONDS = 0.3
_TYPICAL_VALUES = 10  # of the standard fit


class IssuerWork(ReplayedWork):
    """Each block takes the fit further, and the one that ends it values the positions."""

    method = "analytic"

    def __init__(self, request: IssuerRequest, max_work: float) -> None:
        self._request, self._max_work = request, max_work
        self._riskless = RisklessCurve(request.rates)
        self._quotes = credit_quotes(request, self._riskless)
        if not request.free:
            self.typical_values = _TYPICAL_VALUES

    def solve(self, replay: Replay, started: float, last_chance: bool = False) -> IssuerResult:
        """Raises RequestError, and the replay's OutOfTimeError unless this is the `last_chance`."""
        try:
            fit, firm = self._fit(replay, last_chance)
            return issuer_result(
                self._request,
                fit,
                firm,
                self._riskless,
                self._quotes,
                lambda: time.perf_counter() - started,
            )
        except DeclinedError as reason:
            message = (
                f"no formula or solver can price this firm: {reason}; /v1/price can simulate it"
            )
            raise refuse("process", message) from None

    def _fit(self, replay: Replay, last_chance: bool) -> tuple[Fit, RolledOverFirm]:
        free = FreeFit(self._request, self._quotes, replay) if self._request.free else None
        try:
            if free is None:
                return standard_fit(self._request, self._quotes, replay)
            fit = free.fit()
        except OutOfTimeError:
            if not last_chance:
                raise
            if free is None:
                raise refuse("process", "the fit takes longer than the work limit") from None
            fit = free.give_up()
        return fit, firm_of(fit.model)

    def block(self, index: int, state: Json) -> Json:
        started, spent = time.perf_counter(), state["seconds"] > self._max_work
        seconds = _BLOCK_SECONDS * (1 + min(state["seconds"], 3))  # as the replay grows longer
        replay = Replay(state["values"], 0 if spent else seconds)
        try:
            result = self.solve(replay, started - state["seconds"], spent).model_dump(mode="json")
        except OutOfTimeError:
            result = None
        return {"values": replay.found, "seconds": time.perf_counter() - started, "result": result}

    def result(self, state: Json) -> IssuerResult:
        return IssuerResult.model_validate(state["result"])
