"""Compute one request in the call, in this process or, as a program, in a child of it.

The program answers each `Question`, a line of JSON on standard input, with a line of `Reply`.
"""

import sys
from typing import Any, NamedTuple

from pydantic import TypeAdapter

from engine.planning import REQUESTS, AnyRequest, plan
from engine.spec.base import Spec
from engine.spec.parsing import parse
from engine.spec.problems import FieldError, RequestError
from workers.logs import log_exception
from workers.runtime.supervisor import die_with_parent


class InCallResult(NamedTuple):
    """A result, as the API needs it."""

    json: bytes
    by_solver: bool
    seconds: float  # of computing


def compute(request: AnyRequest, max_work: float) -> InCallResult | None:
    """None if the request takes a job. Raises RequestError."""
    result = plan(request, max_work=max_work)
    if not isinstance(result, Spec):
        return None
    text = result.__pydantic_serializer__.to_json(result)
    by_solver = getattr(result, "paths", None) == 0
    return InCallResult(text, by_solver, getattr(result, "elapsed_seconds", 0.0))


class Question(NamedTuple):
    kind: str
    request: dict[str, Any]
    max_work: float


class Reply(NamedTuple):
    computed: InCallResult | None
    errors: tuple[FieldError, ...] = ()


QUESTION, REPLY = TypeAdapter(Question), TypeAdapter(Reply)


def _serve() -> None:
    for line in sys.stdin.buffer:
        kind, fields, max_work = QUESTION.validate_json(line)
        try:
            reply = Reply(compute(parse(REQUESTS[kind], fields), max_work))
        except RequestError as refusal:
            reply = Reply(None, refusal.errors)
        sys.stdout.buffer.write(REPLY.dump_json(reply) + b"\n")
        sys.stdout.buffer.flush()


if __name__ == "__main__" and die_with_parent(int(sys.argv[1])):
    try:
        _serve()
    except Exception:
        log_exception("formula_failed")
        sys.exit(1)
