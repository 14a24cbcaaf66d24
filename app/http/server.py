"""The API process: uvicorn in front of the application."""

import contextlib
import gc
import socket
import sys

import uvicorn

from app.http.api import create_api
from app.http.contract import examples_of
from app.http.protocol import Http11Protocol
from app.settings import Settings
from engine.planning import cost_of, plan
from engine.spec.parsing import parse
from engine.spec.requests import PriceRequest

_KEEP_ALIVE_SECONDS = 75  # longer than the idle time of common proxies and clients
_SWITCH_SECONDS = 0.0005  # how long a thread's formula may keep the event loop waiting


class _Server(uvicorn.Server):
    def __init__(self, settings: Settings) -> None:
        api = create_api(settings)
        self._watch = api.state.service.watch
        config = uvicorn.Config(
            api,
            host=settings.host,
            port=settings.port,
            http=Http11Protocol,
            ws="none",
            lifespan="on",
            log_config=None,
            access_log=False,
            proxy_headers=False,
            server_header=False,
            timeout_keep_alive=_KEEP_ALIVE_SECONDS,
            timeout_graceful_shutdown=int(settings.drain_seconds / 2),
        )
        super().__init__(config)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._watch.stop_waiting()
        await super().shutdown(sockets)


def run_api(settings: Settings) -> None:
    """Serve until SIGTERM."""
    server = _Server(settings)
    _rehearse()
    gc.freeze()
    sys.setswitchinterval(_SWITCH_SECONDS)
    with contextlib.suppress(KeyboardInterrupt):
        server.run()


def _rehearse() -> None:
    """Plan the documented prices that run no kernel, so that none waits for late imports."""
    for example in examples_of("price_bond").values():
        request = parse(PriceRequest, example["value"])
        if not ((cost := cost_of(request)) and cost.kernels):
            plan(request)
