"""Compute blocks anywhere, and merge them strictly in order."""

import json
import time
from collections.abc import Callable
from typing import Any

from engine.spec.base import Spec
from engine.spec.problems import Problem
from engine.work import Json, Work, within_limit
from workers.jobs.errors import ChildrenPendingError, JobFailedError, problem_of
from workers.store.connection import AWAY
from workers.store.open_job import OpenJob
from workers.store.slicing import SLICE_SECONDS, Slicing

Outcome = dict[str, Any]
"""{"block": ...}, or {"problem": ...} for a block that raised."""

_ALMOST = 0.999  # progress is an estimate; only a finished job shows 1


class Merger:
    """A job's state after its first `merged` blocks. A state is replaced, never altered."""

    def __init__(self, work: Work[Spec], stored: bytes | None, slicing: Slicing) -> None:
        self.work, self.merged = work, slicing.merged
        self.state: Json = work.start() if stored is None else json.loads(stored)
        self.remaining = work.remaining(self.state)
        self.seconds, self.block_seconds = slicing.seconds, slicing.block_seconds
        self._result: Spec | None = None

    def advance(self, seconds: float) -> None:
        """Compute and merge one block after another, until none remains or the time is up."""
        first, started = self.merged, time.perf_counter()
        try:
            while self.remaining and time.perf_counter() - started < seconds:
                self._merge(self.work.block(self.merged, self.state))
        finally:
            self._spent(time.perf_counter() - started, self.merged - first)

    def compute(
        self, first: int, count: int, may_go_on: Callable[[], bool], **context: object
    ) -> tuple[list[Outcome], float]:
        """Blocks ahead of the state, and their time. One that raises fails the job if merged."""
        outcomes: list[Outcome] = []
        started = asked = time.perf_counter()
        for index in range(first, min(first + count, self.merged + self.remaining)):
            try:
                outcomes.append({"block": self.work.block(index, self.state)})
            except (ChildrenPendingError, *AWAY):
                if not outcomes:
                    raise
                break
            except Exception as error:
                outcomes.append({"problem": problem_of(error, **context).model_dump()})
                break
            if time.perf_counter() - asked >= 1.25 * SLICE_SECONDS:
                if not may_go_on():
                    break
                asked = time.perf_counter()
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

    def absorb_stored(self, job: OpenJob) -> None:
        """Merge the slices that were done before their predecessors."""
        for first, computed in sorted(job.slicing.computed.items()):
            if first <= self.merged:
                blocks = job.pop_computed(first)
                if first == self.merged and self.remaining:
                    self.absorb(blocks, computed.seconds)

    def hold_to(self, max_work: float, spent: float) -> None:
        """Past the limit, end the work with what it has, or else raise RequestError."""
        self.state = within_limit(self.work, self.state, spent, max_work)
        self.remaining = self.work.remaining(self.state)

    def save(self, job: OpenJob) -> None:
        slicing = job.slicing
        slicing.merged, slicing.horizon = self.merged, self.merged + self.remaining
        slicing.seconds, slicing.block_seconds = self.seconds, self.block_seconds
        progress = min(max(self.work.progress(self.state), job.state.progress), _ALMOST)
        job.state = job.state._replace(progress=float(progress))
        job.write({"state": json.dumps(self.state)})

    def result(self) -> Spec:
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
