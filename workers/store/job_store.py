"""Jobs in Redis: submit, read, cancel. A job's record is also the cache entry for its result."""

import time
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from redis.client import Pipeline

from engine.version import FINGERPRINT
from workers.runtime.logs import log
from workers.settings import WorkerSettings
from workers.store import keys
from workers.store.book_records import has_faults
from workers.store.connection import connect
from workers.store.entry import Entry
from workers.store.heartbeats import live_workers
from workers.store.ledger import Ledger
from workers.store.records import JOB_STATE_FIELDS, Caller, JobRequest, JobState, job_state_of
from workers.store.retention import make_room, trim
from workers.store.wishes import wisher_of

T = TypeVar("T")


class QueueFullError(Exception):
    """As many jobs are open as the limit allows."""


class JobStore:
    """Safe to share among threads. Any call may raise one of `connection.AWAY`."""

    def __init__(self, settings: WorkerSettings) -> None:
        assert settings.redis_url
        self.settings = settings
        self.redis = connect(settings.redis_url)

    def read(self, job_ids: Sequence[str]) -> list[JobState | None]:
        with self.redis.pipeline(transaction=False) as pipe:
            for job_id in job_ids:
                pipe.hmget(keys.job(job_id), JOB_STATE_FIELDS)
            return list(map(job_state_of, job_ids, pipe.execute()))

    def submit(self, order: JobRequest, caller: Caller, *, max_queue: int) -> JobState:
        """The job for this order: the one held, if open or finished, else a new one.

        Calls made at the same moment may each take the queue's last place.
        """
        return self._submit(order, caller, max_queue, None)

    def submit_child(self, order: JobRequest, parent_id: str, parent: Ledger) -> JobState:
        """The same on behalf of an open job, which owns the child until it ends.

        Children wait in a lane of their own and stand outside the queue's limit, or a queue full
        of parents would never move. It is for the parent to keep few of them open at a time.
        """
        caller = Caller(_as_owner(parent_id), parent.request_id, parent.max_work)
        return self._submit(order, caller, None, parent_id)

    def store_finished(
        self, order: JobRequest, caller: Caller, result: bytes, seconds: float = 0.0
    ) -> tuple[JobState, bool]:
        """Hold a result that took `seconds` in the call as a finished job; whether one was held."""

        def attempt(pipe: Pipeline) -> tuple[JobState, bool]:
            held = self._load(pipe, order.id)
            if isinstance(held, JobState) and self._is_good(held):
                return held, True
            if isinstance(held, Entry):
                entry = held
            else:
                make_room(self.redis)
                entry = self._create(pipe, order._replace(request=b""), caller, bulk=False)
            entry.ledger.seconds = seconds
            entry.finish(result, 0)
            return entry.snapshot, False

        return self._transact(order.id, attempt)

    def release(self, job_id: str, owner: str) -> JobState | None:
        """Note that `owner` no longer wants the job, and cancel it if nobody else does."""
        self._bequeath(job_id)

        def leave(entry: Entry) -> JobState:
            entry.ledger.owners.discard(owner)
            if entry.ledger.owners:
                entry.save()
            else:
                entry.cancel()
            return entry.snapshot

        trim(self.redis, self.settings)  # jobs may be cancelled while no keeper runs
        return self.edit(job_id, leave) or self.read([job_id])[0]

    def edit(self, job_id: str, change: Callable[[Entry], T]) -> T | None:
        """Apply `change` to a job atomically, again if another got in first. None unless open."""

        def attempt(pipe: Pipeline) -> tuple[Entry, T] | None:
            entry = self._load(pipe, job_id)
            return (entry, change(entry)) if isinstance(entry, Entry) else None

        outcome = self._transact(job_id, attempt)
        if outcome is None:
            return None
        entry, value = outcome
        if entry.snapshot.ended:
            self._after_ending(entry)
        return value

    def _bequeath(self, job_id: str) -> None:
        """Make an open job the child of one that wishes for it, and has yet to reach it."""

        def attempt(pipe: Pipeline) -> None:
            if parent_id := wisher_of(self.redis, job_id):
                is_open = self._watch_parent(pipe, parent_id)
                if is_open and isinstance(entry := self._load(pipe, job_id), Entry):
                    self._list_child(pipe, parent_id, job_id)
                    entry.ledger.owners.add(_as_owner(parent_id))
                    entry.save()

        self._transact(job_id, attempt)

    def _watch_parent(self, pipe: Pipeline, parent_id: str) -> bool:
        """Whether it is open. One that ended meanwhile would never release its child."""
        pipe.watch(keys.job(parent_id))  # type: ignore[no-untyped-call]
        return bool(pipe.sismember(keys.OPEN, parent_id))

    def _list_child(self, pipe: Pipeline, parent_id: str, job_id: str) -> None:
        pipe.sadd(keys.children(parent_id), job_id)
        pipe.expire(keys.children(parent_id), self.settings.result_ttl)

    def _submit(
        self, order: JobRequest, caller: Caller, max_queue: int | None, parent_id: str | None
    ) -> JobState:
        def attempt(pipe: Pipeline) -> tuple[JobState, bool]:
            if parent_id and not self._watch_parent(pipe, parent_id):
                return JobState(order.id, "cancelled"), False
            held = self._load(pipe, order.id)
            if isinstance(held, JobState) and self._is_good(held):
                return held, False
            if parent_id:
                self._list_child(pipe, parent_id, order.id)
            if isinstance(held, Entry):
                if caller.owner not in held.ledger.owners:
                    held.ledger.owners.add(caller.owner)
                    if not parent_id:
                        held.hasten()
                    held.save()
                return held.snapshot, False
            if max_queue is None:
                pipe.sadd(keys.SERVING, order.id)
            else:
                self.require_place(max_queue)
            return self._create(pipe, order, caller, bulk=parent_id is not None).snapshot, True

        snapshot, created = self._transact(order.id, attempt)
        if created:
            log("job_queued", job_id=order.id, kind=order.kind, request_id=caller.request_id)
        return snapshot

    def _is_good(self, ended: JobState) -> bool:
        """A result made by another engine, during an upgrade, stands only until ours can work."""
        if ended.status != "finished" or has_faults(ended):
            return False
        return ended.engine == FINGERPRINT or not live_workers(self.redis, FINGERPRINT)

    def require_place(self, max_queue: int) -> None:
        """Raise unless a new job would be accepted now."""
        with self.redis.pipeline(transaction=False) as pipe:
            pipe.scard(keys.OPEN)
            pipe.scard(keys.SERVING)
            depth, children = pipe.execute()
        if depth - children >= max_queue:
            raise QueueFullError(f"The queue is full: the limit, max_queue, is {max_queue} jobs.")
        make_room(self.redis)

    def _create(self, pipe: Pipeline, order: JobRequest, caller: Caller, *, bulk: bool) -> Entry:
        ledger = Ledger(
            kind=order.kind,
            method=order.method,
            covenant=order.covenant,
            request_id=caller.request_id,
            max_work=caller.max_work,
            owners={caller.owner},
            bulk=bulk,
            accepted_at=time.time(),
        )
        pipe.delete(keys.job(order.id))
        pipe.zrem(keys.ENDED, order.id)
        pipe.sadd(keys.OPEN, order.id)
        entry = Entry(self.redis, pipe, self.settings, JobState(order.id, "queued"), ledger)
        entry.write("request", order.request)
        if order.scratch:
            entry.write_scratch(order.scratch)
            pipe.sadd(keys.PARENTS, order.id)
        entry.hand_out(workers=1)
        return entry

    def _load(self, pipe: Pipeline, job_id: str) -> Entry | JobState | None:
        """An entry if the job is open, a snapshot if it has ended. Starts the transaction."""
        values: Any = pipe.hmget(keys.job(job_id), [*JOB_STATE_FIELDS, "ledger"])
        pipe.multi()
        snapshot = job_state_of(job_id, values[:-1])
        if snapshot is None or snapshot.ended:
            return snapshot
        ledger = Ledger.model_validate_json(values[-1])
        return Entry(self.redis, pipe, self.settings, snapshot, ledger)

    def _transact(self, job_id: str, attempt: Callable[[Pipeline], T]) -> T:
        transaction: Callable[..., Any] = self.redis.transaction
        value: T = transaction(attempt, keys.job(job_id), value_from_callable=True)
        return value

    def _after_ending(self, entry: Entry) -> None:
        job_id, ledger = entry.snapshot.id, entry.ledger
        log(
            f"job_{entry.snapshot.status}",
            job_id=job_id,
            request_id=ledger.request_id,
            compute_seconds=round(ledger.seconds, 6),
        )
        children: Any = self.redis.sinter([keys.children(job_id), keys.OPEN])
        for child in children:
            self.release(child.decode(), _as_owner(job_id))
        for owner in ledger.owners:
            if owner.startswith(_as_owner("")):
                self.edit(owner.removeprefix(_as_owner("")), Entry.wake)


def _as_owner(job_id: str) -> str:
    return f"job:{job_id}"
