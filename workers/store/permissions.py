"""Find out whether a Redis will let jobs run, before any depends on it."""

import re
from typing import Any

from redis import AuthenticationError, ConnectionError, Redis, ResponseError
from rq.command import PUBSUB_CHANNEL_TEMPLATE
from rq.defaults import RQ_KEY_PREFIX

from workers.settings import SENTINEL
from workers.store import keys
from workers.store.connection import AWAY, UnavailableError, connect

_KEY, _RQ_KEY, _RQ_CHANNEL = "bondbridge:*", f"{RQ_KEY_PREFIX}:*", PUBSUB_CHANNEL_TEMPLATE % "*"
_ON_A_KEY = {
    "del exists hgetall persist scard sinter smembers ttl unlink zcard": "",
    "blpop expire hdel hget hmget lpush rpush sadd set sismember srem zrem": "0",
    "hincrby hincrbyfloat hset lrange lrem zadd zrange zrangebyscore zremrangebyscore": "0 0",
    "xadd": "* 0 0",
}
_TRANSACTION = [f"watch {_KEY}", "unwatch", "multi", "exec", "multi"]
_QUEUED = [
    *(f"{name} {_KEY} {rest}" for names, rest in _ON_A_KEY.items() for name in names.split()),
    *(f"{name} {_RQ_KEY}" for name in ("del", "exists")),
    *(f"publish {keys.ENDINGS} 0", f"subscribe {keys.ENDINGS}", f"subscribe {_RQ_CHANNEL}"),
    *("unsubscribe", "pubsub numsub", "eval 0 0", "info", "ping", "discard"),
]
_NEEDED_FOR = {"+eval": " (scripts)", "+info": " (INFO)"}


class UnusableRedisError(UnavailableError):
    """Jobs cannot run until an operator changes Redis or its URL."""


def check_redis(redis: Redis) -> None:
    """Raise UnusableRedisError with all that is missing, or another of `connection.AWAY`."""
    try:
        refusals = _refusals(redis)
    except AuthenticationError:
        raise UnusableRedisError("Redis refuses the user or the password in its URL.") from None
    except ConnectionError as error:
        if reason := re.search(r"certificate verify failed: (.*?)\.? \(", str(error)):
            raise UnusableRedisError(
                f"Redis's TLS certificate is not trusted: {reason[1]}. The URL must name a host "
                "that the certificate is for, and ?ssl_ca_certs=FILE names a private authority."
            ) from None
        raise
    except ResponseError as error:  # as it connected
        raise UnusableRedisError(
            f"Redis refuses the database in its URL: {error}. "
            "One other than 0 needs +select, and Redis Cluster is not supported, nor is Sentinel."
        ) from None
    info: Any = {} if "info" in refusals else redis.info()
    if "sentinel_masters" in info:
        raise UnusableRedisError(f"The URL leads to a Sentinel. {SENTINEL}")
    if info.get("cluster_enabled"):
        raise UnusableRedisError("Redis Cluster is not supported: use a single primary.")
    if missing := {rule for item in refusals.items() if (rule := _missing_rule(*item))}:
        raise UnusableRedisError(
            f"Redis denies its user what jobs need: {', '.join(sorted(missing))}. "
            "docs/operations.md gives the ACL."
        )
    if refusals:
        raise next(iter(refusals.values()))


def why_unusable(url: str | None) -> str | None:
    """Why a command cannot start on this Redis. None if it can, or if Redis is merely away."""
    if url:
        with connect(url) as redis:
            try:
                check_redis(redis)
            except AWAY as error:
                return str(error) if isinstance(error, UnusableRedisError) else None
    return None


def _refusals(redis: Redis) -> dict[str, ResponseError]:
    """Redis checks permissions, and that it can write, as it queues a command in a transaction.

    So every command that this project and RQ send is queued, and the transaction is discarded.
    """
    refusals = {}
    connection: Any = redis.connection_pool.get_connection()
    try:
        for commands in (_TRANSACTION, _QUEUED):
            if "multi" in refusals:  # they would be carried out
                break
            connection.send_packed_command(connection.pack_commands(map(str.split, commands)))
            for command in commands:
                try:
                    connection.read_response()
                except ResponseError as error:
                    refusals[command] = error
    finally:
        if refusals:  # it may be left in the transaction
            connection.disconnect()
        redis.connection_pool.release(connection)
    return refusals


def _missing_rule(command: str, error: ResponseError) -> str | None:
    """The ACL rule that would have let the command through."""
    (name, *arguments), reason = command.split(), str(error).lower()
    if "no permissions to run" in reason or "unknown command" in reason:
        rule = "+pubsub|numsub" if name == "pubsub" else f"+{name}"
        return rule + _NEEDED_FOR.get(rule, "")
    if "no permissions to access" in reason:
        return f"&{arguments[0]} (channels)" if "channel" in reason else f"~{arguments[0]} (keys)"
    return None
