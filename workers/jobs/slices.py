"""The RQ task: compute one slice of a job, merge what can be merged, and enqueue what is next."""

import contextlib
import copy
import logging
import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache, partial
from typing import Any, TypeVar

from rq import Worker, get_current_job
from rq.suspension import WORKERS_SUSPENDED

from engine.spec.base import Spec
from engine.spec.problems import Problem
from engine.time_limit import allowed_seconds, cpu_seconds, overrun
from engine.work import Work
from workers.jobs.errors import ChildrenPendingError, JobFailedError, crash_problem, problem_of
from workers.jobs.kinds import PLANNERS
from workers.jobs.merging import Merger
from workers.jobs.process import RETRY_SECONDS, Interrupted, this_process
from workers.logs import log
from workers.store import book_records, counters, keys
from workers.store.connection import AWAY
from workers.store.job_store import StoredJob
from workers.store.open_job import OpenJob
from workers.store.queues import queues_of
from workers.store.records import Submission
from workers.store.slicing import FIRST_SLICE_SECONDS, SLICE_SECONDS

T = TypeVar("T")

_WORTH_SHARING = 0.06  # seconds left; less is done sooner than it is enqueued
_LONGEST_SECONDS = 2.0  # of a slice that keeps nobody waiting, but for an `rq worker` told to stop
_LONG_BLOCK_SECONDS = 3.0  # of processor time: a slice of short blocks has ended before this
_PLANS_KEPT = 16


def run_slice(job_id: str, request_id: str) -> None:
    """Harmless to repeat: only the latest start of a slice that is still wanted has any effect.

    It raises if it fails the job, which puts it in RQ's registry of failed jobs.
    """
    rq_job: Any = get_current_job()
    run = _SliceRun(job_id, rq_job.id, request_id=request_id, worker=rq_job.worker_name)
    with contextlib.suppress(Interrupted):  # from here, maintenance replaces the slice
        try:
            run.compute()
        except Interrupted:
            run.edit(run.end)
        except AWAY:
            time.sleep(RETRY_SECONDS)
            run.edit(run.end)
        except ChildrenPendingError:
            run.edit(run.wait_for_children)
        except Exception as error:
            problem = problem_of(error, **run.context)
            if run.edit(partial(run.fail, problem)):
                rq_job.retries_left = 0  # the same blocks would fail in the same way
                raise JobFailedError(problem) from error


@lru_cache(_PLANS_KEPT)
def _plan(job_id: str, accepted_at: float) -> Spec | Work[Spec]:
    """The time tells a job from one that is posted again, perhaps under other limits."""
    store = this_process.store
    stored: Any = store.redis.hmget(keys.job(job_id), ["request", "submission"])
    if None in stored:  # cancelled this instant
        raise Interrupted
    submission = Submission.model_validate_json(stored[1])
    return PLANNERS[submission.kind](StoredJob(job_id, stored[0], submission, store))


