"""Settings for RQ's own commands, taken from the BONDBRIDGE_* variables.

BONDBRIDGE_REDIS_URL=redis://... rq worker -c workers.rq_settings --serializer json
"""

import logging
import os
import sys

import click
from pydantic import ValidationError
from rq.serializers import JSONSerializer, resolve_serializer
from rq.worker import BaseWorker

from workers.cores import use_one_thread
from workers.settings import WorkerSettings
from workers.store.permissions import why_unusable
from workers.store.queues import PRIORITIES, rq_name


def _from_environment() -> WorkerSettings:
    given = {
        name: os.environ.get(f"BONDBRIDGE_{name.upper()}") for name in WorkerSettings.model_fields
    }
    if not given["redis_url"]:
        sys.exit("Error: set BONDBRIDGE_REDIS_URL.")
    try:
        return WorkerSettings.model_validate({name: text for name, text in given.items() if text})
    except ValidationError as error:
        first = error.errors()[0]
        sys.exit(f"Error: BONDBRIDGE_{str(first['loc'][0]).upper()}: {first['msg']}")


def _prepare_worker(settings: WorkerSettings, serializer: str) -> None:
    """The worker forks for each slice, and a child that had to load the kernels would be slow."""
    if resolve_serializer(serializer) is not JSONSerializer:
        sys.exit("Error: give --serializer json.")
    if problem := why_unusable(settings.redis_url):
        sys.exit(f"Error: {problem}")
    # RQ may wait a minute for its command thread as it stops; the thread ends with the process.
    BaseWorker.unsubscribe = lambda self: None  # type: ignore[method-assign]
    if sys.platform == "darwin":  # setting the title of a forked process crashes it there
        BaseWorker.procline = lambda self, message: None  # type: ignore[method-assign]
    logging.getLogger().setLevel(settings.log_level.upper())  # for our lines among RQ's own
    use_one_thread()
    from workers.jobs.process import this_process  # late: numpy reads the number of threads once

    this_process.prepare(settings)


_settings = _from_environment()
_command = click.get_current_context(silent=True)
if _command is None:  # a program of the user's own, which may start a worker
    _prepare_worker(_settings, "json")
elif _command.info_name in ("worker", "worker-pool", "rqworker"):
    _prepare_worker(_settings, _command.params["serializer"])

REDIS_URL = _settings.redis_url
QUEUES = [rq_name(priority) for priority in PRIORITIES]
