"""A finished book's answer, sent a page at a time so that other calls get their turns."""

import asyncio
import contextlib
import json
import zlib
from collections.abc import AsyncIterator, Iterable, Iterator
from typing import Any, NamedTuple

from fastapi import HTTPException, Response
from fastapi.responses import StreamingResponse

from app.http.state import Call
from app.reports.csv_report import csv_report
from workers.store.book_records import Contents, read_issuers, read_pages
from workers.store.records import JobState

XLSX_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

_FEW_PAGES = 5  # a workbook of so many is written in well under a second


class _StoredResult(NamedTuple):
    """Each page is a JSON list, compressed."""

    contents: Contents
    positions: list[bytes]
    issuers: list[bytes]

    def summary(self) -> dict[str, Any]:
        """The result's JSON without its positions."""
        summary = self.contents.model_dump(mode="json", include={"totals", "reading"})
        if self.contents.of_issuers:
            summary["issuers"] = [issuer for page in _decoded(self.issuers) for issuer in page]
        return summary


async def json_response(
    call: Call, job: JobState, contents: Contents, before: bytes, after: bytes
) -> Response:
    """The `PortfolioResult`, between the two halves of its envelope."""
    stored = await _stored(call, job, contents)
    totals = contents.totals.model_dump_json().encode()

    def pieces() -> Iterator[bytes]:
        yield b'%b{"kind":"portfolio","totals":%b,"positions":' % (before, totals)
        yield from _joined(stored.positions)
        if contents.of_issuers:
            yield b',"issuers":'
            yield from _joined(stored.issuers)
        if contents.reading:
            yield b',"reading":' + contents.reading.model_dump_json().encode()
        yield b"}" + after

    return StreamingResponse(_in_turns(pieces()), media_type="application/json")


async def csv_response(call: Call, job: JobState, contents: Contents) -> Response:
    stored = await _stored(call, job, contents)
    summary = await asyncio.to_thread(stored.summary)
    pieces = csv_report(summary, _decoded(stored.positions), for_excel=contents.of_issuers)
    headers = _attachment(f"{job.id}.csv")
    return StreamingResponse(_in_turns(pieces), headers=headers, media_type="text/csv")


async def xlsx_response(call: Call, job: JobState, contents: Contents) -> Response:
    """A thread writes the workbook. Large ones wait for each other, which bounds the memory."""
    is_large = contents.pages > _FEW_PAGES
    async with call.service.books.writing if is_large else contextlib.nullcontext():
        workbook = await asyncio.to_thread(_workbook, await _stored(call, job, contents))
    return Response(workbook, headers=_attachment(f"{job.id}.xlsx"), media_type=XLSX_TYPE)


def _workbook(stored: _StoredResult) -> bytes:
    from app.reports.xlsx_report import xlsx_report  # late: its library is slow to load

    return xlsx_report(stored.summary(), _decoded(stored.positions))


def _attachment(name: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{name}"'}


async def _stored(call: Call, job: JobState, contents: Contents) -> _StoredResult:
    """All is fetched before any is sent, so a lost Redis gives an error, not half a book."""
    redis = call.service.store.redis
    positions, issuers = await asyncio.to_thread(
        lambda: (read_pages(redis, job, contents), read_issuers(redis, job, contents))
    )
    if positions is None or issuers is None:
        raise HTTPException(404, "The job has just expired.")
    return _StoredResult(contents, positions, issuers)


def _decoded(pages: list[bytes]) -> Iterator[list[dict[str, Any]]]:
    return (json.loads(zlib.decompress(page)) for page in pages)


def _joined(pages: list[bytes]) -> Iterator[bytes]:
    """The pages as one JSON list."""
    yield b"["
    for number, page in enumerate(pages):
        yield b"," * bool(number) + zlib.decompress(page)[1:-1]
    yield b"]"


async def _in_turns(pieces: Iterable[bytes]) -> AsyncIterator[bytes]:
    for piece in pieces:
        yield piece
        await asyncio.sleep(0)
