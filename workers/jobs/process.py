"""What the task needs of the process that runs it, which RQ has no way to pass."""

import contextlib
import faulthandler
import gc
import importlib
import logging
import pkgutil
import signal
import sys
import time
from collections.abc import Callable, Iterator
from typing import TypeVar

import engine
from engine.planning import warm_up
from workers.jobs.errors import JobFailedError
from workers.logs import log
from workers.settings import WorkerSettings
from workers.store.connection import AWAY
from workers.store.job_store import JobStore
from workers.store.queues import TASK
from workers.store.records import LaterFormatError

T = TypeVar("T")

RETRY_SECONDS = 0.25
_OVERDUE_SECONDS = 0.4  # a slice of short blocks has ended by itself before this


class Interrupted(BaseException):
    """The slice in hand is not wanted any more, or the worker must stop."""


class WorkerProcess:
    store: JobStore
    signal_store: JobStore  # for a signal handler, which may run in the middle of a call to Redis
    stopping = False

    def prepare(self, settings: WorkerSettings) -> None:
        """Load the kernels and every module, so that the processes forked from this have them."""
        self.store, self.signal_store = JobStore(settings), JobStore(settings)
        logging.getLogger("rq.worker").addFilter(_is_unexpected)
        log("kernels_loading", note="the first start compiles them, which can take a minute")
        warm_up()
        for module in pkgutil.walk_packages(engine.__path__, "engine."):
            importlib.import_module(module.name)
        importlib.import_module(TASK.rpartition(".")[0])
        gc.freeze()  # the collector then leaves the shared pages alone

    def retry_while_away(self, call: Callable[[], T]) -> T:
        """Repeat `call` for as long as Redis is away, so that an outage uses up no RQ retry."""
        reason = None
        while True:
            try:
                return call()
            except AWAY as error:
                if self.stopping or isinstance(error, LaterFormatError):
                    raise Interrupted from None
                if reason != (reason := str(error)):
                    log("redis_away", logging.WARNING, reason=reason)
                time.sleep(RETRY_SECONDS)

    @contextlib.contextmanager
    def computing(self, is_wanted: Callable[[], bool]) -> Iterator[None]:
        """Leave a long block that is not wanted, and end the process if a kernel never returns."""
        active, interrupted = True, False

        def check(*_: object) -> None:
            nonlocal interrupted
            with contextlib.suppress(*AWAY):
                interrupted = active and (self.stopping or not is_wanted())
            if interrupted:
                raise Interrupted
            signal.setitimer(signal.ITIMER_REAL, _OVERDUE_SECONDS * active)

        faulthandler.dump_traceback_later(self.store.settings.block_timeout, exit=True, file=2)
        signal.signal(signal.SIGALRM, check)
        try:
            signal.setitimer(signal.ITIMER_REAL, _OVERDUE_SECONDS)
            yield
        finally:
            active = False
            signal.setitimer(signal.ITIMER_REAL, 0)
            faulthandler.cancel_dump_traceback_later()
            if interrupted:  # compiled code may have made another error of it
                raise Interrupted


def _is_unexpected(record: logging.LogRecord) -> bool:
    """RQ logs any exception as an error. The task logs its own faults, and a refusal is none."""
    return not isinstance(sys.exception(), JobFailedError)


this_process = WorkerProcess()
