"""Poll and cancel."""

import asyncio
import re
from typing import Annotated

from fastapi import APIRouter, HTTPException, Path, Request, Response

from app.http.envelope import Job, job_response
from app.http.problems import documented
from app.http.state import Call, call_of
from app.http.waits import Wait
from workers.store.records import JobState

router = APIRouter(tags=["jobs"], responses=documented(401, 404, 422, 503))

JobId = Annotated[str, Path(description="The `id` that the POST returned.")]

_JOB_ID = re.compile("[0-9a-f]{32}")


async def find_job(call: Call, job_id: str) -> JobState:
    """The job, or a 404."""
    job = await call.service.watch.read(job_id) if _JOB_ID.fullmatch(job_id) else None
    if job is None:
        raise HTTPException(404, "No such job: the id is unknown or has expired.")
    call.job_id = job_id
    return job


@router.get("/v1/jobs/{id}", response_model=Job)
async def get_job(request: Request, id: JobId, wait: Wait = 0) -> Response:
    """The job as it stands, or once it has ended if `wait` allows."""
    call = call_of(request)
    return await job_response(call, await call.wait_for(await find_job(call, id), wait))


@router.delete("/v1/jobs/{id}", response_model=Job)
async def cancel_job(request: Request, id: JobId) -> Response:
    """Cancel the job, unless it has ended or another API key or a portfolio still wants it."""
    call = call_of(request)
    job = await find_job(call, id)
    released = await asyncio.to_thread(call.service.store.release, id, call.owner)
    return await job_response(call, released or job)
