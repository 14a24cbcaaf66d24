"""Which workers are alive: those whose RQ key, renewed by their heartbeat, has not expired."""

from typing import Any

from redis import Redis
from rq.worker import BaseWorker
from rq.worker_registration import REDIS_WORKER_KEYS, WORKERS_BY_QUEUE_KEY

from workers.store import keys

_KEY_PREFIX = BaseWorker.redis_worker_namespace_prefix


def roll_call(redis: Redis) -> dict[str, bool]:
    """Whether each registered worker is alive, by name."""
    members: Any = redis.smembers(REDIS_WORKER_KEYS)
    names = [member.decode().removeprefix(_KEY_PREFIX) for member in members]
    names = [name for name in names if name.startswith(keys.PREFIX)]
    with redis.pipeline(transaction=False) as pipe:
        for name in names:
            pipe.exists(_KEY_PREFIX + name)
        return dict(zip(names, map(bool, pipe.execute()), strict=True))


def live_workers(redis: Redis, engine: str | None = None) -> list[str]:
    return [
        name
        for name, alive in roll_call(redis).items()
        if alive and engine in (None, keys.engine_of(name))
    ]


def strike_off(redis: Redis, name: str) -> None:
    key = _KEY_PREFIX + name
    with redis.pipeline(transaction=False) as pipe:  # a full Redis refuses a transaction
        pipe.delete(key)
        for lane in keys.lanes(keys.engine_of(name)):
            pipe.srem(WORKERS_BY_QUEUE_KEY % lane, key)
        pipe.srem(REDIS_WORKER_KEYS, key)
        pipe.execute()
