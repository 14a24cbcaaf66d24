"""Answer a request in the call or with a job, by what it would cost.

| the request is            | it is computed                  | its `id`                    |
| ------------------------- | ------------------------------- | --------------------------- |
| a closed form             | on the event loop               | null                        |
| light                     | in a thread                     | null                        |
| a heavy formula           | in a child process              | null                        |
| light, `auto`, no formula | in a thread, unless it is held  | of a job stored as finished |
| anything else             | by workers, unless it is held   | of the job                  |

What was estimated to be light and proves not to be is stopped, and treated as heavy.
"""

from fastapi import Request, Response

from app.http.calculator import LIGHT_SECONDS
from app.http.computing import InCallResult
from app.http.disconnects import while_connected
from app.http.envelope import job_response, result_response, submission_response
from app.http.state import Call, call_of
from engine.planning import AnyRequest, closed_form, cost_of, may_simulate, require_affordable
from engine.spec.requests import FirmRequest
from engine.work import Cost
from workers.store.records import JobRequest

# Seconds for which a call waits for the kernels, before it leaves the request to the workers.
# Whoever leaves the method to `auto` is ready for a job.
_PATIENCE, _PATIENCE_OF_AUTO = 30.0, 3.0


async def answer(request: Request, body: AnyRequest, wait: float) -> Response:
    """The response to a POST of `body`. Raises RequestError, QueueFullError or one of `AWAY`."""
    call = call_of(request)
    call.method = "analytic" if isinstance(body, FirmRequest) else body.kind
    call.covenant = covenant.type if (covenant := getattr(body, "covenant", None)) else ""
    if result := closed_form(body):
        return result_response(result.__pydantic_serializer__.to_json(result))

    cost = cost_of(body)
    require_affordable(body, cost, call.service.settings.max_work)
    if cost is None or (cost.kernels and may_simulate(body)):
        job_request = _job_request(call, body, cost)
        held = await call.service.watch.read(job_request.id)
        if held and held.status not in ("failed", "cancelled"):
            return await submission_response(call, await call.submit(job_request, held), wait)

    computed = await while_connected(request, _compute_if_it_fits(call, body, cost))
    if computed is None:
        job = await call.submit(_job_request(call, body, cost))
        return await submission_response(call, job, wait)
    if computed.by_solver and may_simulate(body):
        job, was_held = await call.store(_job_request(call, body, cost), computed)
        return await job_response(call, job, cached=was_held)
    return result_response(computed.json)


def _job_request(call: Call, body: AnyRequest, cost: Cost | None) -> JobRequest:
    job_request = JobRequest.of(body)
    if cost is None:
        call.method = job_request.method
    return job_request._replace(method=call.method)


async def _compute_if_it_fits(
    call: Call, body: AnyRequest, cost: Cost | None
) -> InCallResult | None:
    """None if it takes a job. A simulation is planned here too, so that a refusal is a 422."""
    calculator = call.service.calculator
    if cost and cost.seconds > LIGHT_SECONDS:
        if cost.kernels or not isinstance(body, FirmRequest):
            return None
    elif cost and cost.kernels:
        patience = _PATIENCE_OF_AUTO if may_simulate(body) else _PATIENCE
        if not await calculator.has_kernels(patience):
            return None
    return await calculator.compute(body, cost)
