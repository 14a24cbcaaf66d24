"""The health check of a worker container: is a worker of this host beating in Redis?"""

import os
import socket
import sys

from rq.worker import BaseWorker

from workers.store.connection import AWAY, connect
from workers.store.heartbeats import live_workers


def ailment(redis_url: str) -> str | None:
    redis, prefix = connect(redis_url), BaseWorker.redis_worker_namespace_prefix
    try:
        hosts = [redis.hget(prefix + name, "hostname") for name in live_workers(redis)]
    except AWAY:
        return "Redis is unreachable"
    return None if socket.gethostname().encode() in hosts else "no worker of this host is ready"


if __name__ == "__main__":
    sys.exit(ailment(os.environ["BONDBRIDGE_REDIS_URL"]))
