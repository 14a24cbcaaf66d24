"""The routes that take a JSON request: one for each kind that the engine knows, and its tools."""

import asyncio
import inspect
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from fastapi import APIRouter, Request, Response

from app.http.envelope import JOB_RESPONSES, Job, Wait, result_response, submission_response
from app.http.problems import documented
from app.http.routes.bodies import JsonRoute
from app.http.state import call_of
from engine.parameters.tools import TOOLS, Tool
from engine.planning import REQUESTS
from engine.spec.base import Spec
from engine.spec.requests import FirmRequest

OPERATIONS = {
    "price": ("/v1/price", "price_bond"),
    "term_structure": ("/v1/term-structure", "price_term_structure"),
    "cds": ("/v1/cds", "price_cds"),
    "sensitivities": ("/v1/sensitivities", "compute_sensitivities"),
    "calibration": ("/v1/calibrate", "calibrate"),
}
"""The path and the operation id for each kind of request."""

_TOOL_OPERATIONS = {
    "match-moments": "match_moments",
    "systematic-jumps": "convert_systematic_jumps",
    "solvency-ratio": "derive_solvency_ratio",
}

EXAMPLES = json.loads((Path(__file__).parent / "examples.json").read_text(encoding="utf-8"))
"""What /docs offers for each path."""

router = APIRouter(route_class=JsonRoute)


def _add(
    path: str,
    name: str,
    endpoint: Callable[..., Any],
    body: type[Spec],
    answer: type[Spec],
    responses: dict[int | str, dict[str, Any]],
    tag: str,
) -> None:
    endpoint.__annotations__["body"] = body
    examples = {"content": {"application/json": {"examples": EXAMPLES.get(path, {})}}}
    router.add_api_route(
        path,
        endpoint,
        methods=["POST"],
        name=name,
        description=inspect.getdoc(body),
        openapi_extra={"requestBody": examples},
        response_model=answer,
        responses=responses,
        tags=[tag],
    )


def _add_pricing(kind: str) -> None:
    async def endpoint(request: Request, body: FirmRequest, wait: Wait = 0) -> Response:
        call = call_of(request)
        answer = await call.answer(body)
        if isinstance(answer, Spec):
            return result_response(answer)
        return await submission_response(call, answer, wait)

    responses = JOB_RESPONSES | documented(401, 413, 422, 429, 503)
    path, name = OPERATIONS[kind]
    _add(path, name, endpoint, REQUESTS[kind], Job, responses, "pricing")


def _add_tool(name: str, tool: Tool) -> None:
    async def endpoint(request: Request, body: Spec) -> Response:
        planners = call_of(request).service.planners
        answer = await asyncio.get_running_loop().run_in_executor(planners, tool.function, body)
        return Response(answer.model_dump_json(), media_type="application/json")

    path, responses = f"/v1/parameters/{name}", documented(401, 413, 422)
    _add(path, _TOOL_OPERATIONS[name], endpoint, tool.request, tool.response, responses, "tools")


for _kind in REQUESTS:
    _add_pricing(_kind)
for _name, _tool in TOOLS.items():
    _add_tool(_name, _tool)
