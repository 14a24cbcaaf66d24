"""What an operator may set about jobs, their store and the workers."""

import re
from typing import Any

from pydantic import Field, field_validator

from engine.spec.base import Spec
from workers.cores import available_cores

SENTINEL = "Sentinel is not supported: give an address that always leads to the primary."


class WorkerSettings(Spec):
    redis_url: str | None = Field(default=None, repr=False)
    """Redis to use, as redis://HOST:PORT/DB, rediss://... or unix://PATH."""
    workers: int = Field(default_factory=available_cores, ge=0, le=1024)
    """Number of RQ workers; one for each core, or for each of a container's quota, if absent."""
    result_ttl: int = Field(default=86_400, ge=1, le=10**9)
    """Seconds for which an ended job and its result are kept."""
    max_results: int = Field(default=100_000, ge=1)
    """Most ended jobs kept; the oldest go first."""
    max_crashes: int = Field(default=8, ge=1)
    """Workers lost on one slice after which its job fails."""
    worker_timeout: int = Field(default=6, ge=2, le=3600)
    """Seconds of silence after which a worker counts as lost."""
    block_timeout: float = Field(default=300, gt=0, le=1e6)
    """Seconds after which a worker that is stuck in one block is ended."""
    drain_seconds: float = Field(default=10, ge=1, le=3600)
    """Seconds after SIGTERM by which every process has gone."""
    log_level: str = Field(default="info", pattern="(?i)^(debug|info|warning|error)$")
    """Least level logged: debug, info, warning or error."""

    @field_validator("redis_url")
    @classmethod
    def _is_a_redis_url(cls, url: str | None) -> str | None:
        if url:
            _check_url(url)
        return url


def _check_url(url: str) -> None:
    """Raise ValueError in words of our own, since those of redis-py may quote a password."""
    import redis.asyncio  # late: `bondbridge price` needs no Redis

    if "sentinel" in url.partition("://")[0].lower():
        raise ValueError(SENTINEL)
    pools: Any = redis.BlockingConnectionPool, redis.asyncio.BlockingConnectionPool
    try:
        for pool in pools:
            pool.from_url(url).make_connection()  # which does not connect
    except (TypeError, ValueError, redis.RedisError) as error:
        found = re.search(r"(unexpected keyword argument|Invalid value for) '(\w+)'", str(error))
        if not found or "@" in url.partition("?")[2]:
            raise ValueError("must be redis://HOST:PORT/DB, rediss://... or unix://PATH") from None
        fault = "an invalid value for the" if "value" in found[1] else "the unknown"
        raise ValueError(f"has {fault} option {found[2]}") from None
    if "decode_responses" in url.partition("?")[2]:
        raise ValueError("must not have the option decode_responses")
