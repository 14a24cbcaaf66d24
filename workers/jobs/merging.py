"""Compute blocks anywhere, and merge them strictly in order."""

import json
import time
from typing import Any

from engine.spec.base import Spec
from engine.spec.problems import Problem, RequestError
from engine.work import Json, Work
from workers.jobs.kinds import NotYetError
from workers.runtime.logs import log_exception
from workers.store.connection import AWAY
from workers.store.ledger import Ledger

Outcome = dict[str, Any]
"""{"block": ...}, or {"problem": ...} for a block that raised."""

PASSING = (NotYetError, *AWAY)
"""Errors after which the same block is worth trying again."""


class JobFailedError(Exception):
    def __init__(self, problem: Problem) -> None:
        self.problem = problem


def problem_of(error: Exception, **context: object) -> Problem:
    """What to tell the client. Call it while handling `error`."""
    if isinstance(error, RequestError | JobFailedError):
        return error.problem
    log_exception("engine_error", **context)
    detail = f"The engine stopped with {type(error).__name__}. The worker's log has the details."
    return Problem(title="Job failed", status=500, detail=detail)


class Tally:
    """A job's state after its first `merged` blocks. A state is replaced, never altered."""

    def __init__(self, work: Work[Spec], stored: bytes | None, ledger: Ledger) -> None:
        self.work, self.merged = work, ledger.merged
        self.state: Json = work.start() if stored is None else json.loads(stored)
        self.remaining = work.remaining(self.state)
        self.seconds, self.block_seconds = ledger.seconds, ledger.block_seconds
        self.stalled = False  # whether the next block has asked to be tried later
        self._result: Spec | None = None

    def advance(self, seconds: float) -> None:
        """Compute and merge one block after another, until none remains or the time is up."""
        first, started = self.merged, time.perf_counter()
        try:
            while self.remaining and time.perf_counter() - started < seconds:
                self._merge(self.work.block(self.merged, self.state))
        except PASSING:
            self.stalled = True
        self._spent(time.perf_counter() - started, self.merged - first)

    def compute(
        self, first: int, count: int, seconds: float, **context: object
    ) -> tuple[list[Outcome], float]:
        """Blocks ahead of the state, and their time. One that raises fails the job in its turn."""
        outcomes: list[Outcome] = []
        started = time.perf_counter()
        for index in range(first, min(first + count, self.merged + self.remaining)):
            try:
                outcomes.append({"block": self.work.block(index, self.state)})
            except PASSING:
                if not outcomes:
                    raise
                break
            except Exception as error:
                outcomes.append({"problem": problem_of(error, **context).model_dump()})
                break
            if time.perf_counter() - started >= seconds:
                break
        return outcomes, time.perf_counter() - started

    def absorb(self, outcomes: list[Outcome], seconds: float) -> None:
        """Merge the next blocks, dropping those left over once nothing remains."""
        self._spent(seconds, len(outcomes))
        for outcome in outcomes:
            if not self.remaining:
                return
            if "problem" in outcome:
                raise JobFailedError(Problem(**outcome["problem"]))
            self._merge(outcome["block"])

    def conclude(self) -> Spec:
        if self._result is None:
            self._result = self.work.result(self.state)
        return self._result

    def _merge(self, block: Json) -> None:
        self.state = self.work.merge(self.state, block)
        self.merged += 1
        self.remaining = self.work.remaining(self.state)

    def _spent(self, seconds: float, blocks: int) -> None:
        if blocks:
            self.seconds += seconds
            self.block_seconds = seconds / blocks
