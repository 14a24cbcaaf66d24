"""Every error as RFC 9457 `application/problem+json`."""

import logging
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from app.http.waits import BAD_WAIT
from app.tables.options import TableOptions, options_of
from engine.spec.problems import FieldError, Problem, RequestError
from workers.logs import log, log_exception
from workers.store.connection import AWAY, UnavailableError
from workers.store.job_store import QueueFullError
from workers.store.large_writes import WriteTooLargeError

MEDIA_TYPE = "application/problem+json"
EXPECTED = (
    RequestError,
    RequestValidationError,
    HTTPException,
    ClientDisconnect,
    QueueFullError,
    WriteTooLargeError,
    *AWAY,
)
_RETRY_SOON = {"Retry-After": "2"}
_REDIS_AWAY = "Redis is unreachable or full, so jobs cannot be served. Formulas still answer."
_POST_AGAIN = (
    "The job may have been stored all the same. Posting it again is safe: "
    "equal requests share one job."
)
_MEANINGS = {
    401: "API keys are on, and the call has no valid one.",
    404: "No such job: the id is unknown or has expired.",
    409: "The job has not finished.",
    413: "The body is larger than the limit, or than Redis can store.",
    422: "The request is invalid or past a limit; `errors` names the fields.",
    429: "The queue is full; try again after `Retry-After` seconds.",
    503: "Redis is away or full; try again after `Retry-After` seconds. "
    "A job may have been stored all the same, and posting it again is safe.",
}


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """The `responses` of a route that may answer with these problems."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": _MEANINGS[status], "content": content} for status in statuses}


def problem_response(
    status: int, detail: str, headers: Mapping[str, str] | None = None
) -> Response:
    return _respond(Problem(title=HTTPStatus(status).phrase, status=status, detail=detail), headers)


async def explain(request: Request, error: Exception) -> Response:
    """The response to any exception."""
    if isinstance(error, RequestValidationError):
        error = RequestError(*_parameter_errors(request, error))
    if isinstance(error, RequestError):
        return _respond(error.problem)
    if isinstance(error, HTTPException):
        return problem_response(error.status_code, error.detail, error.headers)
    if isinstance(error, ClientDisconnect):
        return problem_response(400, "The connection closed before the call was answered.")
    if isinstance(error, QueueFullError):
        return problem_response(429, str(error), _RETRY_SOON)
    if isinstance(error, WriteTooLargeError):
        return problem_response(413, str(error))
    request_id = request.scope["call"].request_id
    if isinstance(error, AWAY):
        log("unavailable", logging.WARNING, request_id=request_id, reason=str(error))
        detail = str(error) if isinstance(error, UnavailableError) else _REDIS_AWAY
        if request.method == "POST" and not isinstance(error, UnavailableError):
            detail = f"{detail} {_POST_AGAIN}"
        return problem_response(503, detail, _RETRY_SOON)
    log_exception("request_failed", request_id=request_id)
    return problem_response(500, f"This is a fault of the service, logged under {request_id}.")


def _respond(problem: Problem, headers: Mapping[str, str] | None = None) -> Response:
    return Response(problem.model_dump_json(), problem.status, headers, MEDIA_TYPE)


def _parameter_errors(request: Request, error: RequestValidationError) -> Sequence[FieldError]:
    """In the words of a body's errors, where the route takes its query as one model."""
    for parameter in request.scope["route"].dependant.query_params:
        model = parameter.field_info.annotation
        if isinstance(model, type) and issubclass(model, TableOptions):
            try:
                options_of(model, request.query_params.multi_items())
            except RequestError as refusal:
                return refusal.errors
    causes = {".".join(map(str, detail["loc"][1:])): detail["msg"] for detail in error.errors()}
    return [FieldError(field=f, message=BAD_WAIT if f == "wait" else m) for f, m in causes.items()]
