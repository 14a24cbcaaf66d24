"""The workers of one machine: load the kernels once, fork, and restart whichever ends."""

import uuid

from workers.jobs.process import this_process
from workers.runtime.maintenance import Maintenance
from workers.runtime.supervisor import Child, Supervisor
from workers.runtime.worker import SliceWorker
from workers.settings import WorkerSettings
from workers.store.queues import rq_name


class _WorkerChild(Child):
    """Has a new name at each start, so that the slice that it held is seen to be lost."""

    def __init__(self, settings: WorkerSettings, maintenance: Maintenance) -> None:
        super().__init__("bondbridge worker", lambda: SliceWorker(self._name, settings).serve())
        self._name, self._maintenance = "", maintenance

    def start(self) -> None:
        self._name = rq_name(uuid.uuid4().hex[:12])
        super().start()

    def reap(self, *, block: bool = False) -> int | None:
        code = super().reap(block=block)
        if code is not None:
            self._maintenance.ended_workers.append(self._name)
        return code


def run_pool(settings: WorkerSettings) -> None:
    """Serve until SIGTERM or Ctrl-C."""
    this_process.prepare(settings)
    maintenance = Maintenance(this_process.store)
    with Supervisor(settings.drain_seconds) as supervisor:
        supervisor.add(*(_WorkerChild(settings, maintenance) for _ in range(settings.workers)))
        while supervisor.tick():
            maintenance.run_if_due()
