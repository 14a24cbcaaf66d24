"""Compute one request in the call, in a thread of the API or in a child process."""

import signal
from typing import NamedTuple

from engine.planning import AnyRequest, plan
from engine.spec.base import Spec
from engine.time_limit import allowed_seconds, overrun


class InCallResult(NamedTuple):
    """A result, as the API needs it."""

    json: bytes
    by_solver: bool
    seconds: float  # of computing


def compute(request: AnyRequest, max_work: float) -> InCallResult | None:
    """The request's result, or None if it takes a job. Raises RequestError."""
    result = plan(request, max_work=max_work)
    if not isinstance(result, Spec):
        return None
    text = result.__pydantic_serializer__.to_json(result)
    by_solver = getattr(result, "paths", None) == 0
    return InCallResult(text, by_solver, getattr(result, "elapsed_seconds", 0.0))


class _OutOfTime(BaseException):
    """Passes the engine's own handlers, which may take a refusal for an absent figure."""


def compute_within_limit(request: AnyRequest, max_work: float) -> InCallResult | None:
    """The same for a child process, in which a timer holds it to `max_work`."""

    def stop(*_: object) -> None:
        raise _OutOfTime

    signal.signal(signal.SIGPROF, stop)
    try:
        signal.setitimer(signal.ITIMER_PROF, allowed_seconds(max_work))
        try:
            return compute(request, max_work)
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
    except _OutOfTime:
        raise overrun(max_work) from None
