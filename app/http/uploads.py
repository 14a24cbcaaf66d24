"""Turn an upload into a job's request, without holding up the API's other calls.

Reading a book is pure Python, which a thread could do only in turns with the event loop. So all but
the smallest wait in a temporary file for a child process. A large one has a process of its own,
which returns its memory as it ends.
"""

import asyncio
import contextlib
import tempfile
from collections.abc import AsyncIterator, Callable, Iterator
from typing import IO, NamedTuple

from fastapi import Request

from app.http.disconnects import while_connected
from app.http.upload_readers import ReadUpload, UploadTerms
from app.processes import Processes
from app.settings import Limits, Settings
from app.tables.sheets import XLSX
from app.threads import Threads
from workers.store.connection import UnavailableError
from workers.store.job_store import JobStore, QueueFullError

_SMALL = 2**15  # bytes of JSON or CSV that a thread reads in a few hundredths of a second
_LARGE = 2**20  # bytes that take seconds to read, and are not worth it if the queue is full
_READERS = 2  # of each size
_IDLE_SECONDS = 60

UploadReader = Callable[[bytes, UploadTerms], ReadUpload]


class Upload(NamedTuple):
    """A body that is still arriving, and what its call says of how to read it."""

    request: Request
    chunks: AsyncIterator[bytes]
    content_type: str
    query: list[tuple[str, str]]


class Uploads:
    """The uploads that one API process is receiving or reading."""

    def __init__(self, settings: Settings, store: JobStore) -> None:
        self._settings, self._store = settings, store
        self._limits = Limits(**settings.model_dump(include=set(Limits.model_fields)))
        self.threads = Threads("upload", _READERS)
        self._medium = Processes("upload", _READERS, _IDLE_SECONDS)
        self._large = Processes("upload", _READERS, idle_seconds=0)
        self._large_uploads = 0

    async def read(self, upload: Upload, reader: UploadReader, small: int = _SMALL) -> ReadUpload:
        """What `reader` makes of the upload: in a thread, if it has fewer than `small` bytes.

        Raises RequestError, QueueFullError, ClientDisconnect or one of `connection.AWAY`.
        """
        terms = UploadTerms(upload.content_type, upload.query, self._limits)
        try:
            with tempfile.SpooledTemporaryFile(_SMALL) as file, contextlib.ExitStack() as held:
                async for chunk in upload.chunks:
                    if file.tell() <= _LARGE < file.tell() + len(chunk):
                        held.enter_context(self._counted_as_large())
                        await asyncio.to_thread(self._store.require_place, self._settings.max_queue)
                    file.write(chunk)
                return await while_connected(upload.request, self._read(file, terms, reader, small))
        except OSError as error:
            raise UnavailableError(
                f"The upload cannot be read for now: {error.strerror}."
            ) from None

    async def close(self) -> None:
        await self._medium.close()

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
        self, file: IO[bytes], terms: UploadTerms, reader: UploadReader, small: int
    ) -> ReadUpload:
        size = file.tell()
        file.seek(0)
        # A small workbook may unpack to a large one.
        if size < small and XLSX not in (body := file.read()):
            return await self.threads.call(reader, body, terms)
        processes = self._medium if size <= _LARGE else self._large
        return await processes.call(reader, terms, file=file)
