"""Turn an upload into a job's request, without holding up the API's other calls.

Reading a book is pure Python, which a thread could do only in turns with the event loop. So all but
the smallest wait in a temporary file for a process of their own, which also returns their memory.
"""

import asyncio
import contextlib
import os
import tempfile
from collections.abc import AsyncIterator, Callable, Iterator
from typing import IO, NamedTuple

from app.http import upload_process
from app.http.upload_process import ReadBook, UploadOutcome, UploadRequest
from app.processes import start_module
from app.settings import Limits, Settings
from app.tables.sheets import XLSX
from engine.spec.problems import RequestError
from workers.store.connection import UnavailableError
from workers.store.job_store import JobStore, QueueFullError

_SMALL = 2**15  # bytes of JSON or CSV that a thread reads in a few hundredths of a second
_LARGE = 2**20  # bytes that take seconds to read, and are not worth it if the queue is full
_READERS = 2

UploadReader = Callable[[bytes, UploadRequest], ReadBook]


class Upload(NamedTuple):
    """A body that is still arriving, and what its call says of how to read it."""

    chunks: AsyncIterator[bytes]
    content_type: str
    query: list[tuple[str, str]]


class BookUploads:
    def __init__(self, settings: Settings, store: JobStore) -> None:
        self._settings, self._store = settings, store
        self._limits = Limits(**settings.model_dump(include=set(Limits.model_fields)))
        self._readers = asyncio.Semaphore(_READERS)
        self._large_uploads = 0
        self.writing = asyncio.Lock()  # held while a large workbook is written

    async def read(
        self,
        upload: Upload,
        *,
        reader: UploadReader = upload_process.read_upload,
        small: int = _SMALL,
    ) -> ReadBook:
        """Raises RequestError, QueueFullError or one of `connection.AWAY`.

        `reader` is a module's own function. A thread runs it on fewer than `small` bytes.
        """
        name = f"{reader.__module__}:{reader.__name__}"
        request = UploadRequest(
            content_type=upload.content_type, query=upload.query, limits=self._limits, reader=name
        )
        try:
            with tempfile.SpooledTemporaryFile(_SMALL) as file, contextlib.ExitStack() as held:
                async for chunk in upload.chunks:
                    if file.tell() <= _LARGE < file.tell() + len(chunk):
                        held.enter_context(self._counted_as_large())
                        await asyncio.to_thread(self._store.require_place, self._settings.max_queue)
                    file.write(chunk)
                return await self._read(file, request, reader, small)
        except OSError as error:
            raise UnavailableError(f"The book cannot be read for now: {error.strerror}.") from None

    @contextlib.contextmanager
    def _counted_as_large(self) -> Iterator[None]:
        if self._large_uploads >= (most := self._settings.max_book_uploads):
            limit = f"the limit, max_book_uploads, is {most}"
            raise QueueFullError(f"Too many large books are being read: {limit}.")
        self._large_uploads += 1
        try:
            yield
        finally:
            self._large_uploads -= 1

    async def _read(
        self, file: IO[bytes], request: UploadRequest, reader: UploadReader, small: int
    ) -> ReadBook:
        file.seek(0)
        start = file.read(small)
        if len(start) < small and XLSX not in start:  # a small workbook may unpack to a large one
            return await asyncio.to_thread(reader, start, request)
        async with self._readers:
            outcome = await _read_apart(file, request)
        if outcome.book is None:
            raise RequestError(*outcome.errors)
        return outcome.book


async def _read_apart(file: IO[bytes], request: UploadRequest) -> UploadOutcome:
    descriptor = file.fileno()
    file.flush()
    os.lseek(descriptor, 0, os.SEEK_SET)
    process = await start_module(upload_process, request.model_dump_json(), stdin=descriptor)
    try:
        output, _ = await process.communicate()
    finally:
        with contextlib.suppress(ProcessLookupError):
            process.kill()
    if process.returncode and process.returncode < 0:
        raise UnavailableError("The process that read the book was killed, perhaps for memory.")
    if process.returncode:
        raise RuntimeError("the process that read the book failed")
    return UploadOutcome.model_validate_json(output)
