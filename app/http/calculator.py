"""Where a request is computed in the call, so that it waits only behind those of its own size."""

import asyncio
import contextlib
import gc
import logging
import threading

from app.http.computing import InCallResult, compute, compute_within_limit
from app.processes import LOW_PRIORITY, Processes
from app.threads import Threads, TooLongError
from engine.planning import AnyRequest, warm_up_planning
from engine.work import Cost
from workers.logs import log, log_exception

LIGHT_SECONDS = 0.1
"""The most that a request may cost and be computed in the API's own process."""

_SHORT_SECONDS, _LONG_SECONDS = 0.01, 1.0
_THREAD_SECONDS = 3.0  # of processor time, after which a request is not light after all
_MAX_PROCESSES = 4  # of each size
_IDLE_SECONDS = 300


class Calculator:
    """The threads and the child processes of one API process, and its kernels."""

    def __init__(self, max_work: float, cores: int) -> None:
        self._max_work = max_work
        # By whether it runs kernels, and whether it is short. A solver may refine for longer than
        # its cost says, and a formula must not wait for that.
        self._threads = {
            (kernels, short): Threads("computing", 4 if short else 2)
            for kernels in (False, True)
            for short in (False, True)
        }
        self._planning = Threads("planning", 2)
        self._heavy, self._long = (
            Processes("formula", min(cores, _MAX_PROCESSES), _IDLE_SECONDS, LOW_PRIORITY)
            for _ in range(2)
        )
        self._kernels_loaded = asyncio.Event()
        self._loading = False

    async def compute(self, request: AnyRequest, cost: Cost | None) -> InCallResult | None:
        """The request's result, or None if it takes a job. Cancelling this stops the work."""
        seconds = cost.seconds if cost else 0.0
        if seconds <= LIGHT_SECONDS:
            short = seconds <= _SHORT_SECONDS
            threads = self._threads[cost.kernels, short] if cost else self._planning
            try:
                return await threads.call(compute, request, self._max_work, seconds=_THREAD_SECONDS)
            except TooLongError:
                log("estimate_exceeded", logging.WARNING, kind=request.kind, estimate=seconds)
                if cost is None or cost.kernels:
                    return None
                seconds = _THREAD_SECONDS
        processes = self._heavy if seconds <= _LONG_SECONDS else self._long
        return await processes.call(compute_within_limit, request, self._max_work)

    async def has_kernels(self, patience: float | None) -> bool:
        """Whether the kernels are loaded, or will be within so many seconds, if any are given."""
        if not self._kernels_loaded.is_set():
            self.load_kernels()
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._kernels_loaded.wait(), patience)
        return self._kernels_loaded.is_set()

    def load_kernels(self) -> None:
        """Begin to, once, in a thread that no shutdown waits for."""
        if self._loading:
            return
        self._loading, loop = True, asyncio.get_running_loop()

        def load() -> None:
            try:
                warm_up_planning()
                gc.freeze()  # or each full collection would hold the loop while it walks numba
                log("kernels_loaded")
            except Exception:
                log_exception("kernels_failed")
            with contextlib.suppress(RuntimeError):  # the loop has closed meanwhile
                loop.call_soon_threadsafe(self._kernels_loaded.set)

        threading.Thread(target=load, name="kernels", daemon=True).start()

    async def close(self) -> None:
        await self._heavy.close()
        await self._long.close()
