"""Answer a request in the call if it is quick, and with a job if it is not."""

from fastapi import Request, Response

from app.http.envelope import result_response, submission_response
from app.http.state import call_of
from engine.spec.base import Spec
from engine.spec.requests import FirmRequest


async def answer(request: Request, body: FirmRequest, wait: float) -> Response:
    call = call_of(request)
    outcome = await call.answer(body)
    if isinstance(outcome, Spec):
        return result_response(outcome)
    return await submission_response(call, outcome, wait)
