"""Child processes for heavy formulas.

Threads share one interpreter, so a heavy formula in one would slow every other call, and could not
be stopped. A process has a low priority, is killed if its call is cancelled, and dies with the API.
"""

import asyncio
import contextlib
import os
from asyncio.subprocess import PIPE, Process

from app.http import computing
from app.http.computing import QUESTION, REPLY, InCallResult, Question
from app.processes import start_module
from engine.planning import AnyRequest
from engine.spec.problems import RequestError
from workers.store.connection import UnavailableError

# Beside a busy worker this leaves a quarter of a core; 19 would leave a seventieth.
_NICENESS = 5
_IDLE_SECONDS = 300
_LONGEST_LINE = 2**30


class FormulaProcesses:
    """At most `limit` processes, started when needed and ended when long idle."""

    def __init__(self, limit: int) -> None:
        self._places = asyncio.Semaphore(limit)
        self._idle: dict[Process, asyncio.TimerHandle] = {}

    async def compute(self, request: AnyRequest, max_work: float) -> InCallResult | None:
        """As `computing.compute`, once a process is free."""
        async with self._places:
            process = self._take_idle() or await _start()
            try:
                line = await _ask(process, Question(request.kind, request.canonical(), max_work))
            except BaseException:
                _kill(process)
                raise
            loop = asyncio.get_running_loop()
            self._idle[process] = loop.call_later(_IDLE_SECONDS, self._retire, process)
        reply = REPLY.validate_json(line)
        if reply.errors:
            raise RequestError(*reply.errors)
        return reply.computed

    async def close(self) -> None:
        for process in list(self._idle):
            self._retire(process)
            await process.wait()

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


async def _start() -> Process:
    try:
        process = await start_module(computing, stdin=PIPE, limit=_LONGEST_LINE)
    except OSError as error:
        raise UnavailableError(f"No process can be started for now: {error.strerror}.") from None
    with contextlib.suppress(OSError):
        os.setpriority(os.PRIO_PROCESS, process.pid, os.nice(0) + _NICENESS)
    return process


async def _ask(process: Process, question: Question) -> bytes:
    assert process.stdin and process.stdout
    process.stdin.write(QUESTION.dump_json(question) + b"\n")
    if (line := await process.stdout.readline()).endswith(b"\n"):
        return line
    if await process.wait() < 0:
        raise UnavailableError("The process that computed this was killed, perhaps for memory.")
    raise RuntimeError("the process that computed a formula failed")


def _kill(process: Process) -> None:
    with contextlib.suppress(ProcessLookupError):
        process.kill()
