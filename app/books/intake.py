"""Turn an upload into a job's order, without holding up the API's other calls.

Reading a book is pure Python, which a thread could do only in turns with the event loop. So all but
the smallest are read by this module run as a process of its own, which also returns their memory.
"""

import asyncio
import contextlib
import gc
import os
import sys
from typing import IO, NamedTuple

from pydantic import BaseModel, ConfigDict

from app.books.multipart import unpack
from app.books.reading import XLSX, read_book
from app.settings import Limits
from app.tables.cells import Spelling
from engine.spec.problems import FieldError, RequestError
from workers.connection import UnavailableError
from workers.logs import log_exception
from workers.portfolio_records import order_of
from workers.records import Order
from workers.supervisor import die_with_parent

SMALL = 2**15
"""Bytes of JSON or CSV that a thread reads in a few hundredths of a second."""


class Terms(BaseModel):
    """How to read an upload."""

    content_type: str
    spelling: Spelling
    limits: Limits


class Intake(NamedTuple):
    order: Order
    assumed_encoding: str | None


class _Report(BaseModel):
    """What the reading process prints."""

    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64")

    intake: Intake | None = None
    errors: tuple[FieldError, ...] = ()


async def take_in(upload: IO[bytes], terms: Terms, readers: asyncio.Semaphore) -> Intake:
    """Raises RequestError. `readers` bounds the processes that read at once."""
    upload.seek(0)
    start = upload.read(SMALL)
    if len(start) < SMALL and XLSX not in start:  # a small workbook may unpack to a large one
        return await asyncio.to_thread(_read, start, terms)
    async with readers:
        report = await _read_apart(upload, terms)
    if report.intake is None:
        raise RequestError(*report.errors)
    return report.intake


def _read(upload: bytes, terms: Terms) -> Intake:
    body, spelling, charset = unpack(upload, terms.content_type, terms.spelling)
    book, assumed = read_book(body, spelling, terms.limits, charset)
    return Intake(order_of(book), assumed)


async def _read_apart(upload: IO[bytes], terms: Terms) -> _Report:
    descriptor = upload.fileno()
    upload.flush()
    os.lseek(descriptor, 0, os.SEEK_SET)
    # The same packages as this process has, however it came by them.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", __name__, terms.model_dump_json(), str(os.getpid())),
        stdin=descriptor,
        stdout=asyncio.subprocess.PIPE,
        env=environment,
    )
    try:
        output, _ = await process.communicate()
    finally:
        with contextlib.suppress(ProcessLookupError):
            process.kill()
    if process.returncode and process.returncode < 0:
        raise UnavailableError("The process that read the book was killed, perhaps for memory.")
    if process.returncode:
        raise RuntimeError("the process that read the book failed")
    return _Report.model_validate_json(output)


def _main(terms: str, parent: str) -> None:
    if not die_with_parent(int(parent)):
        return
    gc.set_threshold(100_000)  # or it would walk the growing book again and again
    try:
        report = _Report(intake=_read(sys.stdin.buffer.read(), Terms.model_validate_json(terms)))
    except RequestError as error:
        report = _Report(errors=error.errors)
    except Exception:
        log_exception("book_unread")
        sys.exit(1)
    sys.stdout.write(report.model_dump_json())


if __name__ == "__main__":
    _main(*sys.argv[1:])
