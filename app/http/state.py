"""What the routes share: the settings, the jobs and the metrics of one API process."""

import asyncio
import time
from collections.abc import AsyncIterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from dataclasses import dataclass
from functools import partial

from fastapi import Request
from redis import RedisError

from app.books.uploads import Intake
from app.http.metrics import Metrics
from app.settings import Settings
from engine.planning import Pace, pace, plan
from engine.spec.base import Spec
from engine.spec.requests import CdsRequest, FirmRequest, PriceRequest
from engine.version import FINGERPRINT
from workers.store.job_store import JobStore
from workers.store.records import Caller, JobRequest, JobState
from workers.store.watch import JobWatch

_THREADS = 6
_LONGEST_HOLD = 55.0  # seconds; nginx and many load balancers give up on a call after 60


class Service:
    def __init__(self, settings: Settings) -> None:
        assert settings.redis_url
        self.settings = settings
        self.store, self.watch = JobStore(settings), JobWatch(settings.redis_url)
        self.metrics = Metrics(self.store)
        # Threads of their own: slow formulas must not hold up the calls to Redis, nor the reverse.
        # Nor must one price wait behind curves and sensitivities, which can take seconds.
        self.planners = ThreadPoolExecutor(_THREADS, "planner")
        self.slow_planners = ThreadPoolExecutor(_THREADS, "slow-planner")
        self.books = Intake(settings, self.store)
        self._admission = asyncio.Lock()
        self._outages = 0

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        listener = asyncio.create_task(self.watch.listen())
        try:
            yield
        finally:
            listener.cancel()

    async def admit(self, order: JobRequest, caller: Caller) -> JobState:
        """Submit one order at a time, so that a burst cannot slip past the queue's limit."""
        outages = self._outages
        async with self._admission:
            if outages != self._outages:  # or each in line would wait out a timeout of its own
                raise RedisError("lost while this call waited its turn")
            try:
                return await asyncio.to_thread(
                    self.store.submit, order, caller, max_queue=self.settings.max_queue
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

    async def answer(self, request: FirmRequest) -> Spec | JobState:
        """The result if it is quick; else the job, which is finished only if it was cached."""
        self.method, self.covenant = "analytic", request.covenant.type
        speed = pace(request)
        if speed is not Pace.JOB:
            planned = (
                plan(request, max_work=self.service.settings.max_work)
                if speed is Pace.INSTANT
                else await self._plan_in_thread(request)
            )
            if isinstance(planned, Spec):
                return planned
        order = JobRequest.of(request)
        self.method = order.method
        held = await self.service.watch.read(order.id)
        if speed is Pace.JOB and (held is None or held.status in ("failed", "cancelled")):
            planned = await self._plan_in_thread(request)  # so that a refusal is a prompt 422
            if isinstance(planned, Spec):
                return planned
        return await self.submit(order, held)

    async def submit(self, order: JobRequest, held: JobState | None = None) -> JobState:
        """The order's job, with this caller among its owners. `held` is the job as just read."""
        service, self.job_id = self.service, order.id
        if held is None or held.status != "finished" or held.engine != FINGERPRINT:
            caller = Caller(self.owner, self.request_id, service.settings.max_work)
            held = await service.admit(order, caller)
        (service.metrics.hits if held.status == "finished" else service.metrics.misses).inc()
        return held

    async def wait_for(self, job: JobState, seconds: float) -> JobState:
        """The job once it has ended or the time is up, and before a proxy would give up."""
        left = self.started + _LONGEST_HOLD - time.monotonic()
        return await self.service.watch.wait(job, max(min(seconds, left), 0))

    async def _plan_in_thread(self, request: FirmRequest) -> object:
        planning = partial(plan, request, max_work=self.service.settings.max_work)
        single = isinstance(request, PriceRequest | CdsRequest)
        threads = self.service.planners if single else self.service.slow_planners
        return await asyncio.get_running_loop().run_in_executor(threads, planning)


def call_of(request: Request) -> Call:
    call: Call = request.scope["call"]
    return call
