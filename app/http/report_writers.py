"""Write a stored book as a report, in a thread if it is small and else in a child process.

A report is pure Python, and its time goes by its cells. So the size that counts is that of the
result's JSON, and not its number of positions.
"""

import json
import zlib
from collections.abc import Callable
from typing import TypeVar

from app.processes import LOW_PRIORITY, Processes
from app.reports.csv_report import csv_report
from app.threads import Threads
from workers.store.book_records import StoredResult

T = TypeVar("T")

# Bytes of JSON that make a workbook in some hundredths of a second, and in some seconds.
_SMALL, _LARGE = 2**16, 2**23
_IDLE_SECONDS = 60


def write_csv(stored: StoredResult) -> list[bytes]:
    """The table in compressed pieces, so that a slow client holds little of the API's memory."""
    summary, pages = stored.conclusion().summary(), map(json.loads, stored.positions())
    pieces = csv_report(summary, pages, for_excel=stored.contents.of_issuers)
    return [zlib.compress(piece, level=1) for piece in pieces]


def write_xlsx(stored: StoredResult) -> bytes:
    """The workbook."""
    from app.reports.xlsx_report import xlsx_report  # late: its library is slow to load

    return xlsx_report(stored.conclusion().summary(), map(json.loads, stored.positions()))


def _rough_size(stored: StoredResult) -> int:
    """Bytes of JSON, taking each page to be as large as the first."""
    lists = (stored.position_pages, stored.issuer_pages)
    return sum(len(zlib.decompress(pages[0])) * len(pages) for pages in lists if pages)


class ReportWriters:
    """Where one API process writes reports. Each waits only behind those of its own size."""

    def __init__(self) -> None:
        self._small = Threads("report", 1)
        self._medium = Processes("report", 2, _IDLE_SECONDS, LOW_PRIORITY)
        self._large = Processes("report", 1, 0, LOW_PRIORITY)  # one at a time bounds the memory

    async def write(self, writer: Callable[[StoredResult], T], stored: StoredResult) -> T:
        """What `writer` makes of the book. Cancelling this stops it."""
        size = await self._small.call(_rough_size, stored)
        place = self._small if size < _SMALL else self._medium if size < _LARGE else self._large
        return await place.call(writer, stored)

    async def close(self) -> None:
        await self._medium.close()
