"""Jobs in Redis: submit, read, cancel. A job's record is also the cache entry for its result."""

import sys
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

from redis import OutOfMemoryError, RedisError, WatchError
from redis.client import Pipeline

from engine.version import FINGERPRINT
from workers.logs import log
from workers.settings import WorkerSettings
from workers.store import keys
from workers.store.book_records import has_faults
from workers.store.children import PARENT, add_parent, future_parent, resume, watch_if_open
from workers.store.connection import connect
from workers.store.large_writes import TRIES, WriteTooLargeError, is_write_at_fault, size_of
from workers.store.migration import FORMAT_1_FIELD, from_format_1
from workers.store.open_job import OpenJob
from workers.store.queues import live_workers
from workers.store.records import (
    JOB_STATE_FIELDS,
    Caller,
    JobRequest,
    JobState,
    Submission,
    job_state_of,
)
from workers.store.retention import drop_collected, make_room, trim
from workers.store.slicing import Slicing

T = TypeVar("T")


class QueueFullError(Exception):
    """As many jobs are open as the limit allows."""


class JobStore:
    """The jobs in one Redis. It is safe to share among threads.

    Any call may raise one of `connection.AWAY`, and any that writes `WriteTooLargeError`.
    """

    def __init__(self, settings: WorkerSettings) -> None:
        assert settings.redis_url
        self.settings = settings
        self.redis = connect(settings.redis_url)

    def read(self, job_ids: Sequence[str]) -> list[JobState | None]:
        with self.redis.pipeline(transaction=False) as pipe:
            for job_id in job_ids:
                pipe.hmget(keys.job(job_id), JOB_STATE_FIELDS)
            return list(map(job_state_of, job_ids, pipe.execute()))

    def submit(self, request: JobRequest, caller: Caller, *, max_queue: int) -> JobState:
        """The job for this request: the one held, if open or finished, else a new one.

        Calls made at the same moment may each take the queue's last place.
        """
        return self._submit(request, caller, max_queue, None)

    def submit_child(self, request: JobRequest, parent_id: str, parent: Submission) -> JobState:
        """The same on behalf of an open job, which owns the child until it ends.

        Children wait in an RQ queue of their own and stand outside `max_queue`, or a queue full
        of parents would never move. It is for the parent to keep few of them open at a time.
        """
        caller = Caller(PARENT + parent_id, parent.request_id, parent.max_work)
        return self._submit(request, caller, None, parent_id)

    def store_finished(
        self, request: JobRequest, caller: Caller, result: bytes, seconds: float = 0.0
    ) -> tuple[JobState, bool]:
        """Hold a result that took `seconds` in the call as a finished job; whether one was held."""

        def attempt(pipe: Pipeline) -> tuple[JobState, bool]:
            held = self._load(pipe, request.id)
            if isinstance(held, OpenJob):
                job = held
            elif held and self._is_good(held):
                return held, True
            else:
                make_room(self.redis)
                job = self._create(pipe, request, caller, bulk=False)
                job.save()
            job.slicing.seconds = seconds
            job.finish(result)
            return job.state, False

        return self._transact(request.id, attempt)

    def release(self, job_id: str, owner: str) -> JobState | None:
        """Note that `owner` does not want the job, and cancel it if nobody else does."""
        self._pass_to_future_parent(job_id)

        def leave(job: OpenJob) -> JobState:
            job.submission.owners.discard(owner)
            if not job.submission.owners:
                job.cancel()
            return job.state

        trim(self.redis, self.settings)
        return self.edit(job_id, leave) or self.read([job_id])[0]

    def edit(self, job_id: str, change: Callable[[OpenJob], T]) -> T | None:
        """Apply `change` to a job atomically, again if another got in first. None unless open."""

        def attempt(pipe: Pipeline) -> tuple[OpenJob, T] | None:
            job = self._load(pipe, job_id)
            if not isinstance(job, OpenJob):
                return None
            value = change(job)
            job.save()
            return job, value

        outcome = self._transact(job_id, attempt)
        if outcome is None:
            return None
        job, value = outcome
        if job.state.ended:
            self._after_ending(job)
        return value

    def require_place(self, max_queue: int) -> None:
        """Raise unless a new job would be accepted at this moment."""
        with self.redis.pipeline(transaction=False) as pipe:
            pipe.scard(keys.OPEN)
            pipe.scard(keys.SERVING)
            depth, children = pipe.execute()
        if depth - children >= max_queue:
            raise QueueFullError(f"The queue is full: the limit, max_queue, is {max_queue} jobs.")
        make_room(self.redis)

    def _submit(
        self, request: JobRequest, caller: Caller, max_queue: int | None, parent_id: str | None
    ) -> JobState:
        def attempt(pipe: Pipeline) -> tuple[JobState, bool]:
            if parent_id and not watch_if_open(pipe, parent_id):
                return JobState(request.id, "cancelled"), False
            held = self._load(pipe, request.id)
            if isinstance(held, JobState) and self._is_good(held):
                return held, False
            if isinstance(held, OpenJob):
                job = held
            else:
                if max_queue is not None:
                    self.require_place(max_queue)
                job = self._create(pipe, request, caller, bulk=parent_id is not None)
                job.open(request)
            if parent_id:
                add_parent(job, parent_id)
            elif caller.owner not in job.submission.owners:
                job.submission.owners.add(caller.owner)
                job.submission.bulk = False  # a client waits for this job itself
            job.save()
            return job.state, job is not held

        state, created = self._transact(request.id, attempt)
        if created:
            log("job_queued", job_id=request.id, kind=request.kind, request_id=caller.request_id)
        return state

    def _is_good(self, ended: JobState) -> bool:
        """A result made by another engine, during an upgrade, stands only until ours can work."""
        if ended.status != "finished" or has_faults(ended):
            return False
        return ended.engine == FINGERPRINT or not live_workers(self.redis, FINGERPRINT)

    def _create(self, pipe: Pipeline, request: JobRequest, caller: Caller, bulk: bool) -> OpenJob:
        submission = Submission(
            kind=request.kind,
            method=request.method,
            covenant=request.covenant,
            request_id=caller.request_id,
            max_work=caller.max_work,
            owners={caller.owner},
            bulk=bulk,
            accepted_at=time.time(),
        )
        pipe.delete(keys.job(request.id))
        pipe.zrem(keys.ENDED, request.id)
        state = JobState(request.id, "queued")
        return OpenJob(self.redis, pipe, self.settings, state, submission, Slicing())

    def _load(self, pipe: Pipeline, job_id: str) -> OpenJob | JobState | None:
        """The job, to be changed only if it is open. Starts the transaction."""
        fields = [*JOB_STATE_FIELDS, "submission", "slicing", FORMAT_1_FIELD]
        values: Any = pipe.hmget(keys.job(job_id), fields)
        *common, submission, slicing, format_1 = values
        pipe.multi()
        state = job_state_of(job_id, common)
        if state is None or state.ended:
            return state
        if format_1:
            migrated = from_format_1(pipe, job_id, format_1)
            return OpenJob(self.redis, pipe, self.settings, state, *migrated)
        parts = Submission.model_validate_json(submission), Slicing.model_validate_json(slicing)
        job = OpenJob(self.redis, pipe, self.settings, state, *parts)
        job.saved = job.record()
        return job

    def _transact(self, job_id: str, attempt: Callable[[Pipeline], T]) -> T:
        """Run `attempt` as a transaction on a job's record, again if another got in first."""
        failures, callers_error = 0, sys.exception()
        while True:
            size = 0
            try:
                with self.redis.pipeline() as pipe:
                    # redis-py would take seconds to quote a large command in its error.
                    pipe.annotate_exception = lambda *_: None  # type: ignore[method-assign]
                    pipe.watch(keys.job(job_id))  # type: ignore[no-untyped-call]
                    value = attempt(pipe)
                    size = size_of(pipe)
                    pipe.execute()
                    return value
            except RedisError as error:
                again = isinstance(error, WatchError)  # which a lost connection also raises
                cause = error.__context__ if again else error
                cause = None if cause is callers_error else cause
                if isinstance(cause, RedisError) and is_write_at_fault(self.redis, size, cause):
                    made_room = isinstance(cause, OutOfMemoryError) and drop_collected(self.redis)
                    failures += not made_room
                    if failures == TRIES:
                        raise WriteTooLargeError(size, cause) from None
                elif not again:
                    raise

    def _pass_to_future_parent(self, job_id: str) -> None:
        """Make an open job the child of one that plans to submit it, and has yet to."""

        def attempt(pipe: Pipeline) -> None:
            parent_id = future_parent(self.redis, job_id)
            if parent_id and watch_if_open(pipe, parent_id):
                job = self._load(pipe, job_id)
                if isinstance(job, OpenJob):
                    add_parent(job, parent_id)
                    job.save()

        self._transact(job_id, attempt)

    def _after_ending(self, job: OpenJob) -> None:
        job_id, seconds = job.state.id, round(job.slicing.seconds, 6)
        event = f"job_{job.state.status}"
        log(event, job_id=job_id, request_id=job.submission.request_id, compute_seconds=seconds)
        children: Any = self.redis.sinter([keys.children(job_id), keys.OPEN])
        for child in children:
            self.release(child.decode(), PARENT + job_id)
        for owner in job.submission.owners:
            if owner.startswith(PARENT):
                self.edit(owner.removeprefix(PARENT), resume)


class StoredJob(NamedTuple):
    """A job as a worker finds it, and the store through which it may submit and read others."""

    id: str
    request: bytes
    submission: Submission
    store: JobStore
