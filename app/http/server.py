"""The API process: uvicorn in front of the gateway and the routes."""

import asyncio
import contextlib
import gc
import socket
import sys

import uvicorn

from app.http.api import create_api
from app.http.gateway import Gateway
from app.http.protocol import Http11Protocol
from app.http.routes.computations import EXAMPLES, OPERATIONS, router
from app.http.state import Service
from app.settings import Settings
from engine.parameters.tools import TOOLS
from engine.planning import REQUESTS, plan
from engine.spec.parsing import parse

_KEEP_ALIVE_SECONDS = 75  # longer than the idle time of common proxies and clients
_SWITCH_SECONDS = 0.0005  # how long a thread's formula may keep the event loop waiting


class _Server(uvicorn.Server):
    def __init__(self, service: Service) -> None:
        settings, self._watch = service.settings, service.watch
        config = uvicorn.Config(
            Gateway(create_api(), service, router.routes),
            host=settings.host,
            port=settings.port,
            http=Http11Protocol,
            ws="none",
            lifespan="off",
            log_config=None,
            access_log=False,
            proxy_headers=False,
            server_header=False,
            timeout_keep_alive=_KEEP_ALIVE_SECONDS,
            timeout_graceful_shutdown=int(settings.drain_seconds / 2),
        )
        super().__init__(config)

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        self._listener = asyncio.create_task(self._watch.listen())
        await super().startup(sockets)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._watch.stop_waiting()
        await super().shutdown(sockets)
        self._listener.cancel()


def run_api(settings: Settings) -> None:
    """Serve until SIGTERM."""
    server = _Server(Service(settings))
    _rehearse()
    gc.freeze()
    sys.setswitchinterval(_SWITCH_SECONDS)
    with contextlib.suppress(KeyboardInterrupt):
        server.run()


def _rehearse() -> None:
    """Plan the documented examples, so that no request waits for the engine's late imports."""
    for kind, model in REQUESTS.items():
        for example in EXAMPLES.get(OPERATIONS[kind][0], {}).values():
            plan(parse(model, example["value"]))
    for name, tool in TOOLS.items():
        for example in EXAMPLES[f"/v1/parameters/{name}"].values():
            tool.function(parse(tool.request, example["value"]))
