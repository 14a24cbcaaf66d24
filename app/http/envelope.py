"""Every answer is a job: its schema, and its bytes."""

from typing import Annotated, Any

from fastapi import Response
from pydantic import Field

from app.http.downloads import json_response
from app.http.state import Call
from engine.planning import Result
from engine.spec import base
from engine.spec.portfolio import PortfolioResult
from engine.spec.problems import Problem
from workers.store.book_records import contents_of
from workers.store.records import JobState, Status


class Job(base.Result):
    """The answer to a request, or the promise of one. Branch on `status`."""

    id: str | None
    """A hash of the request, to poll with; null for an answer that is not held, as a formula's."""
    status: Status
    """Where the job stands."""
    cached: bool
    """Whether a POST found the result already held."""
    progress: float
    """Estimated share done, as a decimal from 0 to 1."""
    error: Problem | None
    """Why the job failed; otherwise null."""
    result: Annotated[Result | PortfolioResult, Field(discriminator="kind")] | None
    """The result of a finished job; otherwise null."""


JOB_RESPONSES: dict[int | str, dict[str, Any]] = {
    200: {"model": Job, "description": "The job has ended."},
    202: {
        "model": Job,
        "description": "The job is queued or running.",
        "headers": {
            "Location": {"description": "Where to poll.", "schema": {"type": "string"}},
            "Retry-After": {"description": "When, in seconds.", "schema": {"type": "integer"}},
        },
    },
}

# A held result is already JSON, and is spliced in rather than parsed and written again.
_JOB = b'{"id":%b,"status":"%b","cached":%b,"progress":%r,"error":%b,"result":%b}'


def result_response(result: bytes) -> Response:
    """The answer, with no id, whose result is this JSON."""
    body = _JOB % (b"null", b"finished", b"false", 1.0, b"null", result)
    return Response(body, media_type="application/json")


async def job_response(call: Call, job: JobState, *, cached: bool = False) -> Response:
    outcome = job.outcome or b"null"
    error, result = (outcome, b"null") if job.status == "failed" else (b"null", outcome)
    flag = b"true" if cached else b"false"
    body = _JOB % (f'"{job.id}"'.encode(), job.status.encode(), flag, job.progress, error, result)
    if contents := contents_of(job):
        before, _, after = body.rpartition(result)
        return await json_response(call, job, contents, before, after)
    return Response(body, media_type="application/json")


async def submission_response(call: Call, job: JobState, wait: float) -> Response:
    """The answer to a POST that made, joined or found `job`."""
    if job.ended:
        return await job_response(call, job, cached=True)
    job = await call.wait_for(job, wait)
    response = await job_response(call, job)
    if not job.ended:
        response.status_code = 202
        location = f"{call.service.settings.root_path}/v1/jobs/{job.id}"
        response.headers.update({"Location": location, "Retry-After": "1"})
    return response
