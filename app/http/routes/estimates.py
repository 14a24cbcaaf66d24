"""Estimate the distance to default from a history of equity."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response

from app.decoding import load_json
from app.histories.options import HistoryOptions
from app.http.answers import answer
from app.http.bodies import FileOrJsonBody
from app.http.envelope import JOB_RESPONSES, submission_response
from app.http.problems import documented
from app.http.state import call_of
from app.http.upload_readers import read_history
from app.http.uploads import Upload
from app.http.waits import Wait
from engine.spec.estimation import EstimateRequest
from engine.spec.parsing import parse

_SMALL_UPLOAD = 2**17  # bytes that a thread reads within a tenth of a second
_SMALL_REQUEST = 2**21  # and the same once they are plain JSON: 25,000 observations fit

router = APIRouter(tags=["estimates"])


class _EstimateQuery(HistoryOptions):
    wait: Wait = 0


@router.post("/v1/estimate", responses=JOB_RESPONSES | documented(401, 413, 422, 429, 503))
async def estimate_firm(
    request: Request,
    upload: Annotated[Upload, Depends(FileOrJsonBody(EstimateRequest))],
    query: Annotated[_EstimateQuery, Query()],
) -> Response:
    """Estimate a firm's assets and distance to default from the history of its equity.

    The history is JSON, or a CSV or xlsx file as the whole body or in a multipart form. A table has
    the columns Date, Market Cap (or Price and Shares), Total Debt and Rate. With a column Issuer it
    holds many firms, and one that is at fault gets its own `error`.
    """
    call = call_of(request)
    call.method = EstimateRequest.kind
    job_request, _ = await call.service.uploads.read(upload, read_history, _SMALL_UPLOAD)
    if len(job_request.request) > _SMALL_REQUEST:
        job = await call.submit(job_request._replace(method=call.method))
        return await submission_response(call, job, query.wait)
    settings = call.service.settings
    body = await call.service.uploads.threads.call(
        lambda: parse(EstimateRequest, load_json(job_request.request, settings))
    )
    return await answer(request, body, query.wait)
