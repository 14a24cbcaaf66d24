"""Threads for the API's light work, which stop when their call is cancelled or proves long.

Python cannot kill a thread, but it can raise an exception in one, as Ctrl-C does in the first.
"""

import asyncio
import contextlib
import ctypes
import math
import sys
import threading
import time
import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

T = TypeVar("T")

_CHECK_SECONDS = 0.05
_UNINTERRUPTIBLE = ("importlib.", "_frozen_importlib", "numba.", "llvmlite.")


class TooLongError(Exception):
    """The function took more processor time than its call allowed, and was stopped."""


class _Interrupt(BaseException):
    """Raised in a thread, past whatever errors its function handles."""


class Threads:
    """At most `limit` threads. Use them only for functions that change nothing shared."""

    def __init__(self, purpose: str, limit: int) -> None:
        self._executor = ThreadPoolExecutor(limit, purpose)

    async def call(
        self, function: Callable[..., T], *arguments: Any, seconds: float = math.inf
    ) -> T:
        """What `function` gives, once a thread is free. Past `seconds`, raises TooLongError."""
        loop = asyncio.get_running_loop()
        run = _Run(loop, seconds)
        try:
            return await loop.run_in_executor(self._executor, run.call, function, arguments)
        finally:
            run.seconds_left = -1  # nobody waits any more


class _Run:
    """One call in its thread, which the event loop looks at until it has ended."""

    def __init__(self, loop: asyncio.AbstractEventLoop, seconds: float) -> None:
        self._loop, self.seconds_left = loop, seconds
        self._thread: int | None = None
        self._lock, self._cpu_seconds = threading.Lock(), 0.0

    def call(self, function: Callable[..., T], arguments: tuple[Any, ...]) -> T:
        thread = self._thread = threading.get_ident()
        self._cpu_seconds = _cpu_seconds(thread)
        try:
            try:
                self._loop.call_soon_threadsafe(self._loop.call_later, _CHECK_SECONDS, self._check)
                return function(*arguments)
            finally:
                with self._lock:  # an interrupt that comes too late must not meet the next call
                    self._thread = None
                    _raise_in(thread, None)
        except _Interrupt:
            self._thread = None
            raise TooLongError from None

    def _check(self) -> None:
        with self._lock:
            if (thread := self._thread) is None:
                return
            before, self._cpu_seconds = self._cpu_seconds, _cpu_seconds(thread)
            if not _is_loading(thread):
                self.seconds_left -= self._cpu_seconds - before
                if self.seconds_left < 0:
                    _raise_in(thread, _Interrupt)
                    return
        self._loop.call_later(_CHECK_SECONDS, self._check)


def _raise_in(thread: int, error: type[BaseException] | None) -> None:
    """At the thread's next line of Python, so after any kernel. None withdraws a pending one."""
    ctypes.pythonapi.PyThreadState_SetAsyncExc(
        ctypes.c_ulong(thread), error and ctypes.py_object(error)
    )


def _cpu_seconds(thread: int) -> float:
    """The thread's processor time, or on macOS the whole process's."""
    with contextlib.suppress(AttributeError):
        return time.clock_gettime(time.pthread_getcpuclockid(thread))
    return time.process_time()


def _is_loading(thread: int) -> bool:
    """Whether it is importing a module or compiling a kernel, which other calls will share."""
    stack = traceback.walk_stack(sys._current_frames()[thread])
    return any(f.f_globals.get("__name__", "").startswith(_UNINTERRUPTIBLE) for f, _ in stack)
