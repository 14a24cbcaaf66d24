"""Dependencies that read a request's body, within its limit and whatever its Content-Type.

FastAPI's own body parameter wants a JSON Content-Type, keeps the last of a repeated key, and holds
an upload in memory. `app.http.contract` documents these as it would have documented that.
"""

from collections.abc import AsyncIterator
from dataclasses import dataclass
from typing import Generic, TypeVar

from fastapi import HTTPException, Request

from app.decoding import decode_request
from app.http.state import call_of
from app.http.uploads import Upload
from engine.spec.base import Spec

S = TypeVar("S", bound=Spec)


@dataclass(frozen=True)
class JsonBody(Generic[S]):
    """The body as a valid `model`, within the limits."""

    model: type[S]

    async def __call__(self, request: Request) -> S:
        settings = call_of(request).service.settings
        limit = settings.max_body_bytes
        if 0 < _declared_size(request) <= limit:  # the usual case, and the quicker
            body = await request.body()
            _check_size(len(body), limit, "max_body_bytes")
        else:
            body = b"".join([part async for part in body_chunks(request, limit, "max_body_bytes")])
        return decode_request(self.model, body, settings)


@dataclass(frozen=True)
class FileOrJsonBody:
    """A body, not yet read, that is a CSV or xlsx file or a `model` in JSON."""

    model: type[Spec]

    async def __call__(self, request: Request) -> Upload:
        limit = call_of(request).service.settings.max_book_bytes
        return Upload(
            request,
            body_chunks(request, limit, "max_book_bytes"),
            request.headers.get("content-type", "")[:1000],
            [(name, text) for name, text in request.query_params.multi_items() if name != "wait"],
        )


async def body_chunks(request: Request, limit: int, limit_name: str) -> AsyncIterator[bytes]:
    """The body as it arrives, or a 413 that names the limit as soon as it is known to be past."""
    _check_size(_declared_size(request), limit, limit_name)
    size = 0
    async for chunk in request.stream():
        size += len(chunk)
        _check_size(size, limit, limit_name)
        yield chunk


def _declared_size(request: Request) -> int:
    return int(request.headers.get("content-length", 0))


def _check_size(size: int, limit: int, limit_name: str) -> None:
    if size > limit:
        raise HTTPException(413, f"The body is too large: the limit, {limit_name}, is {limit}.")
