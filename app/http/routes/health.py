"""Probes and metrics. They need no key."""

import asyncio
from typing import Literal

from fastapi import APIRouter, Request, Response
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest
from redis import Redis
from rq.suspension import is_suspended
from starlette.responses import PlainTextResponse

from app.http.problems import documented
from app.http.state import call_of
from engine.spec.base import Result
from engine.version import ENGINE_VERSION, FINGERPRINT
from workers.store.connection import UnavailableError
from workers.store.permissions import check_redis
from workers.store.queues import live_workers

router = APIRouter(tags=["service"])


class Health(Result):
    """The API process is alive."""

    status: Literal["alive"]
    """Always `alive`."""
    engine_version: str
    """The release and the fingerprint of the engine."""


class Readiness(Result):
    """Jobs can be accepted and done."""

    status: Literal["ready"]
    """Always `ready`; otherwise the answer is a 503."""
    workers: int
    """Number of workers alive with their kernels loaded."""


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz")
async def check_health() -> Health:
    """Answers for as long as the process does, with or without Redis."""
    return Health(status="alive", engine_version=ENGINE_VERSION)


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz", responses=documented(503))
async def check_readiness(request: Request) -> Readiness:
    """200 if Redis allows all that jobs need and a worker is ready; else a 503 that says why."""
    workers = await asyncio.to_thread(_ready_workers, call_of(request).service.store.redis)
    return Readiness(status="ready", workers=workers)


def _ready_workers(redis: Redis) -> int:
    check_redis(redis)
    if is_suspended(redis):
        raise UnavailableError("RQ is suspended. Jobs are accepted, and wait for `rq resume`.")
    engines = [worker.engine for worker in live_workers(redis)]
    if FINGERPRINT not in engines:
        which = f"No worker of engine {FINGERPRINT}" if engines else "No worker"
        raise UnavailableError(f"{which} is ready. Jobs are accepted, and wait for one.")
    return engines.count(FINGERPRINT)


@router.get("/metrics", response_class=PlainTextResponse)
async def get_metrics(request: Request) -> Response:
    """Prometheus metrics."""
    text = await asyncio.to_thread(generate_latest, call_of(request).service.metrics.registry)
    return Response(text, media_type=CONTENT_TYPE_PLAIN_0_0_4)
