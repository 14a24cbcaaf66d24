"""What a worker's main thread shares with its heartbeat and its signal handlers."""

import contextlib
import faulthandler
import logging
import time
from collections.abc import Callable, Iterator
from typing import TypeVar

from workers.runtime.logs import log
from workers.store.connection import AWAY
from workers.store.job_store import JobStore

T = TypeVar("T")

RETRY_SECONDS = 0.25


class Interrupted(BaseException):
    """The slice in hand is no longer wanted, or the worker must stop."""


class Shift:
    def __init__(self, name: str, store: JobStore) -> None:
        self.name, self.store = name, store
        self.colleagues = 1  # live workers of this engine, this one included
        self.stopping = False
        self.computing: tuple[str, float] | None = None  # the ticket, and since when
        self.unwanted: str | None = None

    def patiently(self, call: Callable[[], T]) -> T:
        """Repeat `call` for as long as Redis is away."""
        warned = False
        while True:
            try:
                return call()
            except AWAY as error:
                if self.stopping:
                    raise Interrupted from None
                if not warned:
                    log("redis_away", logging.WARNING, worker=self.name, reason=str(error))
                warned = True
                time.sleep(RETRY_SECONDS)

    @contextlib.contextmanager
    def interruptible(self, ticket: str) -> Iterator[None]:
        """Within this, `interrupt` raises, and a kernel that never returns ends the process."""
        faulthandler.dump_traceback_later(self.store.settings.block_timeout, exit=True, file=2)
        self.computing = ticket, time.monotonic()
        try:
            yield
        except Exception:
            if self.unwanted == ticket:  # compiled code may turn the interruption into an error
                raise Interrupted from None
            raise
        finally:
            self.computing = None
            faulthandler.cancel_dump_traceback_later()

    def interrupt(self) -> None:
        """For a signal handler: leave the computation, if its ticket is marked `unwanted`."""
        if self.computing and self.computing[0] == self.unwanted:
            self.computing = None
            raise Interrupted
