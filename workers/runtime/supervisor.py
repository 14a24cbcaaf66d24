"""Keep child processes running, and leave none behind.

Children are forked, so nothing is looked up again on a path that the current folder could shadow.
A process that supervises must therefore start no threads.
"""

import contextlib
import ctypes
import logging
import os
import signal
import sys
import time
from collections.abc import Callable, Sequence
from types import TracebackType
from typing import NoReturn, Self

# Without this, a new title overwrites the environment that `ps e` shows.
os.environ.setdefault("SPT_NOENV", "1")
from setproctitle import setproctitle

from workers.logs import log, log_exception

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_PR_SET_PDEATHSIG = 1
_TICK_SECONDS = 0.05
_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 2.0
_SETTLED_SECONDS = 1.0  # a child that lived this long did not fail to start


class StartError(Exception):
    """The service cannot start; the message says why."""


def die_with_parent(parent: int) -> bool:
    """Have Linux kill this process when its parent ends. False if that has happened already."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    return os.getppid() == parent


class Child:
    """A process that runs `main`, and is started again whenever it ends."""

    def __init__(self, title: str, main: Callable[[], object]) -> None:
        self.title, self.main = title, main
        self.pid: int | None = None
        self.exits = 0
        self._started = self._due = 0.0
        self._pause = _FIRST_PAUSE

    def start(self) -> None:
        parent = os.getpid()
        signal.pthread_sigmask(signal.SIG_BLOCK, _STOP_SIGNALS)  # until it has its own handlers
        try:
            self.pid, self._started = os.fork(), time.monotonic()
            if self.pid == 0:
                self._run(parent)
        finally:
            signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOP_SIGNALS)

    def tend(self) -> None:
        if self.pid is None:
            if time.monotonic() >= self._due:
                self.start()
        elif (code := self.reap()) is not None:
            log("process_ended", logging.WARNING, process=self.title, exit_code=code)
            settled = time.monotonic() - self._started > _SETTLED_SECONDS
            self._pause = _FIRST_PAUSE if settled else min(2 * self._pause, _LONGEST_PAUSE)
            self._due = time.monotonic() + self._pause

    def reap(self, *, block: bool = False) -> int | None:
        """The exit code, if the process has just ended."""
        if self.pid is None:
            return None
        pid, status = os.waitpid(self.pid, 0 if block else os.WNOHANG)
        if not pid:
            return None
        self.pid, self.exits = None, self.exits + 1
        return os.waitstatus_to_exitcode(status)

    def _run(self, parent: int) -> NoReturn:
        code = 1
        try:
            os.setpgrp()  # Ctrl-C reaches the supervisor alone, which stops the rest in order
            for number in _STOP_SIGNALS:
                signal.signal(number, signal.SIG_DFL)
            signal.signal(signal.SIGTTOU, signal.SIG_IGN)
            signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOP_SIGNALS)
            if die_with_parent(parent):
                if sys.platform != "darwin":  # where it crashes a forked process
                    setproctitle(self.title)
                self.main()
                code = 0
        except Exception:
            log_exception("process_failed", process=self.title)
        finally:
            os._exit(code)


class Supervisor:
    """On leaving it, groups of children are stopped, last group first, within `drain_seconds`."""

    def __init__(self, drain_seconds: float) -> None:
        self._drain_seconds = drain_seconds
        self._groups: list[Sequence[Child]] = []
        self._stopping = False

    def __enter__(self) -> Self:
        for number in _STOP_SIGNALS:
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                signal.signal(number, self._request_stop)
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        # Some of the time is kept for the group that the others depend on.
        deadline = time.monotonic() + 0.7 * self._drain_seconds
        for group in reversed(self._groups):
            _stop(group, deadline)
            deadline += 0.2 * self._drain_seconds

    def add(self, *group: Child) -> None:
        self._groups.append(group)
        for child in group:
            child.start()

    def tick(self) -> bool:
        """Wait a moment and restart what has ended. False once it is time to stop."""
        time.sleep(_TICK_SECONDS)
        for group in self._groups:
            for child in group:
                if not self._stopping:
                    child.tend()
        return not self._stopping

    def _request_stop(self, *_: object) -> None:
        self._stopping = True


def _stop(group: Sequence[Child], deadline: float) -> None:
    _signal(group, signal.SIGTERM)
    while time.monotonic() < deadline and any(child.pid for child in group):
        time.sleep(_TICK_SECONDS / 5)
        for child in group:
            child.reap()
    _signal(group, signal.SIGKILL)
    for child in group:
        child.reap(block=True)


def _signal(group: Sequence[Child], number: int) -> None:
    for child in group:
        if child.pid:
            with contextlib.suppress(ProcessLookupError):
                os.kill(child.pid, number)
