"""What the routes share: the settings, the jobs and the metrics of one API process."""

import asyncio
import time
from collections.abc import AsyncIterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from dataclasses import dataclass

from fastapi import Request
from redis import RedisError

from app.http.calculator import Calculator
from app.http.computing import InCallResult
from app.http.metrics import Metrics
from app.http.report_writers import ReportWriters
from app.http.uploads import Uploads
from app.settings import Settings
from engine.version import FINGERPRINT
from workers.cores import available_cores
from workers.store.job_store import JobStore
from workers.store.records import Caller, JobRequest, JobState
from workers.store.watch import JobWatch

_LONGEST_HOLD = 55.0  # seconds; nginx and many load balancers give up on a call after 60


class Service:
    """The parts of one API process.

    Probes and submissions use asyncio's own threads, so whatever can be slow has others.
    """

    def __init__(self, settings: Settings) -> None:
        if not settings.redis_url:
            raise ValueError("the API needs a redis_url, though formulas never connect to it")
        self.settings = settings
        self.store, self.watch = JobStore(settings), JobWatch(settings.redis_url)
        self.metrics = Metrics(self.store)
        self.calculator = Calculator(settings.max_work, available_cores())
        self.uploads = Uploads(settings, self.store)
        self.reports, self.fetching = ReportWriters(), ThreadPoolExecutor(4, "fetching")
        self._admission = asyncio.Lock()
        self._outages = 0

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        listener = asyncio.create_task(self.watch.listen())
        self.calculator.load_kernels()
        try:
            yield
        finally:
            listener.cancel()
            for part in (self.calculator, self.uploads, self.reports):
                await part.close()

    async def admit(self, job_request: JobRequest, caller: Caller) -> JobState:
        """Submit one job at a time, so that a burst cannot slip past the queue's limit."""
        outages = self._outages
        async with self._admission:
            if outages != self._outages:  # or each in line would wait out a timeout of its own
                raise RedisError("lost while this call waited its turn")
            try:
                return await asyncio.to_thread(
                    self.store.submit, job_request, caller, max_queue=self.settings.max_queue
                )
            except RedisError:
                self._outages += 1
                raise


@dataclass(slots=True)
class Call:
    """One HTTP request, as the middleware identified it and as it will be logged."""

    service: Service
    request_id: str
    started: float  # by `time.monotonic`
    owner: str = "anyone"  # or a name for the API key
    method: str = ""
    covenant: str = ""
    job_id: str | None = None

    async def submit(self, job_request: JobRequest, held: JobState | None = None) -> JobState:
        """The job, with this caller among its owners. `held` is the job as just read."""
        service, self.job_id = self.service, job_request.id
        if held is None or held.status != "finished" or held.engine != FINGERPRINT:
            held = await service.admit(job_request, self._caller())
        (service.metrics.hits if held.status == "finished" else service.metrics.misses).inc()
        return held

    async def store(self, job_request: JobRequest, computed: InCallResult) -> tuple[JobState, bool]:
        """A finished job that holds what this call computed, and whether one was held already."""
        service, self.job_id = self.service, job_request.id
        job, was_held = await asyncio.to_thread(
            service.store.store_finished,
            job_request,
            self._caller(),
            computed.json,
            computed.seconds,
        )
        (service.metrics.hits if was_held else service.metrics.misses).inc()
        return job, was_held

    async def wait_for(self, job: JobState, seconds: float) -> JobState:
        """The job once it has ended or the time is up, and before a proxy would give up."""
        left = self.started + _LONGEST_HOLD - time.monotonic()
        return await self.service.watch.wait(job, max(min(seconds, left), 0))

    def _caller(self) -> Caller:
        return Caller(self.owner, self.request_id, self.service.settings.max_work)


def call_of(request: Request) -> Call:
    call: Call = request.scope["call"]
    return call
