"""Read a request's body ourselves: within a limit, as JSON whatever its Content-Type."""

import inspect
import math
from collections.abc import AsyncIterator, Callable, Coroutine
from typing import Any

from fastapi import HTTPException, Request, Response
from fastapi.routing import APIRoute
from starlette.requests import ClientDisconnect

from app.decoding import decode_json, validated
from app.http.envelope import MAX_WAIT
from app.http.state import call_of
from engine.spec.problems import refuse


async def body_chunks(request: Request, limit: int, limit_name: str) -> AsyncIterator[bytes]:
    """The body as it arrives, or a 413 that names the limit as soon as it is known to be past."""
    _check_size(int(request.headers.get("content-length", 0)), limit, limit_name)
    size = 0
    async for chunk in request.stream():
        size += len(chunk)
        _check_size(size, limit, limit_name)
        yield chunk


async def read_body(request: Request, limit: int, limit_name: str) -> bytes:
    """The same in one piece, without the generators, which cost as much as validation does."""
    _check_size(int(request.headers.get("content-length", 0)), limit, limit_name)
    body = bytearray()
    while True:
        message = await request.receive()
        if message["type"] == "http.disconnect":
            raise ClientDisconnect
        body += message.get("body", b"")
        _check_size(len(body), limit, limit_name)
        if not message.get("more_body"):
            return bytes(body)


def _check_size(size: int, limit: int, limit_name: str) -> None:
    if size > limit:
        raise HTTPException(413, f"The body is too large: the limit, {limit_name}, is {limit}.")


class JsonRoute(APIRoute):
    """A route whose endpoint takes `request`, `body` and perhaps `wait`.

    FastAPI documents it from that signature as usual, but the arguments are filled in here, so
    that every refusal names its field and a closed form is not slowed by dependency injection.
    """

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        endpoint = self.endpoint
        parameters = inspect.signature(endpoint).parameters
        model, waits = parameters["body"].annotation, "wait" in parameters

        async def handle(request: Request) -> Response:
            settings = call_of(request).service.settings
            raw = await read_body(request, settings.max_body_bytes, "max_body_bytes")
            body = validated(model, decode_json(raw, settings), settings)
            response: Response = await endpoint(request, body, *[wait_of(request)] * waits)
            return response

        return handle


def wait_of(request: Request) -> float:
    if not request.scope["query_string"]:
        return 0.0
    try:
        seconds = float(request.query_params.get("wait", 0))
    except ValueError:
        seconds = math.nan
    if not 0 <= seconds <= MAX_WAIT:
        raise refuse("wait", f"must be a number of seconds from 0 to {MAX_WAIT}")
    return seconds
