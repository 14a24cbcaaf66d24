"""The health check of a worker container: is a worker of this host beating in Redis?"""

import os
import socket
import sys

from workers.store.connection import AWAY, connect
from workers.store.queues import live_workers


def ailment(redis_url: str) -> str | None:
    try:
        hosts = [worker.hostname for worker in live_workers(connect(redis_url))]
    except AWAY:
        return "Redis is unreachable"
    return None if socket.gethostname() in hosts else "no worker of this host is ready"


if __name__ == "__main__":
    sys.exit(ailment(os.environ["BONDBRIDGE_REDIS_URL"]))
