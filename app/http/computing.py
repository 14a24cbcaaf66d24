"""Compute one request in the call, in a thread of the API or in a child process."""

from typing import NamedTuple

from engine.planning import AnyRequest, plan
from engine.spec.base import Spec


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
