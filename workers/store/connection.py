"""Connections to Redis, and the errors that mean "try again later"."""

from types import SimpleNamespace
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

failovers = SimpleNamespace(count=0)
"""How often this process has found its server to be a replica."""


def connect(url: str) -> redis.Redis:
    """A client that connects anew after READONLY, when the address may lead to a new primary."""
    retry = Retry(NoBackoff(), 1, _STALE)
    pool = redis.BlockingConnectionPool.from_url(url, retry=retry, **_OPTIONS)

    class PrimaryConnection(pool.connection_class):  # type: ignore[name-defined,misc]
        failovers_seen = 0
        met_full_memory = False  # its buffer in Redis may be what fills it, until it closes

        def connect(self) -> None:
            """The pool calls this whenever it lends the connection."""
            if self.failovers_seen != failovers.count or self.met_full_memory:
                self.failovers_seen, self.met_full_memory = failovers.count, False
                self.disconnect()
            super().connect()

        def read_response(self, *args: Any, **kwargs: Any) -> Any:
            try:
                return super().read_response(*args, **kwargs)
            except redis.ResponseError as error:
                self.met_full_memory |= isinstance(error, redis.OutOfMemoryError)
                # A worker that was waiting for a slice is told UNBLOCKED, and never READONLY.
                if not isinstance(error, redis.ReadOnlyError) and "UNBLOCKED" not in str(error):
                    raise
                failovers.count += 1
                self.disconnect()
                raise UnavailableError("Redis is a read-only replica.") from None

    pool.connection_class = PrimaryConnection
    return redis.Redis.from_pool(pool)


def connect_async(url: str) -> redis.asyncio.Redis:
    retry = AsyncRetry(NoBackoff(), 1, _STALE)
    return redis.asyncio.Redis.from_pool(
        redis.asyncio.BlockingConnectionPool.from_url(url, retry=retry, **_OPTIONS)
    )
