"""Keep the ended jobs within bounds. Redis itself must evict nothing: it would drop the queue."""

import contextlib
import time
from typing import Any

from redis import Redis

from workers.settings import WorkerSettings
from workers.store import keys
from workers.store.connection import UnavailableError

_FULL = 0.8  # of Redis's memory; the rest is for finishing the jobs already accepted
_BRIM = 0.92  # beyond this, there is room only to end jobs
_COLLECTION_SECONDS = 600  # a result this young may not have been collected yet
_AT_ONCE = 200


def make_room(redis: Redis) -> None:
    """Drop old results until Redis has room for a new job, or raise UnavailableError."""
    while _is_full(redis):
        if not drop_collected(redis):
            raise UnavailableError("The job store is full. Jobs already accepted are kept.")


def drop_collected(redis: Redis) -> bool:
    """Drop some of the oldest results, if any is old enough to have been collected."""
    return _drop_oldest(redis, _AT_ONCE, ended_before=time.time() - _COLLECTION_SECONDS)


def has_room_to_finish(redis: Redis) -> bool:
    """Whether an accepted job may store more, once old results have made what room they can."""
    with contextlib.suppress(UnavailableError):
        make_room(redis)
        return True
    return not _is_full(redis, _BRIM)


def trim(redis: Redis, settings: WorkerSettings) -> None:
    """Forget the jobs that have expired, and drop the oldest beyond `max_results`."""
    redis.zremrangebyscore(keys.ENDED, 0, time.time() - settings.result_ttl)
    held: Any = redis.zcard(keys.ENDED)
    if held > settings.max_results:
        _drop_oldest(redis, held - settings.max_results, ended_before=float("inf"))


def _is_full(redis: Redis, share: float = _FULL) -> bool:
    memory: Any = redis.info("memory")
    limit = memory.get("maxmemory")
    return bool(limit and memory["used_memory"] > share * limit)


def _drop_oldest(redis: Redis, count: int, *, ended_before: float) -> bool:
    """Whether there was anything to drop."""
    oldest: Any = redis.zrangebyscore(keys.ENDED, 0, ended_before, start=0, num=count)
    if oldest:
        redis.eval(_DROP, 1, keys.ENDED, keys.job(""), *oldest[: 10 * _AT_ONCE])
    return bool(oldest)


# A script, as a full Redis refuses transactions. A job restarted meanwhile has left the set.
_DROP = """
for i = 2, #ARGV do
    if redis.call('ZREM', KEYS[1], ARGV[i]) == 1 then redis.call('DEL', ARGV[1] .. ARGV[i]) end
end
"""
