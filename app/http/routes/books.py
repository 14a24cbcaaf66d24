"""Price a book, and fetch it as a table."""

from collections.abc import Callable, Coroutine
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query, Request, Response
from fastapi.routing import APIRoute

from app.books.responses import csv_response
from app.http.envelope import JOB_RESPONSES, Job, Wait, submission_response
from app.http.problems import documented
from app.http.routes.bodies import body_chunks, wait_of
from app.http.routes.computations import EXAMPLES
from app.http.routes.jobs import JobId, find_job
from app.http.state import call_of
from app.tables.cells import Spelling
from engine.spec.parsing import parse
from engine.spec.portfolio import PortfolioRequest
from workers.store.book_records import contents_of

_PATH = "/v1/portfolio"
_FILE = {"type": "string", "format": "binary", "description": "A CSV or xlsx file."}
_BODIES = {
    "application/json": {"examples": EXAMPLES[_PATH]},
    "application/octet-stream": {"schema": _FILE},
}
_TABLE = {
    "description": "One row a position.",
    "content": {"text/csv": {"schema": {"type": "string"}}},
}

router = APIRouter(tags=["books"])


class _Options(Spelling):
    wait: Wait = 0


class _BookRoute(APIRoute):
    """FastAPI documents the endpoint from its signature, but must leave the body alone."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        return self.endpoint


async def price_portfolio(
    request: Request,
    body: PortfolioRequest = ...,  # type: ignore[assignment]
    options: Annotated[_Options, Query()] = ...,  # type: ignore[assignment]
) -> Response:
    """Price a book of positions, given as JSON or as a CSV or xlsx file.

    A file is the whole body, under any Content-Type, or the one file of a multipart form. Its
    columns are `id`, `notional` and input paths such as `bond.face`. A position that is invalid
    gets its own `error`, and the rest are priced.
    """
    call, wait = call_of(request), wait_of(request)
    call.method = "portfolio"
    given = {name: text for name, text in request.query_params.items() if name != "wait"}
    order, assumed_encoding = await call.service.books.take_in(
        body_chunks(request, call.service.settings.max_book_bytes, "max_book_bytes"),
        request.headers.get("content-type", "")[:1000],
        parse(Spelling, given),
    )
    response = await submission_response(call, await call.submit(order), wait)
    if assumed_encoding:
        response.headers["X-Assumed-Encoding"] = assumed_encoding
    return response


router.add_api_route(
    _PATH,
    price_portfolio,
    methods=["POST"],
    response_model=Job,
    responses=JOB_RESPONSES | documented(401, 413, 422, 429, 503),
    openapi_extra={"requestBody": {"required": True, "content": _BODIES}},
    route_class_override=_BookRoute,
)


@router.get(
    "/v1/jobs/{id}/result.csv",
    response_class=Response,
    responses={200: _TABLE} | documented(401, 404, 409, 422, 503),
)
async def get_portfolio_csv(request: Request, id: JobId, wait: Wait = 0) -> Response:
    """A finished portfolio as a table, in the order of its positions."""
    call = call_of(request)
    job = await call.service.watch.wait(await find_job(call, id), wait)
    if job.status != "finished":
        retry = None if job.ended else {"Retry-After": "1"}
        raise HTTPException(409, f"There is no table: the job's status is {job.status}.", retry)
    contents = contents_of(job)
    if contents is None:
        raise HTTPException(404, "There is no table: the job is not a portfolio.")
    return await csv_response(call, job, contents)
