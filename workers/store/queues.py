"""This project's RQ queues, the jobs on them and the workers that listen to them."""

from datetime import timedelta
from typing import Any, NamedTuple

from redis import Redis
from rq import Queue, Worker
from rq.command import PUBSUB_CHANNEL_TEMPLATE
from rq.job import Job
from rq.serializers import JSONSerializer
from rq.utils import now, utcparse

from engine.version import FINGERPRINT

TASK = "workers.jobs.slices.run_slice"
PREFIX = "bondbridge-"
PRIORITIES = ("new", "short", "bulk", "long")
"""A queue each: a job's first slice, its first seconds, the children of books, and the rest."""

_SILENCE = timedelta(seconds=6)


def rq_name(name: str, engine: str = FINGERPRINT) -> str:
    """The name of a queue or a worker. Each engine has its own, so their blocks never mix."""
    return f"{PREFIX}{engine}-{name}"


def engine_of(name: str) -> str:
    return name.split("-")[1]


class SliceJob(Job):
    """An RQ job that can only be a slice: what is stored in Redis never chooses the code to run."""

    def restore(self, raw_data: dict[bytes, bytes]) -> None:
        super().restore(
            {k: v for k, v in raw_data.items() if b"callback" not in k and k != b"webhooks"}
        )

    @property
    def func(self) -> Any:
        if self.func_name != TASK or self.instance is not None:
            raise ValueError(f"{self.func_name} is not a task of bondbridge")
        return super().func


def open_queue(redis: Redis, name: str) -> Queue:
    return Queue(name, redis, job_class=SliceJob, serializer=JSONSerializer)


def queues_of(redis: Redis, engine: str = FINGERPRINT) -> list[Queue]:
    return [open_queue(redis, rq_name(priority, engine)) for priority in PRIORITIES]


class Registration(NamedTuple):
    """A worker in RQ's registry."""

    name: str
    engine: str
    hostname: str
    alive: bool


def registrations(redis: Redis) -> list[Registration]:
    """The workers that listen to this project's queues, whichever command started them.

    The record of a `bondbridge worker` expires soon after its last heartbeat. That of an
    `rq worker` outlasts it by minutes, but its subscription to RQ's commands ends with it.
    """
    names = [
        key.removeprefix(Worker.redis_worker_namespace_prefix) for key in Worker.all_keys(redis)
    ]
    with redis.pipeline(transaction=False) as pipe:
        for name in names:
            key = Worker.redis_worker_namespace_prefix + name
            pipe.hmget(key, ["queues", "hostname", "last_heartbeat"])
        pipe.pubsub_numsub(*(PUBSUB_CHANNEL_TEMPLATE % name for name in names))
        *records, channels = pipe.execute()
    found = []
    for name, record, (_, subscribed) in zip(names, records, channels, strict=True):
        queues, hostname, heartbeat = ((value or b"").decode() for value in record)
        if queues.startswith(PREFIX):
            alive = name.startswith(PREFIX) or subscribed or now() - utcparse(heartbeat) < _SILENCE
            found.append(Registration(name, engine_of(queues), hostname, bool(alive)))
    return found


def live_workers(redis: Redis, engine: str | None = None) -> list[Registration]:
    return [one for one in registrations(redis) if one.alive and engine in (None, one.engine)]
