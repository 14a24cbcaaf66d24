"""A finished book's answer, sent a page at a time so that other calls get their turns."""

import asyncio
import zlib
from collections.abc import AsyncIterator, Iterable
from itertools import chain

from fastapi import HTTPException, Response
from fastapi.responses import StreamingResponse

from app.http.report_writers import write_csv, write_xlsx
from app.http.state import Call
from engine.books.paged_result import result_json
from workers.store.book_records import Contents, StoredResult, read_result
from workers.store.records import JobState

XLSX_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


async def json_response(
    call: Call, job: JobState, contents: Contents, before: bytes, after: bytes
) -> Response:
    """The `PortfolioResult`, between the two halves of its envelope."""
    stored = await _stored(call, job, contents)
    pieces = chain([before], result_json(stored.positions(), stored.conclusion), [after])
    return StreamingResponse(_in_turns(pieces), media_type="application/json")


async def csv_response(call: Call, job: JobState, contents: Contents) -> Response:
    """The book as a table."""
    table = await call.service.reports.write(write_csv, await _stored(call, job, contents))
    pieces, headers = _in_turns(map(zlib.decompress, table)), _attachment(f"{job.id}.csv")
    return StreamingResponse(pieces, headers=headers, media_type="text/csv")


async def xlsx_response(call: Call, job: JobState, contents: Contents) -> Response:
    """The book as a workbook."""
    workbook = await call.service.reports.write(write_xlsx, await _stored(call, job, contents))
    return Response(workbook, headers=_attachment(f"{job.id}.xlsx"), media_type=XLSX_TYPE)


def _attachment(name: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{name}"'}


async def _stored(call: Call, job: JobState, contents: Contents) -> StoredResult:
    """All is fetched before any is sent, so a lost Redis gives an error, not half a book."""
    service, loop = call.service, asyncio.get_running_loop()
    stored = await loop.run_in_executor(
        service.fetching, read_result, service.store.redis, job, contents
    )
    if stored is None:
        raise HTTPException(404, "The job has just expired.")
    return stored


async def _in_turns(pieces: Iterable[bytes]) -> AsyncIterator[bytes]:
    for piece in pieces:
        yield piece
        await asyncio.sleep(0)
