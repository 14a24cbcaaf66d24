"""Long computations as numbered blocks, merged in order.

That one idea gives constant memory, progress, cancelling, resuming and spreading over workers,
with the same bits however the blocks were scheduled.
"""

import math
from collections.abc import Callable
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from engine.spec.base import Spec
from engine.time_limit import allowed_seconds, cpu_seconds, overrun

R = TypeVar("R", bound=Spec)
R_co = TypeVar("R_co", bound=Spec, covariant=True)

Json = Any
"""Plain dicts, lists, strings and finite floats: a value that survives a trip through JSON."""

DEFAULT_MAX_WORK = 900.0
"""The most work one request may take, in estimated seconds on one core."""


class Cost(NamedTuple):
    """What a deterministic answer would take, told without computing any of it."""

    seconds: float
    """Estimated time on one core."""
    kernels: bool = False
    """Whether it runs compiled kernels, as the solver does. A formula runs none."""


class Work(Protocol[R_co]):
    """Stateless: all that has been done lives in `state`, which any process may carry on from."""

    method: str
    """The `method` that the result will have."""

    def start(self) -> Json:
        """The state before any block."""

    def remaining(self, state: Json) -> int:
        """How many blocks after those merged are worth computing now; 0 once finished.

        It is an estimate that merging revises: merge one block at a time, and drop the blocks
        left over when it reaches 0. Work that must run in sequence never says more than 1.
        """

    def block(self, index: int, state: Json) -> Json:
        """Compute block `index`, given any state for which `remaining` offered it."""

    def merge(self, state: Json, block: Json) -> Json:
        """The state after the next block in order."""

    def progress(self, state: Json) -> float:
        """The estimated share done, from 0 to 1."""

    def result(self, state: Json) -> R_co:
        """The answer, once nothing remains."""


def within_limit(work: Work[Spec], state: Json, spent: float, max_work: float) -> Json:
    """The state to go on from, once `work` has taken `spent` seconds.

    Past the limit, work that has a method `cut_short(state)` may end with what it has: that gives a
    state in which no block remains, or None if it is too early. Any other raises `overrun`.
    """
    if spent <= allowed_seconds(max_work) or not work.remaining(state):
        return state
    if hasattr(work, "cut_short") and (last := work.cut_short(state)) is not None:
        return last
    raise overrun(max_work)


def complete(
    work: Work[R], on_progress: Callable[[float], None] | None = None, max_work: float = math.inf
) -> R:
    """Do all of `work` in this process. It is held to `max_work` by the clock, as a job is."""
    state, index, started = work.start(), 0, cpu_seconds()
    while work.remaining(state):
        state = work.merge(state, work.block(index, state))
        state = within_limit(work, state, cpu_seconds() - started, max_work)
        index += 1
        if on_progress:
            on_progress(work.progress(state))
    return work.result(state)


class Steps(Generic[R]):
    """Deterministic work in `count` independent blocks, which `finish` turns into the result.

    Its state is the list of the blocks so far. A worker keeps each apart, and saves only a count.
    """

    method = "analytic"

    def __init__(
        self, count: int, step: Callable[[int], Json], finish: Callable[[list[Json]], R]
    ) -> None:
        self.count, self.step, self.finish = count, step, finish

    def start(self) -> Json:
        return []

    def remaining(self, state: Json) -> int:
        return self.count - len(state)

    def block(self, index: int, state: Json) -> Json:
        return self.step(index)

    def merge(self, state: Json, block: Json) -> Json:
        return [*state, block]

    def progress(self, state: Json) -> float:
        return len(state) / self.count

    def result(self, state: Json) -> R:
        return self.finish(state)
