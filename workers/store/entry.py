"""One job inside a Redis transaction: its record, its RQ jobs and its metrics change together."""

import time
import uuid
from typing import Any

from redis import Redis
from redis.client import Pipeline
from rq import Queue
from rq.job import Job
from rq.serializers import JSONSerializer

from engine.spec.problems import Problem
from engine.version import FINGERPRINT
from workers.settings import WorkerSettings
from workers.store import counters, keys
from workers.store.ledger import Batch, Ledger, Slice
from workers.store.records import FORMAT, JobState, Status

TASK = "workers.jobs.slices.run_slice"
_RQ_NEEDS = (6, 2, 0)  # spares RQ a look-up of the server's version for every job


def job_of_ticket(ticket: str) -> str:
    return ticket.partition("-")[0]


class Entry:
    """An open job. Reads are immediate; writes wait in `pipe`, and happen all or not at all."""

    def __init__(
        self,
        redis: Redis,
        pipe: Pipeline,
        settings: WorkerSettings,
        snapshot: JobState,
        ledger: Ledger,
    ) -> None:
        self._redis, self._pipe, self._settings = redis, pipe, settings
        self._key = keys.job(snapshot.id)
        self.snapshot, self.ledger = snapshot, ledger

    def read(self, field: str) -> Any:
        return self._redis.hget(self._key, field)

    def write(self, field: str, value: bytes | str) -> None:
        self._pipe.hset(self._key, field, value)

    def write_scratch(self, fields: Any) -> None:
        self._pipe.hset(keys.scratch(self.snapshot.id), mapping=fields)

    def save(self) -> None:
        _, status, progress, engine, _ = self.snapshot
        fields: Any = {"format": FORMAT, "status": status, "progress": progress, "engine": engine}
        self._pipe.hset(self._key, "ledger", self.ledger.model_dump_json(), mapping=fields)

    def hand_out(self, workers: int) -> None:
        """Queue slices until the job can keep `workers` busy, and save it."""
        job_id, ledger = self.snapshot.id, self.ledger
        while piece := ledger.next_slice(self.snapshot.engine, workers):
            ticket = f"{job_id}-{uuid.uuid4().hex[:12]}"
            ledger.slices[ticket] = piece
            queue = Queue(piece.place, self._redis, serializer=JSONSerializer)
            queue.redis_server_version = _RQ_NEEDS
            payload = {"job_id": job_id, "request_id": ledger.request_id}
            task = queue.create_job(TASK, kwargs=payload, job_id=ticket, description=ledger.kind)
            queue.enqueue_job(task, pipeline=self._pipe)
            self._pipe.hset(keys.TICKETS, ticket, piece.place)
        self.save()

    def park(self, ticket: str) -> bool:
        """Keep the job's only slice from the workers, if it has open children to wait for."""
        job_id, slices = self.snapshot.id, self.ledger.slices
        if len(slices) > 1 or not self._redis.sinter([keys.children(job_id), keys.OPEN]):
            return False
        piece = slices[ticket]
        piece.place, piece.parked = keys.place(self.snapshot.engine, self.ledger.lane), True
        self._pipe.hset(keys.TICKETS, ticket, piece.place)
        self.save()
        return True

    def wake(self) -> None:
        self._queue_again([ticket for ticket, piece in self.ledger.slices.items() if piece.parked])

    def hasten(self) -> None:
        """Leave the lane of children, now that a client is waiting for this job itself."""
        lane, self.ledger.bulk = keys.place(self.snapshot.engine, "bulk"), False
        self._queue_again([t for t, piece in self.ledger.slices.items() if piece.place == lane])

    def _queue_again(self, tickets: list[str]) -> None:
        for ticket in tickets:
            self.withdraw(ticket)
        if tickets:
            self.hand_out(len(tickets))

    def assign(self, ticket: str, worker: str) -> None:
        piece = self.ledger.slices[ticket]
        piece.place, piece.crashes = worker, self.ledger.crashes
        self._pipe.hset(keys.TICKETS, ticket, worker)
        if self.snapshot.status == "queued":
            self.snapshot = self.snapshot._replace(status="running")
            waited = time.time() - self.ledger.accepted_at
            counters.observe(self._pipe, "queue_wait", self._labels, waited)
        self.save()

    def withdraw(self, ticket: str) -> Slice:
        """Take a slice back, from its queue or its worker."""
        piece = self.ledger.slices.pop(ticket)
        if piece.place in keys.lanes(self.snapshot.engine):
            self._pipe.lrem(keys.queue(piece.place), 1, ticket)
        self._pipe.delete(Job.key_for(ticket))
        self._pipe.hdel(keys.TICKETS, ticket)
        return piece

    def note_crash(self, lost: Slice) -> None:
        self.ledger.note_crash(lost)
        counters.add(self._pipe, "lost_slices", ())

    def keep_batch(self, first: int, batch: Batch, blocks: str) -> None:
        self.ledger.batches[first] = batch
        self.write(f"blocks:{first}", blocks)

    def read_batch(self, first: int) -> Any:
        return self.read(f"blocks:{first}")

    def drop_batch(self, first: int) -> None:
        del self.ledger.batches[first]
        self._pipe.hdel(self._key, f"blocks:{first}")

    def start_afresh(self) -> None:
        """Forget every block, and make the job this engine's."""
        self._clear()
        self.ledger.start_afresh()
        self.snapshot = self.snapshot._replace(progress=0.0, engine=FINGERPRINT)

    def finish(self, result: bytes, paths: int) -> None:
        counters.observe(self._pipe, "compute", self._labels, self.ledger.seconds)
        counters.add(self._pipe, "paths", self._labels, paths)
        self.snapshot = self.snapshot._replace(progress=1.0)
        self._end("finished", result)

    def fail(self, problem: Problem) -> None:
        self._end("failed", problem.model_dump_json().encode())

    def cancel(self) -> None:
        self._end("cancelled", None)

    def _end(self, status: Status, outcome: bytes | None) -> None:
        job_id, pipe = self.snapshot.id, self._pipe
        self._clear()
        self.snapshot = self.snapshot._replace(status=status, outcome=outcome)
        pipe.hset(self._key, mapping={"status": status, "progress": self.snapshot.progress})
        if outcome is not None:
            self.write("outcome", outcome)
        pipe.hdel(self._key, "ledger", "request")
        pipe.expire(self._key, self._settings.result_ttl)
        pipe.unlink(keys.scratch(job_id))
        pipe.srem(keys.OPEN, job_id)
        pipe.srem(keys.SERVING, job_id)
        pipe.srem(keys.PARENTS, job_id)
        pipe.zadd(keys.ENDED, {job_id: time.time()})
        pipe.expire(keys.ENDED, self._settings.result_ttl)
        counters.add(pipe, "jobs", (self.ledger.kind, status))
        pipe.publish(keys.ENDINGS, job_id)

    def _clear(self) -> None:
        for ticket in list(self.ledger.slices):
            self.withdraw(ticket)
        for first in list(self.ledger.batches):
            self.drop_batch(first)
        self._pipe.hdel(self._key, "state")

    @property
    def _labels(self) -> tuple[str, str]:
        return self.ledger.method, self.ledger.covenant
