"""One job inside a Redis transaction: its record, its RQ jobs and its metrics change together."""

import json
import time
import uuid
from dataclasses import dataclass
from typing import Any

from redis import Redis
from redis.client import Pipeline
from rq import Retry
from rq.job import Job

from engine.spec.problems import Problem
from engine.version import FINGERPRINT
from workers.settings import WorkerSettings
from workers.store import counters, keys
from workers.store.queues import TASK, open_queue, rq_name
from workers.store.records import FORMAT, JobRequest, JobState, Status, Submission
from workers.store.slicing import ComputedBlocks, Slicing

_FINISHED_SLICE_SECONDS = 30  # for `rq info` to show; the job's result is in its own record
_NO_TIMEOUT = -1  # RQ's timeout is a signal, which cannot stop a kernel: see `block_timeout`


@dataclass
class OpenJob:
    """Reads are immediate; writes wait in `pipe`, and happen all or not at all."""

    redis: Redis
    pipe: Pipeline
    settings: WorkerSettings
    state: JobState
    submission: Submission
    slicing: Slicing
    saved: dict[str, Any] | None = None  # the `record` that Redis has

    def read(self, field: str) -> Any:
        return self.redis.hget(keys.job(self.state.id), field)

    def write(self, fields: Any) -> None:
        self.pipe.hset(keys.job(self.state.id), mapping=fields)

    def write_scratch(self, fields: Any) -> None:
        self.pipe.hset(keys.scratch(self.state.id), mapping=fields)

    def record(self) -> dict[str, Any]:
        """The fields of the job's hash that this object holds."""
        return {
            "format": FORMAT,
            "status": self.state.status,
            "progress": self.state.progress,
            "engine": self.state.engine,
            "submission": self.submission.model_dump_json(),
            "slicing": self.slicing.model_dump_json(),
        }

    def save(self) -> None:
        """Write the record only if it has changed: a write restarts others' transactions."""
        if not self.state.ended and (record := self.record()) != self.saved:
            self.write(record)

    def open(self, request: JobRequest) -> None:
        """Store a new job's request, and enqueue its first slice."""
        self.write({"request": request.request})
        self.pipe.sadd(keys.OPEN, request.id)
        if self.submission.bulk:
            self.pipe.sadd(keys.SERVING, request.id)
        if request.scratch:
            self.write_scratch(request.scratch)
            self.pipe.sadd(keys.PARENTS, request.id)
        self.enqueue_slices()

    def enqueue_slices(self, workers: int = 1) -> None:
        """Enqueue slices until the job can keep `workers` busy."""
        priority = "bulk" if self.submission.bulk else self.slicing.priority
        queue = open_queue(self.redis, rq_name(priority, self.state.engine))
        while new := self.slicing.next_slice(workers):
            slice_id, new.queue = f"{self.state.id}-{uuid.uuid4().hex[:12]}", queue.name
            self.slicing.slices[slice_id] = new
            queue.enqueue_call(
                TASK,
                kwargs={"job_id": self.state.id, "request_id": self.submission.request_id},
                job_id=slice_id,
                description=f"{self.submission.kind} from block {new.first}",
                timeout=_NO_TIMEOUT,
                retry=Retry(self.settings.max_crashes, enqueue_at_front=True),
                result_ttl=_FINISHED_SLICE_SECONDS,
                failure_ttl=self.settings.result_ttl,
                pipeline=self.pipe,
            )

    def withdraw_slices(self) -> None:
        """Delete those that are queued. One that is running finds that it is not wanted."""
        for slice_id, one in self.slicing.slices.items():
            if self.redis.hget(Job.key_for(slice_id), "status") in (b"queued", None):
                open_queue(self.redis, one.queue).remove(slice_id, self.pipe)
                self.pipe.delete(Job.key_for(slice_id))
            else:  # in case RQ loses it
                self.pipe.expire(Job.key_for(slice_id), _FINISHED_SLICE_SECONDS)
        self.slicing.slices.clear()

    def mark_running(self) -> None:
        if self.state.status == "queued":
            self.state = self.state._replace(status="running")
            waited = time.time() - self.submission.accepted_at
            counters.observe(self.pipe, "queue_wait", self._labels, waited)

    def keep_computed(self, first: int, blocks: list[Any], seconds: float) -> None:
        self.slicing.computed[first] = ComputedBlocks(len(blocks), seconds)
        self.write({f"blocks:{first}": json.dumps(blocks)})

    def pop_computed(self, first: int) -> Any:
        del self.slicing.computed[first]
        self.pipe.hdel(keys.job(self.state.id), f"blocks:{first}")
        return json.loads(self.read(f"blocks:{first}") or "[]")

    def start_afresh(self) -> None:
        """Forget every block, and make the job this engine's."""
        self._clear()
        self.slicing = Slicing()
        self.state = self.state._replace(progress=0.0, engine=FINGERPRINT)
        self.enqueue_slices()

    def finish(self, result: bytes, paths: int = 0) -> None:
        counters.observe(self.pipe, "compute", self._labels, self.slicing.seconds)
        counters.add(self.pipe, "paths", self._labels, paths)
        self.state = self.state._replace(progress=1.0)
        self._end("finished", result)

    def fail(self, problem: Problem) -> None:
        self._end("failed", problem.model_dump_json().encode())

    def cancel(self) -> None:
        self._end("cancelled", None)

    def _end(self, status: Status, outcome: bytes | None) -> None:
        job_id, pipe = self.state.id, self.pipe
        self._clear()
        self.state = self.state._replace(status=status, outcome=outcome)
        self.write({"status": status, "progress": self.state.progress})
        if outcome is not None:
            self.write({"outcome": outcome})
        pipe.hdel(keys.job(job_id), "submission", "slicing", "request")
        pipe.expire(keys.job(job_id), self.settings.result_ttl)
        close(pipe, job_id)
        pipe.zadd(keys.ENDED, {job_id: time.time()})
        pipe.expire(keys.ENDED, self.settings.result_ttl)
        counters.add(pipe, "jobs", (self.submission.kind, status))
        pipe.publish(keys.ENDINGS, job_id)

    def _clear(self) -> None:
        self.withdraw_slices()
        blocks = (f"blocks:{first}" for first in self.slicing.computed)
        self.pipe.hdel(keys.job(self.state.id), "state", *blocks)

    @property
    def _labels(self) -> tuple[str, str]:
        return self.submission.method, self.submission.covenant


def close(pipe: Pipeline, job_id: str) -> None:
    """Remove what only an open job has outside its record."""
    pipe.unlink(keys.scratch(job_id))
    for members in (keys.OPEN, keys.SERVING, keys.PARENTS):
        pipe.srem(members, job_id)
