"""A finished book's answer, sent a page at a time so that other calls get their turns."""

import asyncio
import contextlib
import json
from collections.abc import AsyncIterator, Iterable
from itertools import chain

from fastapi import HTTPException, Response
from fastapi.responses import StreamingResponse

from app.http.state import Call
from app.reports.csv_report import csv_report
from engine.books.paged_result import result_json
from workers.store.book_records import Contents, StoredResult, read_result
from workers.store.records import JobState

XLSX_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

_FEW_PAGES = 5  # a workbook of so many is written in well under a second


async def json_response(
    call: Call, job: JobState, contents: Contents, before: bytes, after: bytes
) -> Response:
    """The `PortfolioResult`, between the two halves of its envelope."""
    stored = await _stored(call, job, contents)
    pieces = chain([before], result_json(stored.positions(), stored.conclusion), [after])
    return StreamingResponse(_in_turns(pieces), media_type="application/json")


async def csv_response(call: Call, job: JobState, contents: Contents) -> Response:
    stored = await _stored(call, job, contents)
    summary = await asyncio.to_thread(lambda: stored.conclusion().summary())
    pieces = csv_report(summary, map(json.loads, stored.positions()), for_excel=contents.of_issuers)
    headers = _attachment(f"{job.id}.csv")
    return StreamingResponse(_in_turns(pieces), headers=headers, media_type="text/csv")


async def xlsx_response(call: Call, job: JobState, contents: Contents) -> Response:
    """A thread writes the workbook. Large ones wait for each other, which bounds the memory."""
    is_large = contents.pages > _FEW_PAGES
    async with call.service.uploads.writing if is_large else contextlib.nullcontext():
        workbook = await asyncio.to_thread(_workbook, await _stored(call, job, contents))
    return Response(workbook, headers=_attachment(f"{job.id}.xlsx"), media_type=XLSX_TYPE)


def _workbook(stored: StoredResult) -> bytes:
    from app.reports.xlsx_report import xlsx_report  # late: its library is slow to load

    return xlsx_report(stored.conclusion().summary(), map(json.loads, stored.positions()))


def _attachment(name: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{name}"'}


async def _stored(call: Call, job: JobState, contents: Contents) -> StoredResult:
    """All is fetched before any is sent, so a lost Redis gives an error, not half a book."""
    stored = await asyncio.to_thread(read_result, call.service.store.redis, job, contents)
    if stored is None:
        raise HTTPException(404, "The job has just expired.")
    return stored


async def _in_turns(pieces: Iterable[bytes]) -> AsyncIterator[bytes]:
    for piece in pieces:
        yield piece
        await asyncio.sleep(0)
