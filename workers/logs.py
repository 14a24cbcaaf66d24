"""Structured logs: one JSON object a line on standard error.

Each line is a single write, so the lines of several processes do not mix. The project's own lines
skip `logging`, whose records cost as much as a closed-form price.
"""

import contextlib
import logging
import os
import traceback
from datetime import UTC, datetime

from pydantic_core import to_json

_root = logging.getLogger()


def log(event: str, level: int = logging.INFO, **fields: object) -> None:
    if level < _root.level:
        return
    line = {
        "time": datetime.now(UTC),
        "level": logging.getLevelName(level).lower(),
        "event": event,
        "pid": os.getpid(),
        **fields,
    }
    with contextlib.suppress(OSError):  # a closed or full log must not stop the service
        os.write(2, to_json(line, fallback=str) + b"\n")


def log_exception(event: str, **fields: object) -> None:
    log(event, logging.ERROR, traceback=_printable(traceback.format_exc()), **fields)


def configure_logs(level: str) -> None:
    """Set the least level, and send the libraries' warnings the same way."""
    logging.basicConfig(level=level.upper(), handlers=[_Relay(logging.WARNING)], force=True)
    logging.captureWarnings(True)


class _Relay(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        message = _printable(logging.Formatter().format(record))
        log("library", record.levelno, logger=record.name, message=message)


def _printable(text: str) -> str:
    return text.encode(errors="replace").decode()
