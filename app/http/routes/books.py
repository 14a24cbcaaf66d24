"""Price a book, and fetch it as a table or a workbook."""

from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response

from app.books.options import BookOptions
from app.http.bodies import FileOrJsonBody
from app.http.disconnects import while_connected
from app.http.downloads import XLSX_TYPE, csv_response, xlsx_response
from app.http.envelope import JOB_RESPONSES, submission_response
from app.http.problems import documented
from app.http.routes.jobs import JobId, find_job
from app.http.state import Call, call_of
from app.http.upload_readers import read_book
from app.http.uploads import Upload
from app.http.waits import Wait
from engine.spec.portfolio import PortfolioRequest
from workers.store.book_records import Contents, contents_of
from workers.store.records import JobState

_TABLE = {
    "description": "One row a position.",
    "content": {"text/csv": {"schema": {"type": "string"}}},
}
_WORKBOOK = {
    "description": "Sheets of positions, issuers, scenarios, groups, losses, problems and terms.",
    "content": {XLSX_TYPE: {"schema": {"type": "string", "format": "binary"}}},
}

router = APIRouter(tags=["books"])


class _PortfolioQuery(BookOptions):
    wait: Wait = 0


@router.post("/v1/portfolio", responses=JOB_RESPONSES | documented(401, 413, 422, 429, 503))
async def price_portfolio(
    request: Request,
    upload: Annotated[Upload, Depends(FileOrJsonBody(PortfolioRequest))],
    query: Annotated[_PortfolioQuery, Query()],
) -> Response:
    """Price a book of positions, given as JSON or as a CSV or xlsx file.

    A file is the whole body, under any Content-Type, or part of a multipart form. A form may also
    hold the options, and files named `issuers`, `curve`, `scenarios`, `terms` and `ratings`. A
    table under a desk's or a fund's own headings is a book of issuers. One with the column
    `bond.face` has instead `id`, `notional` and the paths of a request to /v1/price. A position or
    an issuer that is invalid gets its own `error`, and the rest are priced.
    """
    call = call_of(request)
    call.method = "portfolio"
    job_request, assumed_encoding = await call.service.uploads.read(upload, read_book)
    response = await submission_response(call, await call.submit(job_request), query.wait)
    if assumed_encoding:
        response.headers["X-Assumed-Encoding"] = assumed_encoding
    return response


@router.get(
    "/v1/jobs/{id}/result.csv",
    response_class=Response,
    responses={200: _TABLE} | documented(401, 404, 409, 422, 503),
)
async def get_portfolio_csv(request: Request, id: JobId, wait: Wait = 0) -> Response:
    """A finished portfolio as a table, in the order of its positions."""
    call = call_of(request)
    book = await _finished_book(call, id, wait)
    return await while_connected(request, csv_response(call, *book))


@router.get(
    "/v1/jobs/{id}/result.xlsx",
    response_class=Response,
    responses={200: _WORKBOOK} | documented(401, 404, 409, 422, 503),
)
async def get_portfolio_xlsx(request: Request, id: JobId, wait: Wait = 0) -> Response:
    """A finished portfolio as a workbook."""
    call = call_of(request)
    book = await _finished_book(call, id, wait)
    return await while_connected(request, xlsx_response(call, *book))


async def _finished_book(call: Call, id: str, wait: float) -> tuple[JobState, Contents]:
    job = await call.wait_for(await find_job(call, id), wait)
    if job.status != "finished":
        retry = None if job.ended else {"Retry-After": "1"}
        raise HTTPException(409, f"There is no table: the job's status is {job.status}.", retry)
    contents = contents_of(job)
    if contents is None:
        raise HTTPException(404, "There is no table: the job is not a portfolio.")
    return job, contents
