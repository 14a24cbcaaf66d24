"""RQ's worker with short timings. Each override says what RQ's own behaviour would cost."""

import contextlib
import os
import socket
import threading
import time

from redis.client import Pipeline
from rq import Queue, SimpleWorker, worker_registration
from rq.exceptions import StopRequested
from rq.job import Job
from rq.serializers import JSONSerializer
from rq.suspension import is_suspended
from rq.worker import WorkerStatus

from workers.jobs.process import RETRY_SECONDS, Interrupted, this_process
from workers.logs import log
from workers.settings import WorkerSettings
from workers.store.connection import AWAY, TIMEOUT, connect
from workers.store.permissions import check_redis
from workers.store.queues import SliceJob, queues_of

_HEARTBEAT_SECONDS = 0.5
_CREDIT_SECONDS = 1.0  # how far a queue that was empty may run ahead of the others


class SliceWorker(SimpleWorker):
    """The RQ worker that runs slices in its own process.

    A fork would cost 22 ms a slice. Its supervisor replaces it if it crashes.
    """

    max_connection_wait_time = 1.0  # RQ waits up to a minute between attempts to reconnect

    def __init__(self, name: str, settings: WorkerSettings) -> None:
        assert settings.redis_url
        redis = connect(settings.redis_url)
        super().__init__(
            queues_of(redis),
            name,
            connection=redis,
            worker_ttl=settings.worker_timeout,
            job_class=SliceJob,
            serializer=JSONSerializer,
            prepare_for_work=False,  # it would need Redis to be up
        )
        self.hostname, self.pid = socket.gethostname(), os.getpid()
        self._next_heartbeat = 0.0
        self._served = dict.fromkeys(self.queue_names(), 0.0)
        self._taken: tuple[Queue, float] | None = None  # whence the last slice came, and when

    def serve(self) -> None:
        """Work until SIGTERM. RQ's loop ends at most errors of Redis, so it is entered again."""
        threading.Thread(target=self._maintain_heartbeats_while_busy, daemon=True).start()
        with contextlib.suppress(Interrupted, StopRequested):
            while not this_process.stopping:
                this_process.retry_while_away(lambda: check_redis(self.connection))
                with contextlib.suppress(*AWAY):
                    self.connection.delete(self.key)  # or RQ takes the name to be in use
                    self.work(logging_level="WARNING")
                self.executions.clear()
                time.sleep(RETRY_SECONDS * (not this_process.stopping))

    def _maintain_heartbeats_while_busy(self) -> None:
        """A forking worker's parent does this, and a SimpleWorker has none."""
        while True:
            time.sleep(_HEARTBEAT_SECONDS)
            for execution in list(self.executions.values()):
                with contextlib.suppress(*AWAY):
                    self.maintain_heartbeats(execution.job, execution)

    @property
    def connection_timeout(self) -> int:
        """RQ would raise the socket's timeout to 11 s, past the lease that a heartbeat renews."""
        return int(TIMEOUT)

    def get_heartbeat_ttl(self, job: Job, working_time: float = 0.0) -> int:
        """RQ would leave a lost slice for minutes. It counts whole seconds, hence the 1."""
        return int(self.worker_ttl) + 1

    def heartbeat(self, timeout: int | None = None, pipeline: Pipeline | None = None) -> None:
        """RQ adds a minute to the expiry, and would not register again once that has passed.

        It also beats five times between two jobs, and Redis waits for the disk at each.
        """
        if time.monotonic() < self._next_heartbeat:
            return
        self._next_heartbeat = time.monotonic() + _HEARTBEAT_SECONDS / 2
        pipe = self.connection.pipeline() if pipeline is None else pipeline
        pipe.hset(self.key, mapping=self.serialize() | {"state": self.get_state()})
        worker_registration.register(self, pipe)
        super().heartbeat(self.worker_ttl, pipe)
        if pipeline is None:
            pipe.execute()

    def dequeue_job_and_maintain_ttl(
        self, timeout: int | None, max_idle_time: int | None = None
    ) -> tuple[Job, Queue] | None:
        """An idle RQ worker notices `rq suspend` only after it has done one more job.

        And its orders of queues count jobs, not time, so long slices would starve short ones.
        """
        if self._taken:
            self._share_time(self._taken[0], time.monotonic() - self._taken[1])
            self._taken = None
        while not self._stop_requested:
            if taken := super().dequeue_job_and_maintain_ttl(1, max_idle_time=1):
                job, queue = taken
                if not is_suspended(self.connection):
                    self._taken = queue, time.monotonic()
                    return taken
                queue.push_job_id(job.id, at_front=True)
            self.check_for_suspension(burst=False)
        return None

    def _share_time(self, queue: Queue, seconds: float) -> None:
        """The queue that has had the least time goes first."""
        self._served[queue.name] += seconds
        floor = self._served[queue.name] - max(_CREDIT_SECONDS, seconds)
        self._served = {name: max(served, floor) for name, served in self._served.items()}
        self._ordered_queues = sorted(self.queues, key=lambda one: self._served[one.name])

    def request_stop(self, signum: int, frame: object) -> None:
        """The task must know too; and RQ's handler writes to Redis, which may be away."""
        self._stop_requested = this_process.stopping = True
        if self.get_state() != WorkerStatus.BUSY:
            raise StopRequested

    def subscribe(self) -> None:
        """RQ's thread for commands delays a stop, and ends when Redis is silent. This one lasts."""
        if self.pubsub is None:
            pubsub = self.connection.pubsub()
            pubsub.subscribe(**{self.pubsub_channel_name: self.handle_payload})
            pubsub.run_in_thread(1, daemon=True, exception_handler=lambda *_: time.sleep(1))
            self.pubsub = pubsub
            log("worker_ready", worker=self.name)

    def procline(self, message: str) -> None:
        """Setting the title of a forked process crashes it on macOS."""
