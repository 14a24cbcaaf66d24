"""What every HTTP request passes: its id, its key, and then its metrics and its line in the log."""

import hashlib
import hmac
import logging
import random
import re
import time
from collections.abc import Iterable

from starlette.requests import Request
from starlette.routing import BaseRoute
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.http.problems import explain, problem_response
from app.http.routes.bodies import JsonRoute
from app.http.state import Call, Service
from workers.runtime.logs import log

_REQUEST_ID = re.compile(rb"[\w.:/+=-]{1,128}")
_ANYONE = "anyone"


class Gateway:
    """Plain ASGI, since Starlette's `BaseHTTPMiddleware` would halve the throughput."""

    def __init__(self, app: ASGIApp, service: Service, hot: Iterable[BaseRoute]) -> None:
        """A POST to a `hot` route skips FastAPI's middleware, which costs more than a formula."""
        self._app, self._service = app, service
        self._hot = {("POST", r.path): _directly(r) for r in hot if isinstance(r, JsonRoute)}
        self._digests = [_digest(key.encode()) for key in service.settings.keys]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        started, headers, status = time.perf_counter(), dict(scope["headers"]), 500
        call = scope["call"] = Call(self._service, _request_id(headers.get(b"x-request-id")))

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"].append((b"x-request-id", call.request_id.encode()))
            await send(message)

        app = self._hot.get((scope["method"], scope["path"]), self._app)
        guarded = scope["path"].startswith("/v1")
        if guarded:
            call.owner = self._owner(headers.get(b"authorization", b""))
            if not call.owner:
                detail = "Send a valid API key as `Authorization: Bearer KEY`."
                app = problem_response(401, detail, {"WWW-Authenticate": "Bearer"})
        try:
            await app(scope, receive, send_with_id)
        finally:
            self._record(scope, call, status, time.perf_counter() - started, guarded)

    def _owner(self, authorization: bytes) -> str:
        """A name for the caller's key that does not give it away, or "" if it is not valid."""
        if not self._digests:
            return _ANYONE
        scheme, _, key = authorization.partition(b" ")
        offered = _digest(key.strip())
        # Digests are of one length, and all are compared: the time taken tells nothing.
        matches = sum(hmac.compare_digest(offered, digest) for digest in self._digests)
        return f"key:{offered.hex()[:16]}" if matches and scheme.lower() == b"bearer" else ""

    def _record(self, scope: Scope, call: Call, status: int, seconds: float, guarded: bool) -> None:
        """Routes go by their template: a client's own text makes no label and no line."""
        route, metrics = getattr(scope.get("route"), "path", "other"), self._service.metrics
        metrics.requests(route, status).inc()
        metrics.latency(route, call.method, call.covenant).observe(seconds)
        log(
            "request",
            logging.INFO if guarded else logging.DEBUG,
            request_id=call.request_id,
            verb=scope["method"],
            route=route,
            status=status,
            seconds=round(seconds, 6),
            job_id=call.job_id,
        )


def _directly(route: JsonRoute) -> ASGIApp:
    handle = route.get_route_handler()

    async def app(scope: Scope, receive: Receive, send: Send) -> None:
        scope["route"], request = route, Request(scope, receive)
        try:
            response = await handle(request)
        except Exception as error:
            response = await explain(request, error)
        await response(scope, receive, send)

    return app


def _digest(key: bytes) -> bytes:
    return hashlib.sha256(key).digest()


def _request_id(offered: bytes | None) -> str:
    if offered and _REQUEST_ID.fullmatch(offered):
        return offered.decode()
    return f"{random.getrandbits(64):016x}"
