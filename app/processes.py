"""Child processes that call a function for the API: a heavy formula, an upload, a report.

Threads share one interpreter, so long work in one would slow every other call. A child is killed
if its call is cancelled, and dies with the API. As a program, this module is that child. The two
exchange pickles over a pipe of their own, each behind its length.
"""

import asyncio
import contextlib
import gc
import os
import pickle
import struct
import sys
from asyncio.subprocess import PIPE, Process
from collections.abc import Callable
from typing import IO, Any, TypeVar

from engine.spec.problems import RequestError
from workers.logs import log_exception
from workers.runtime.supervisor import die_with_parent
from workers.store.connection import UnavailableError

T = TypeVar("T")

LOW_PRIORITY = 5
"""A niceness that leaves a quarter of a core beside a busy worker; 19 would leave a seventieth."""

_LENGTH = struct.Struct("Q")
_CHUNK = 2**20


class Processes:
    """At most `limit` children, started when needed and ended after `idle_seconds` without work.

    `purpose` names them in `ps` and in messages.
    """

    def __init__(self, purpose: str, limit: int, idle_seconds: float, niceness: int = 0) -> None:
        self._purpose, self._idle_seconds, self._niceness = purpose, idle_seconds, niceness
        self._places = asyncio.Semaphore(limit)
        self._idle: dict[Process, asyncio.TimerHandle] = {}

    async def call(
        self, function: Callable[..., T], *arguments: Any, file: IO[bytes] | None = None
    ) -> T:
        """What a module's own `function` gives, once a child is free. It may raise RequestError.

        The content of `file` goes before the arguments, and is never whole in this process.
        """
        async with self._places:
            process = self._take_idle() or await self._start()
            try:
                await _send(process, pickle.dumps((function, arguments, file is not None)), file)
                value, errors = pickle.loads(await self._reply(process))
            except BaseException:
                _kill(process)
                raise
            loop = asyncio.get_running_loop()
            self._idle[process] = loop.call_later(self._idle_seconds, self._retire, process)
            if not self._idle_seconds:
                self._retire(process)
        if errors:
            raise RequestError(*errors)
        return value  # type: ignore[no-any-return]

    async def close(self) -> None:
        for process in list(self._idle):
            self._retire(process)
            await process.wait()

    async def _start(self) -> Process:
        # The same packages as this process has, however it came by them.
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        command = (sys.executable, "-P", "-m", __name__, self._purpose, str(os.getpid()))
        try:
            process = await asyncio.create_subprocess_exec(
                *command, stdin=PIPE, stdout=PIPE, env=environment, limit=_CHUNK
            )
        except OSError as error:
            message = f"No process can be started for now: {error.strerror}."
            raise UnavailableError(message) from None
        with contextlib.suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, process.pid, os.nice(0) + self._niceness)
        return process

    async def _reply(self, process: Process) -> bytes:
        assert process.stdout
        with contextlib.suppress(asyncio.IncompleteReadError):
            (length,) = _LENGTH.unpack(await process.stdout.readexactly(_LENGTH.size))
            return await process.stdout.readexactly(length)
        whose = f"The process for this {self._purpose}"
        if await process.wait() < 0:
            raise UnavailableError(f"{whose} was killed, perhaps for memory.")
        raise RuntimeError(f"{whose} failed.")

    def _take_idle(self) -> Process | None:
        while self._idle:
            process, timer = self._idle.popitem()
            timer.cancel()
            if process.returncode is None:
                return process
        return None

    def _retire(self, process: Process) -> None:
        if timer := self._idle.pop(process, None):
            timer.cancel()
            _kill(process)


async def _send(process: Process, call: bytes, file: IO[bytes] | None) -> None:
    """Send as much as the child lives to take. If it has died, its reply will say how."""
    pipe = process.stdin
    assert pipe
    chunk = _LENGTH.pack(len(call)) + call
    if file is not None:
        chunk += _LENGTH.pack(file.seek(0, os.SEEK_END))
        file.seek(0)
    with contextlib.suppress(ConnectionError):
        while chunk and not pipe.is_closing():
            pipe.write(chunk)
            await pipe.drain()
            chunk = b"" if file is None else file.read(_CHUNK)


def _kill(process: Process) -> None:
    with contextlib.suppress(ProcessLookupError):
        process.kill()


def _serve(calls: IO[bytes], replies: IO[bytes]) -> None:
    def message() -> bytes:
        length = calls.read(_LENGTH.size)
        return length and calls.read(*_LENGTH.unpack(length))

    while call := message():
        function, arguments, has_file = pickle.loads(call)
        try:
            reply = pickle.dumps((function(*[message()] if has_file else (), *arguments), ()))
        except RequestError as refusal:
            reply = pickle.dumps((None, refusal.errors))
        replies.writelines((_LENGTH.pack(len(reply)), reply))
        replies.flush()


if __name__ == "__main__" and die_with_parent(int(sys.argv[2])):
    gc.set_threshold(100_000)  # or it would walk a growing book again and again
    try:
        _serve(sys.stdin.buffer, sys.stdout.buffer)
    except Exception:
        log_exception("child_failed", purpose=sys.argv[1])
        sys.exit(1)
