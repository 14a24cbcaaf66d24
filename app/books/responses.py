"""A finished book's answer, sent a page at a time so that other calls get their turns."""

import asyncio
import json
import zlib
from collections.abc import AsyncIterator, Iterable, Iterator

from fastapi import HTTPException, Response
from fastapi.responses import StreamingResponse

from app.http.state import Call
from app.reports.csv_report import HEADER, csv_rows
from workers.store.book_records import Contents, read_pages
from workers.store.records import JobState


async def json_response(
    call: Call, job: JobState, contents: Contents, before: bytes, after: bytes
) -> Response:
    """The `PortfolioResult`, between the two halves of its envelope."""
    pages = await _pages(call, job, contents)
    totals = contents.totals.model_dump_json().encode()

    def pieces() -> Iterator[bytes]:
        yield b'%b{"kind":"portfolio","totals":%b,"positions":[' % (before, totals)
        for number, page in enumerate(pages):
            yield b"," * bool(number) + zlib.decompress(page)[1:-1]
        yield b"]}" + after

    return StreamingResponse(_in_turns(pieces()), media_type="application/json")


async def csv_response(call: Call, job: JobState, contents: Contents) -> Response:
    pages = await _pages(call, job, contents)

    def pieces() -> Iterator[bytes]:
        yield HEADER
        for page in pages:
            yield csv_rows(json.loads(zlib.decompress(page)))

    headers = {"Content-Disposition": f'attachment; filename="{job.id}.csv"'}
    return StreamingResponse(_in_turns(pieces()), headers=headers, media_type="text/csv")


async def _pages(call: Call, job: JobState, contents: Contents) -> list[bytes]:
    """All are fetched before the first is sent, so a lost Redis gives an error, not half a book."""
    pages = await asyncio.to_thread(read_pages, call.service.store.redis, job, contents)
    if pages is None:
        raise HTTPException(404, "The job has just expired.")
    return pages


async def _in_turns(pieces: Iterable[bytes]) -> AsyncIterator[bytes]:
    for piece in pieces:
        yield piece
        await asyncio.sleep(0)
