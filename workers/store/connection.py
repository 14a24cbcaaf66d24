"""Connections to Redis, and the errors that mean "try again later"."""

from typing import Any

import redis
import redis.asyncio
from redis.asyncio.retry import Retry as AsyncRetry
from redis.backoff import NoBackoff
from redis.retry import Retry

TIMEOUT = 2.0
"""Seconds after which a silent Redis counts as away."""


class UnavailableError(Exception):
    """Redis answers, but cannot serve this call for now. The message is fit to show a client."""


AWAY = (redis.RedisError, UnavailableError)
"""Unreachable, silent, loading, read-only, out of memory or out of disk."""

_OPTIONS: dict[str, Any] = {
    "decode_responses": False,
    "max_connections": 64,
    "protocol": 2,
    "socket_connect_timeout": TIMEOUT,
    "socket_timeout": TIMEOUT,
    "timeout": TIMEOUT,
}
# One immediate retry replaces a pooled connection that a restart of Redis has left stale.
_STALE = (redis.ConnectionError,)


def connect(url: str) -> redis.Redis:
    retry = Retry(NoBackoff(), 1, _STALE)
    return redis.Redis.from_pool(
        redis.BlockingConnectionPool.from_url(url, retry=retry, **_OPTIONS)
    )


def connect_async(url: str) -> redis.asyncio.Redis:
    retry = AsyncRetry(NoBackoff(), 1, _STALE)
    return redis.asyncio.Redis.from_pool(
        redis.asyncio.BlockingConnectionPool.from_url(url, retry=retry, **_OPTIONS)
    )
