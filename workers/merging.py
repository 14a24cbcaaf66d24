"""Compute blocks anywhere, and merge them strictly in order."""

import json
import time
from typing import Any

from engine.spec.base import Spec
from engine.spec.problems import Problem, RequestError
from engine.work import Json, Work
from workers.connection import AWAY
from workers.kinds import NotYetError
from workers.logs import log_exception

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
    """A job's state after its first `merged` blocks."""

    def __init__(self, work: Work[Spec], stored: bytes | None, merged: int) -> None:
        self.work, self.merged = work, merged
        self.state: Json = work.start() if stored is None else json.loads(stored)
        self.remaining = work.remaining(self.state)
        self.seconds = 0.0  # spent on the blocks merged here

    def advance(self, deadline: float) -> None:
        """Compute and merge one block after another, until none remains or the time is up."""
        while self.remaining:
            self._merge(self.work.block(self.merged, self.state))
            if time.perf_counter() >= deadline:
                return

    def compute(self, first: int, count: int, deadline: float, **context: object) -> list[Outcome]:
        """Blocks ahead of the state. One that raises fails the job only if its turn comes."""
        outcomes: list[Outcome] = []
        for index in range(first, min(first + count, self.merged + self.remaining)):
            try:
                outcomes.append({"block": self.work.block(index, self.state)})
            except PASSING:
                break
            except Exception as error:
                outcomes.append({"problem": problem_of(error, **context).model_dump()})
                break
            if time.perf_counter() >= deadline:
                break
        return outcomes

    def absorb(self, outcomes: list[Outcome], seconds: float) -> None:
        """Merge the next blocks, dropping those left over once nothing remains."""
        self.seconds += seconds
        for outcome in outcomes:
            if not self.remaining:
                return
            if "problem" in outcome:
                raise JobFailedError(Problem(**outcome["problem"]))
            self._merge(outcome["block"])

    def _merge(self, block: Json) -> None:
        self.state = self.work.merge(self.state, block)
        self.merged += 1
        self.remaining = self.work.remaining(self.state)
