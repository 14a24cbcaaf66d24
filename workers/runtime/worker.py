"""The RQ worker.

It computes in its own process, where the kernels are loaded, and leaves recovery to the keeper:
a job's ledger says which slices are owed, so RQ's registries of started and failed jobs, and the
writes that they cost, are not needed.
"""

import contextlib
import signal
import threading
import time
from typing import Any

from redis.client import Pipeline
from rq import Queue, SimpleWorker, worker_registration
from rq.exceptions import DequeueTimeout
from rq.job import Job
from rq.serializers import JSONSerializer
from rq.utils import now
from rq.worker import WorkerStatus

from engine.version import FINGERPRINT
from workers.jobs.slices import Plans, run_slice
from workers.runtime.logs import log
from workers.runtime.shift import Interrupted, Shift
from workers.settings import WorkerSettings
from workers.store import keys
from workers.store.connection import AWAY, TIMEOUT
from workers.store.heartbeats import live_workers, strike_off
from workers.store.job_store import JobStore

_POP_SECONDS: Any = 0.25  # how soon an idle worker notices SIGTERM; RQ declares whole seconds
_BEAT_SECONDS = 0.5
_WATCH_SECONDS = 0.1
_OVERDUE_SECONDS = 0.4  # a slice of short blocks has ended by itself before this
_CREDIT_SECONDS = 1.0  # how far a lane that was idle may run ahead of the others


def work(name: str, settings: WorkerSettings) -> None:
    """Serve until SIGTERM, through any outage of Redis."""
    shift = Shift(name, JobStore(settings))
    with contextlib.suppress(Interrupted):
        shift.patiently(lambda: SliceWorker(shift)).work(logging_level="WARNING")


class SliceWorker(SimpleWorker):
    def __init__(self, shift: Shift) -> None:
        super().__init__(
            keys.lanes(FINGERPRINT),
            name=shift.name,
            connection=shift.store.redis,
            serializer=JSONSerializer,
        )
        self._shift, self._plans = shift, Plans()
        self._served = dict.fromkeys(self.queue_names(), 0.0)
        self._beating = threading.Thread(target=self._keep_watch, daemon=True)

    @property
    def connection_timeout(self) -> int:
        return int(TIMEOUT)

    def execute_job(self, job: Job, queue: Queue) -> None:
        """Every RQ job is a slice: what is stored in Redis never chooses the code to run."""
        started = time.monotonic()
        self.set_state(WorkerStatus.BUSY)
        with contextlib.suppress(Interrupted):
            run_slice(self._shift, self._plans, job.id, **job.kwargs)
        self.set_state(WorkerStatus.IDLE)
        self._charge(queue.name, time.monotonic() - started)

    def _charge(self, lane: str, seconds: float) -> None:
        """Share time equally among the lanes that have work: the least served goes next."""
        self._served[lane] += seconds
        floor = self._served[lane] - max(_CREDIT_SECONDS, seconds)
        self._served = {name: max(served, floor) for name, served in self._served.items()}

    def dequeue_job_and_maintain_ttl(
        self, timeout: int | None, max_idle_time: int | None = None
    ) -> tuple[Job, Queue] | None:
        lanes = sorted(self.queues, key=lambda queue: self._served[queue.name])
        while not self._shift.stopping:
            with contextlib.suppress(DequeueTimeout, Interrupted):
                return self._shift.patiently(
                    lambda: Queue.dequeue_any(
                        lanes, _POP_SECONDS, self.connection, serializer=JSONSerializer
                    )
                )
        return None

    def bootstrap(self, *args: Any, **kwargs: Any) -> None:
        self.birth_date, self._state = now(), WorkerStatus.IDLE
        self._shift.patiently(self._beat)
        self._beating.start()
        log("worker_ready", worker=self.name)

    def teardown(self) -> None:
        self._shift.stopping = True
        self._beating.join(TIMEOUT)
        with contextlib.suppress(*AWAY):
            strike_off(self.connection, self.name)

    def _install_signal_handlers(self) -> None:
        def stop(*_: object) -> None:
            self._shift.stopping = True

        signal.signal(signal.SIGTERM, stop)
        signal.signal(signal.SIGINT, stop)
        signal.signal(signal.SIGUSR1, lambda *_: self._shift.interrupt())

    def set_state(self, state: str, pipeline: Pipeline | None = None) -> None:
        self._state = state  # the next beat tells Redis

    def heartbeat(self, timeout: int | None = None, pipeline: Pipeline | None = None) -> None:
        """A thread beats instead, also while a slice is being computed."""

    def check_for_suspension(self, burst: bool) -> None:
        """Not supported: it would cost a trip to Redis for every slice."""

    def run_maintenance_tasks(self) -> None:
        """The keeper does this, in a process that is never busy."""

    def _keep_watch(self) -> None:
        shift, next_beat = self._shift, time.monotonic() + _BEAT_SECONDS
        while not shift.stopping or self.get_state() == WorkerStatus.BUSY:
            time.sleep(_WATCH_SECONDS)
            with contextlib.suppress(*AWAY):
                self._interrupt_if_unwanted()
                if time.monotonic() >= next_beat:
                    next_beat = time.monotonic() + _BEAT_SECONDS
                    self._beat()

    def _beat(self) -> None:
        """Register in full, since the key may have expired while Redis was away."""
        self.last_heartbeat = now()
        with self.connection.pipeline() as pipe:
            pipe.hset(self.key, mapping=self.serialize() | {"state": self.get_state()})
            pipe.expire(self.key, self._shift.store.settings.worker_timeout)
            worker_registration.register(self, pipe)
            pipe.execute()
        self._shift.colleagues = max(len(live_workers(self.connection, FINGERPRINT)), 1)

    def _interrupt_if_unwanted(self) -> None:
        shift, computing = self._shift, self._shift.computing
        if computing is None or time.monotonic() - computing[1] < _OVERDUE_SECONDS:
            return
        if shift.stopping or not self.connection.hexists(keys.TICKETS, computing[0]):
            shift.unwanted = computing[0]
            signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGUSR1)
