"""What every call passes on its way to a route, outermost first.

These are plain ASGI classes, since Starlette's `BaseHTTPMiddleware` would halve the throughput.
"""

import asyncio
import hashlib
import hmac
import logging
import random
import re
import time
from collections.abc import Iterable

from starlette.middleware import Middleware
from starlette.middleware.cors import CORSMiddleware
from starlette.requests import Request
from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.http.problems import explain, problem_response
from app.http.state import Call, Service
from workers.logs import log

_REQUEST_ID = re.compile(rb"[\w.:/+=-]{1,128}")
_EXPOSED_HEADERS = (
    "Content-Disposition",
    "Location",
    "Retry-After",
    "WWW-Authenticate",
    "X-Assumed-Encoding",
    "X-Request-ID",
)


def middleware_for(service: Service) -> list[Middleware]:
    """CORS stands outside the rest, so that a preflight needs no key and errors can be read."""
    settings, stack = service.settings, []
    if settings.cors_origin:
        cors = Middleware(
            CORSMiddleware,
            allow_origins=settings.cors_origin,
            allow_methods=("GET", "HEAD", "POST", "DELETE"),
            allow_headers=("*",),
            expose_headers=_EXPOSED_HEADERS,
        )
        stack.append(cors)
    if settings.root_path:
        stack.append(Middleware(RootPathMiddleware, settings.root_path))
    stack.append(Middleware(CallMiddleware, service))
    if settings.keys:
        stack.append(Middleware(ApiKeyMiddleware, settings.keys))
    return stack


class RootPathMiddleware:
    """Serve under a prefix, whether or not the proxy strips it.

    ASGI has the path include the root path, and Starlette's static files rely on that.
    """

    def __init__(self, app: ASGIApp, root_path: str) -> None:
        self._app, self._root = app, root_path

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app, root = self._app, self._root
        if scope["type"] == "http":
            scope["root_path"] = root
            if scope["path"] == root:  # the page's relative links need the slash
                query = scope["query_string"].decode("latin-1")
                app = RedirectResponse(f"{root}/?{query}" if query else f"{root}/")
            elif not scope["path"].startswith(f"{root}/"):
                scope["path"] = root + scope["path"]
        await app(scope, receive, send)


class CallMiddleware:
    """Give each call its `Call` and its request id, and then its metrics and its log line."""

    def __init__(self, app: ASGIApp, service: Service) -> None:
        self._app, self._service = app, service
        self._ended: list[tuple[Scope, Call, int, float]] = []

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        call = Call(self._service, _request_id(scope), time.monotonic())
        scope["call"], status = call, 0

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                request_id = (b"x-request-id", call.request_id.encode())
                message["headers"] = [*message.get("headers", ()), request_id]
            await send(message)

        try:
            await self._app(scope, receive, send_with_id)
        except Exception as error:
            # Left to Starlette, the 500 would have no request id and no CORS headers.
            response = await explain(Request(scope), error)
            if status:
                raise
            await response(scope, receive, send_with_id)
        finally:
            if not self._ended:
                asyncio.get_running_loop().call_soon(self._record)
            self._ended.append((scope, call, status or 500, time.monotonic() - call.started))

    def _record(self) -> None:
        """The calls of one turn of the loop together, which takes half the time of one by one.

        Routes go by their template: a client's own text makes no label and no line.
        """
        ended, self._ended, metrics = self._ended, [], self._service.metrics
        for scope, call, status, seconds in ended:
            route = getattr(scope.get("route"), "path", "other")
            metrics.requests(route, status).inc()
            metrics.latency(route, call.method, call.covenant).observe(seconds)
            log(
                "request",
                logging.INFO if _is_api(scope) else logging.DEBUG,
                request_id=call.request_id,
                verb=scope["method"],
                route=route,
                status=status,
                seconds=round(seconds, 6),
                job_id=call.job_id,
            )


class ApiKeyMiddleware:
    """Refuse whatever is under /v1, route or not, without one of the keys."""

    def __init__(self, app: ASGIApp, keys: Iterable[str]) -> None:
        self._app, self._digests = app, [_digest(key.encode()) for key in keys]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app = self._app
        if scope["type"] == "http" and _is_api(scope):
            if owner := self._owner(_header(scope, b"authorization")):
                scope["call"].owner = owner
            else:
                detail = "Send a valid API key as `Authorization: Bearer KEY`."
                app = problem_response(401, detail, {"WWW-Authenticate": "Bearer"})
        await app(scope, receive, send)

    def _owner(self, authorization: bytes) -> str | None:
        """A name for the caller's key that does not give it away, if the key is valid."""
        scheme, _, key = authorization.partition(b" ")
        offered = _digest(key.strip())
        # Digests are of one length, and all are compared: the time taken tells nothing.
        matches = sum(hmac.compare_digest(offered, digest) for digest in self._digests)
        return f"key:{offered.hex()[:16]}" if matches and scheme.lower() == b"bearer" else None


def _is_api(scope: Scope) -> bool:
    """Whether the path that the router will match is under /v1."""
    path: str = scope["path"]
    root = scope.get("root_path", "")
    return path.startswith(f"{root}/v1" if path.startswith(f"{root}/") else "/v1")


def _header(scope: Scope, name: bytes) -> bytes:
    headers: dict[bytes, bytes] = dict(scope["headers"])
    return headers.get(name, b"")


def _digest(key: bytes) -> bytes:
    return hashlib.sha256(key).digest()


def _request_id(scope: Scope) -> str:
    offered = _header(scope, b"x-request-id")
    if offered and _REQUEST_ID.fullmatch(offered):
        return offered.decode()
    return f"{random.getrandbits(64):016x}"
