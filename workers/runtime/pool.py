"""The workers of one machine: load the kernels once, fork, restart and keep the jobs moving."""

import contextlib
import gc
import importlib
import logging
import pkgutil
import time
import uuid
from typing import Any

import engine
from engine.planning import warm_up
from engine.version import FINGERPRINT
from workers.runtime.keeper import sweep
from workers.runtime.logs import log
from workers.runtime.supervisor import Child, Supervisor
from workers.runtime.worker import work
from workers.settings import WorkerSettings
from workers.store import keys
from workers.store.connection import AWAY
from workers.store.heartbeats import strike_off
from workers.store.job_store import JobStore

_SWEEP_SECONDS = 1.0


class _Worker(Child):
    """Has a new name at each start, so that what its last life held is seen to be lost."""

    def __init__(self, settings: WorkerSettings, departed: list[str]) -> None:
        super().__init__("bondbridge worker", lambda: work(self._name, settings))
        self._name, self._departed = "", departed

    def start(self) -> None:
        self._name = keys.place(FINGERPRINT, uuid.uuid4().hex[:12])
        super().start()

    def reap(self, *, block: bool = False) -> int | None:
        code = super().reap(block=block)
        if code is not None:
            self._departed.append(self._name)
        return code


def run_pool(settings: WorkerSettings) -> None:
    """Serve until SIGTERM or Ctrl-C."""
    log("kernels_loading", note="the first start compiles them, which can take a minute")
    warm_up()
    _import_everything()
    gc.freeze()  # the collector then leaves the pages shared with the workers alone
    store, departed = JobStore(settings), list[str]()
    with Supervisor(settings.drain_seconds) as supervisor:
        supervisor.add(*(_Worker(settings, departed) for _ in range(settings.workers)))
        checked, next_sweep = False, 0.0
        while supervisor.tick():
            if not departed and time.monotonic() < next_sweep:
                continue
            with contextlib.suppress(*AWAY):
                while departed:
                    strike_off(store.redis, departed.pop())
                sweep(store)
                checked = checked or _check_durability(store)
            next_sweep = time.monotonic() + _SWEEP_SECONDS


def _import_everything() -> None:
    """What is imported late, for the command line's sake, would delay each worker's first job."""
    for module in pkgutil.walk_packages(engine.__path__, "engine."):
        importlib.import_module(module.name)
    importlib.import_module("workers.jobs.books")


def _check_durability(store: JobStore) -> bool:
    """Warn of a Redis that may lose accepted jobs."""
    info: Any = store.redis.info()
    if info.get("maxmemory") and info.get("maxmemory_policy") != "noeviction":
        log("redis_may_lose_jobs", logging.WARNING, cure="set maxmemory-policy noeviction")
    if not info.get("aof_enabled"):
        log("redis_may_lose_jobs", logging.WARNING, cure="set appendonly yes, appendfsync always")
    return True
