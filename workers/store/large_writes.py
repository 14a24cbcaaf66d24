"""Tell a write that Redis will never take from a Redis that is away.

Both give the same errors: out of memory, a protocol error, a closed connection or a timeout. An
outage is waited out, so a write that is itself at fault would be tried for ever.
"""

import contextlib

import redis
from redis import Redis
from redis.client import Pipeline

from engine.spec.problems import Problem
from workers.store import keys
from workers.store.connection import AWAY

TRIES = 3
"""Failures of one write, while Redis takes small ones, after which it is too large."""

_LEAST_LIMIT = 2**20  # bytes: no setting of Redis limits a value or a command to less
_SLOW = 2**24  # bytes that may take longer than the connection's timeout


class WriteTooLargeError(Exception):
    """Redis takes small writes, and not this one."""

    def __init__(self, size: int, error: redis.RedisError) -> None:
        if isinstance(error, redis.OutOfMemoryError):
            cause = "it has too little memory free (its maxmemory, or embedded_memory_mb)"
        elif isinstance(error, redis.TimeoutError):
            cause = "it takes too long to store"
        else:
            cause = "it is past Redis's proto-max-bulk-len or client-query-buffer-limit"
        super().__init__(
            f"Redis refuses a write of {size / 2**20:.3g} MiB for this job: {cause}. "
            "Ask for less at a time, or have the operator raise the limit."
        )

    @property
    def problem(self) -> Problem:
        return Problem(title="Job too large to store", status=507, detail=str(self))


def size_of(pipe: Pipeline) -> int:
    """Bytes that the transaction will send, roughly."""
    parts = (part for arguments, _ in pipe.command_stack for part in arguments)
    return sum(len(part) for part in parts if isinstance(part, bytes | str))


def is_write_at_fault(client: Redis, size: int, error: redis.RedisError) -> bool:
    """Whether a write of this size can explain the error, and Redis takes a small one."""
    if isinstance(error, redis.OutOfMemoryError):
        least = 0
    else:
        least = _SLOW if isinstance(error, redis.TimeoutError) else _LEAST_LIMIT
    if size > least:
        with contextlib.suppress(*AWAY), client.pipeline() as pipe:
            pipe.set(keys.PROBE, "", ex=1)
            return bool(pipe.execute())
    return False
