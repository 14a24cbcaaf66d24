"""`bondbridge serve`: start and supervise the API, the workers and the embedded server."""

import contextlib
import ipaddress
import os
import socket
from collections.abc import Callable
from functools import partial
from pathlib import Path

import click

from app.settings import Settings
from workers.runtime.embedded import embedded_server
from workers.runtime.maintenance import Maintenance
from workers.runtime.supervisor import Child, StartError, Supervisor
from workers.settings import WorkerSettings
from workers.store.connection import AWAY
from workers.store.job_store import JobStore
from workers.store.permissions import why_unusable
from workers.store.queues import live_workers


def serve(settings: Settings) -> None:
    """Run until SIGTERM or Ctrl-C. Raises StartError."""
    address = _check_address(settings)
    _check_redis(settings)
    settings = settings.model_copy(update={"port": address[1]})
    with contextlib.ExitStack() as stack:
        embedded = None
        if not settings.redis_url:
            folder = settings.data_dir or _default_folder(settings.port)
            embedded = stack.enter_context(
                embedded_server(folder, memory_mb=settings.embedded_memory_mb)
            )
            settings = settings.model_copy(update={"redis_url": embedded.url})
        supervisor = stack.enter_context(Supervisor(settings.drain_seconds))
        store = JobStore(settings)
        if embedded:
            supervisor.add(embedded.process)
            if not _await(supervisor, embedded.process, store.redis.ping):
                return
        api = Child("bondbridge api", partial(_run_api, settings))
        pool = Child("bondbridge worker pool", partial(_run_pool, settings))
        supervisor.add(api, *[pool] * bool(settings.workers))
        if not _await(supervisor, api, partial(_accepts, address)):
            return
        host = f"[{settings.host}]" if ":" in settings.host else settings.host
        click.echo(f"Listening on http://{host}:{settings.port} (try /docs; Ctrl-C stops)")
        if settings.workers and _await(supervisor, None, partial(live_workers, store.redis)):
            click.echo("Ready for simulations")
        maintenance = Maintenance(store)
        while supervisor.tick():
            if not settings.workers:  # the only workers may be RQ's own
                maintenance.run_if_due()


def run_workers(settings: WorkerSettings) -> None:
    """`bondbridge worker`: run until SIGTERM or Ctrl-C."""
    try:
        _check_redis(settings)
    except StartError as error:
        raise click.ClickException(str(error)) from None
    _run_pool(settings)


def _check_redis(settings: WorkerSettings) -> None:
    if reason := why_unusable(settings.redis_url):
        raise StartError(reason)


def _run_pool(settings: WorkerSettings) -> None:
    from workers.runtime.pool import run_pool  # late, so that the supervisor itself stays small

    run_pool(settings)


def _run_api(settings: Settings) -> None:
    from app.http.server import run_api

    run_api(settings)


def _await(supervisor: Supervisor, child: Child | None, is_up: Callable[[], object]) -> bool:
    """Supervise until `is_up`; False if told to stop first. `child` must not end meanwhile."""
    while supervisor.tick():
        with contextlib.suppress(OSError, *AWAY):
            if is_up():
                return True
        if child and child.exits:
            raise StartError(f"{child.title} ended as it started; the log above says why")
    return False


def _accepts(address: tuple[str, int]) -> bool:
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(address[0], address[0])
    with socket.create_connection((host, address[1]), timeout=1):
        return True


def _check_address(settings: Settings) -> tuple[str, int]:
    """The address to listen on, with port 0 resolved, provided that it is allowed and free."""
    try:
        found = socket.getaddrinfo(
            settings.host or None, settings.port, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE
        )
        local = all(ipaddress.ip_address(entry[4][0]).is_loopback for entry in found)
        if not (local or settings.keys or settings.allow_unauthenticated):
            raise StartError(
                f"{settings.host} is beyond loopback and there are no API keys: "
                "set BONDBRIDGE_API_KEYS, or pass --allow-unauthenticated"
            )
        family, *_, address = min(found, key=lambda entry: entry[0])  # IPv4 first
        with socket.socket(family) as trial:
            trial.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            trial.bind(address)
            host, port, *_ = trial.getsockname()
    except (OSError, UnicodeError) as error:
        raise StartError(f"cannot listen on {settings.host}:{settings.port}: {error}") from None
    return host, port


def _default_folder(port: int) -> Path:
    state = os.environ.get("XDG_STATE_HOME") or "~/.local/state"
    return Path(state, "bondbridge", str(port))