class _SliceRun:
    def __init__(self, job_id: str, slice_id: str, **context: str) -> None:
        self._job_id, self._slice_id, self._starts = job_id, slice_id, 0
        self._store, self._queues = this_process.store, queues_of(this_process.store.redis)
        self._cpu_at_start, self._cpu_before, self._max_work = cpu_seconds(), 0.0, math.inf
        self._workers, self._deadline = 1, time.monotonic() + _LONGEST_SECONDS
        self.context = {"job_id": job_id, **context}

    def edit(self, change: Callable[[OpenJob], T]) -> T | None:
        """Apply `change` to the job, unless the slice is withdrawn or has been started again."""

        def if_ours(job: OpenJob) -> T | None:
            ours = job.slicing.slices.get(self._slice_id)
            return change(job) if ours and self._starts in (0, ours.starts) else None

        return this_process.retry_while_away(partial(self._store.edit, self._job_id, if_ours))

    def compute(self) -> None:
        begun = self.edit(self._begin)
        if begun is None:
            return
        job, state = begun
        ours = job.slicing.slices[self._slice_id]
        self._starts, self._max_work = ours.starts, job.submission.max_work
        self._cpu_before = job.slicing.cpu_seconds
        if lost := ours.starts - 1:
            log("slice_lost", logging.WARNING, **self.context)
            if lost >= self._store.settings.max_crashes:
                raise JobFailedError(crash_problem(lost))
        elif ours.first == 0:
            log("job_started", logging.INFO, **self.context)
        started = time.perf_counter()
        with self._computing():
            work = _plan(self._job_id, job.submission.accepted_at)
        if isinstance(work, Spec):
            _plan.cache_clear()  # a result may be large, and is of no further use
            self.edit(partial(self._finish, work, time.perf_counter() - started))
        elif ours.count is None:
            self._compute_alone(Merger(work, state, job.slicing))
        else:
            self._compute_beside_others(Merger(work, state, job.slicing), ours.first, ours.count)

    def end(self, job: OpenJob) -> None:
        """Whatever blocks of this slice are not done go into another."""
        del job.slicing.slices[self._slice_id]
        if job.submission.kind != book_records.KIND:  # the limit is for each of a book's units
            job.slicing.cpu_seconds += self._cpu_seconds()
        job.enqueue_slices(self._workers)

    def wait_for_children(self, job: OpenJob) -> None:
        """Leave the job without a slice until a child ends, unless one just has."""
        job.submission.bulk = True
        del job.slicing.slices[self._slice_id]
        if job.slicing.child_ended:
            job.enqueue_slices()

    def fail(self, problem: Problem, job: OpenJob) -> bool:
        job.fail(problem)
        return True

    def _begin(self, job: OpenJob) -> tuple[OpenJob, bytes | None]:
        ours = job.slicing.slices[self._slice_id]
        if ours.starts:
            counters.add(job.pipe, "lost_slices", ())
        ours.starts += 1
        job.slicing.child_ended = False
        job.mark_running()
        self._count_workers()
        return job, job.read("state") if job.slicing.merged else None

    def _count_workers(self) -> int:
        self._workers = max(Worker.count(queue=self._queues[0]), 1)
        return self._workers

    def _cpu_seconds(self) -> float:
        return cpu_seconds() - self._cpu_at_start

    def _is_overrunning(self) -> bool:
        """Whether a long block has passed the limit. `Merger.hold_to` checks between blocks."""
        left = allowed_seconds(self._max_work) - self._cpu_before
        return self._cpu_seconds() > max(left, _LONG_BLOCK_SECONDS)

    @contextlib.contextmanager
    def _computing(self) -> Iterator[None]:
        try:
            with this_process.computing(lambda: not self._is_overrunning() and self._is_wanted()):
                yield
        except Interrupted:
            if self._is_overrunning():
                raise overrun(self._max_work) from None
            raise

    def _is_wanted(self) -> bool:
        slicing: Any = this_process.signal_store.redis.hget(keys.job(self._job_id), "slicing")
        return bool(slicing) and self._slice_id.encode() in slicing

    def _compute_alone(self, merger: Merger) -> None:
        """Do the job's only slice, and prolong it while that keeps nobody waiting.

        A thread saves it as it goes, so that the job does not wait for the disk.
        """
        saved = None
        try:
            with ThreadPoolExecutor(1) as saver:
                while self._advance(merger) and self._may_go_on():
                    if (saved and not saved.result()) or self._is_worth_sharing(merger):
                        break
                    saved = saver.submit(self.edit, partial(self._save, copy.copy(merger)))
        except (ChildrenPendingError, *AWAY):
            self.edit(partial(self._save, merger))
            raise
        self.edit(partial(self._settle, merger))

    def _advance(self, merger: Merger) -> int:
        """The blocks that then remain."""
        with self._computing():
            merger.advance(SLICE_SECONDS if merger.merged else FIRST_SLICE_SECONDS)
            merger.hold_to(self._max_work, self._cpu_before + self._cpu_seconds())
            if not merger.remaining:
                merger.result()
        return merger.remaining

    def _may_go_on(self) -> bool:
        """Only if no other slice waits. One that was lost stays short, to be lost less often."""
        if this_process.stopping or self._starts > 1 or time.monotonic() > self._deadline:
            return False
        with contextlib.suppress(*AWAY):
            return not self._store.redis.exists(WORKERS_SUSPENDED, *(q.key for q in self._queues))
        return False

    def _is_worth_sharing(self, merger: Merger) -> bool:
        left = merger.remaining * merger.block_seconds
        return merger.remaining > 1 and left > _WORTH_SHARING and self._count_workers() > 1

    def _compute_beside_others(self, merger: Merger, first: int, count: int) -> None:
        """Do one of several slices. Whoever has the earliest merges it, and those that wait."""
        with self._computing():
            outcomes, seconds = merger.compute(first, count, self._may_go_on, **self.context)

        def merge_or_keep(job: OpenJob) -> None:
            nonlocal merger  # kept, so that a transaction tried again does not merge again
            if first > job.slicing.merged or not outcomes:
                if outcomes:
                    job.keep_computed(first, outcomes, seconds)
                return self.end(job)
            if merger.merged < first:
                merger = Merger(merger.work, job.read("state"), job.slicing)
            if merger.merged == first:
                merger.absorb(outcomes, seconds)
            merger.absorb_stored(job)
            merger.hold_to(self._max_work, job.slicing.cpu_seconds + self._cpu_seconds())
            return self._settle(merger, job)

        self.edit(merge_or_keep)

    def _save(self, merger: Merger, job: OpenJob) -> bool:
        job.slicing.slices[self._slice_id].first = merger.merged
        merger.save(job)
        return True

    def _settle(self, merger: Merger, job: OpenJob) -> None:
        if merger.remaining:
            merger.save(job)
            self.end(job)
        else:
            self._finish(merger.result(), merger.seconds, job)

    def _finish(self, result: Spec, seconds: float, job: OpenJob) -> None:
        del job.slicing.slices[self._slice_id]
        job.slicing.seconds = seconds
        job.finish(result.model_dump_json().encode(), getattr(result, "paths", None) or 0)
