"""RQ's maintenance, and ours, from a process that is never busy. Any number may run it.

RQ's workers clean the registries only between jobs, and every ten minutes.
"""

import contextlib
import logging
import time
from collections.abc import Callable
from typing import Any

from redis import Redis
from rq import Queue, Worker
from rq.executions import WORKER_EXECUTIONS_KEY_TEMPLATE
from rq.job import Job
from rq.worker_registration import clean_worker_registry

from engine.spec.problems import Problem
from engine.version import FINGERPRINT
from workers.logs import log, log_exception
from workers.store import keys
from workers.store.connection import AWAY
from workers.store.job_store import JobStore
from workers.store.open_job import OpenJob, close
from workers.store.queues import PREFIX, engine_of, queues_of, registrations
from workers.store.records import LaterFormatError
from workers.store.retention import trim

_INTERVAL_SECONDS = 1.0
_LOCK_SECONDS = 3
_AT_ONCE = 200  # jobs mended in one pass, which stays short so that supervising goes on
_GIVEN_UP = Problem(
    title="Job failed",
    status=500,
    detail="RQ gave up on a slice of the job, and its registry of failed jobs says why. "
    "Posting the request again restarts it.",
)


class Maintenance:
    def __init__(self, store: JobStore) -> None:
        self._store, self._redis = store, store.redis
        self._due, self._checked_durability = 0.0, False
        self.ended_workers: list[str] = []
        """The names of workers that are known to have ended. Their slices need not wait."""

    def run_if_due(self) -> None:
        if not self.ended_workers and time.monotonic() < self._due:
            return
        try:
            while self.ended_workers:
                name = self.ended_workers.pop()
                self._redis.delete(Worker.redis_worker_namespace_prefix + name)
                _expire_executions(self._redis, name)
            self._run()
            self._checked_durability = self._checked_durability or _check_durability(self._redis)
        except AWAY:
            pass
        except Exception:  # the process that calls this has others to supervise
            log_exception("maintenance_failed")
        self._due = time.monotonic() + _INTERVAL_SECONDS

    def _run(self) -> None:
        # A pass may only read, and a former primary would answer for ever with stale data.
        self._redis.delete(keys.job("no-such-job"))
        trim(self._redis, self._store.settings)
        workers = registrations(self._redis)
        for worker in workers:
            if not worker.alive:
                _expire_executions(self._redis, worker.name)
        for queue in queues_of(self._redis):
            _clean_registries(queue)
        engines = {worker.engine for worker in workers if worker.alive}
        self._mend(_jobs_without_slices(self._redis), engines)
        if FINGERPRINT in engines:
            _delete_unused_queues(self._redis, engines)

    def _mend(self, job_ids: list[str], engines: set[str]) -> None:
        """Carry on with this engine's jobs, and take over those whose engine has no worker."""
        with self._redis.pipeline(transaction=False) as pipe:
            for job_id in job_ids:
                pipe.hget(keys.job(job_id), "engine")
            mendable: list[tuple[str, Callable[[OpenJob], str | None]]] = []
            for job_id, engine in zip(job_ids, pipe.execute(), strict=True):
                if engine is None:  # its record was deleted by hand
                    close(pipe, job_id)
                elif engine.decode() == FINGERPRINT:
                    mendable.append((job_id, _replace_slices))
                elif engine.decode() not in engines and FINGERPRINT in engines:
                    mendable.append((job_id, _adopt))
            pipe.execute()
        for job_id, mend in mendable[:_AT_ONCE]:
            with contextlib.suppress(LaterFormatError):
                if (request_id := self._store.edit(job_id, mend)) is not None:
                    log("job_adopted", logging.WARNING, job_id=job_id, request_id=request_id)


def _expire_executions(redis: Redis, worker: str) -> None:
    executions: Any = redis.smembers(WORKER_EXECUTIONS_KEY_TEMPLATE.format(worker))
    for queue in queues_of(redis) if executions else ():
        redis.zadd(queue.started_job_registry.key, dict.fromkeys(executions, 0), xx=True)


def _clean_registries(queue: Queue) -> None:
    """This is where RQ retries the slice of a worker whose heartbeat has stopped."""
    started, redis = queue.started_job_registry, queue.connection
    if started.get_expired_job_ids():
        started.cleanup()
        lock_seconds: Any = redis.ttl(started.cleanup_lock_key)
        if lock_seconds > _LOCK_SECONDS:  # its holder may have been killed, and it lasts minutes
            redis.expire(started.cleanup_lock_key, _LOCK_SECONDS)
    queue.finished_job_registry.cleanup()
    queue.failed_job_registry.cleanup()
    clean_worker_registry(queue)


def _jobs_without_slices(redis: Redis) -> list[str]:
    """The open jobs that have no slice queued or executing for this engine."""
    with redis.pipeline() as pipe:
        pipe.smembers(keys.OPEN)
        for queue in queues_of(redis):
            pipe.lrange(queue.key, 0, -1)
            pipe.zrange(queue.started_job_registry.key, 0, -1)
        open_jobs, *lists = pipe.execute()
    served = {slice_id.partition(b"-")[0] for ids in lists for slice_id in ids}
    return [job_id.decode() for job_id in open_jobs - served]


def _replace_slices(job: OpenJob) -> None:
    """RQ loses a job whose worker dies just as it takes it. A book that waits has no slice."""
    statuses = {job.redis.hget(Job.key_for(one), "status") for one in job.slicing.slices}
    if statuses & {b"failed", b"stopped"}:
        job.fail(_GIVEN_UP)
    else:
        job.withdraw_slices()
        job.enqueue_slices()


def _adopt(job: OpenJob) -> str | None:
    if job.state.engine == FINGERPRINT:
        return None
    job.start_afresh()
    return job.submission.request_id


def _delete_unused_queues(redis: Redis, engines: set[str]) -> None:
    """Those of an engine that has neither workers nor slices, lest `rq info` list them for ever."""
    names = (queue.name for queue in Queue.all(redis) if queue.name.startswith(PREFIX))
    for engine in set(map(engine_of, names)) - engines:
        queues = queues_of(redis, engine)
        if not redis.exists(*(queue.key for queue in queues)):
            for queue in queues:
                clean_worker_registry(queue)
                started = queue.started_job_registry
                for slice_id in started.get_job_ids(cleanup=False):
                    redis.delete(Job.key_for(slice_id))
                ended = queue.finished_job_registry, queue.failed_job_registry
                redis.delete(started.key, *(registry.key for registry in ended))
                redis.srem(Queue.redis_queues_keys, queue.key)


def _check_durability(redis: Redis) -> bool:
    """Warn of a Redis that may lose accepted jobs."""
    info: Any = redis.info()
    if info.get("maxmemory") and info.get("maxmemory_policy") != "noeviction":
        log("redis_may_lose_jobs", logging.WARNING, cure="set maxmemory-policy noeviction")
    if not info.get("aof_enabled"):
        log("redis_may_lose_jobs", logging.WARNING, cure="set appendonly yes, appendfsync always")
    return True
