"""What the routes share: the settings, the jobs and the metrics of one API process."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

from fastapi import Request

from app.metrics import Metrics
from app.settings import Settings
from engine.planning import Pace, pace, plan
from engine.spec.base import Spec
from engine.spec.requests import FirmRequest
from engine.version import FINGERPRINT
from workers.records import Caller, Order, Snapshot
from workers.store import JobStore
from workers.watch import JobWatch

_PLANNERS = 8
_BOOK_READERS = 2


class Service:
    def __init__(self, settings: Settings) -> None:
        assert settings.redis_url
        self.settings = settings
        self.store, self.watch = JobStore(settings), JobWatch(settings.redis_url)
        self.metrics = Metrics(self.store)
        # Threads of their own: slow formulas must not hold up the calls to Redis, nor the reverse.
        self.planners = ThreadPoolExecutor(_PLANNERS, "planner")
        self.book_readers = asyncio.Semaphore(_BOOK_READERS)


@dataclass(slots=True)
class Call:
    """One HTTP request, as the gateway identified it and as it will be logged."""

    service: Service
    request_id: str
    owner: str = ""
    method: str = ""
    covenant: str = ""
    job_id: str | None = None

    async def answer(self, request: FirmRequest) -> Spec | Snapshot:
        """The result if it is quick; else the job, which is finished only if it was cached."""
        self.method, self.covenant = request.method.type, request.covenant.type
        speed = pace(request)
        if speed is not Pace.JOB:
            planned = (
                plan(request, max_work=self.service.settings.max_work)
                if speed is Pace.INSTANT
                else await self._plan_in_thread(request)
            )
            if isinstance(planned, Spec):
                return planned
        order = Order.of(request)
        held = await self.service.watch.read(order.id)
        if speed is Pace.JOB and (held is None or held.status in ("failed", "cancelled")):
            planned = await self._plan_in_thread(request)  # so that a refusal is a prompt 422
            if isinstance(planned, Spec):
                return planned
        return await self.submit(order, held)

    async def submit(self, order: Order, held: Snapshot | None = None) -> Snapshot:
        """The order's job, with this caller among its owners. `held` is the job as just read."""
        service, self.job_id = self.service, order.id
        if held is None or held.status != "finished" or held.engine != FINGERPRINT:
            caller = Caller(self.owner, self.request_id, service.settings.max_work)
            held = await asyncio.to_thread(
                service.store.submit, order, caller, max_queue=service.settings.max_queue
            )
        (service.metrics.hits if held.status == "finished" else service.metrics.misses).inc()
        return held

    async def _plan_in_thread(self, request: FirmRequest) -> object:
        planning = partial(plan, request, max_work=self.service.settings.max_work)
        return await asyncio.get_running_loop().run_in_executor(self.service.planners, planning)


def call_of(request: Request) -> Call:
    call: Call = request.scope["call"]
    return call
