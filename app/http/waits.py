"""The query parameter `wait`."""

from typing import Annotated, Any

from fastapi import Query, Request
from pydantic import TypeAdapter, ValidationError

from engine.spec.problems import refuse

MAX_WAIT = 60

Wait = Annotated[
    float,
    Query(
        ge=0,
        le=MAX_WAIT,
        allow_inf_nan=False,
        description="Hold the call until the job ends, for at most this many seconds. "
        "No call is held past 55, so that a proxy's limit of 60 is not reached.",
    ),
]
BAD_WAIT = f"must be a number of seconds from 0 to {MAX_WAIT}"

_WAIT: TypeAdapter[float] = TypeAdapter(Wait)


def wait_of(request: Request) -> float:
    """What a parameter `wait: Wait = 0` would hold, for a route that cannot afford one."""
    if not request.scope["query_string"]:
        return 0.0
    try:
        return _WAIT.validate_python(request.query_params.get("wait", 0))
    except ValidationError:
        raise refuse("wait", BAD_WAIT) from None


def wait_parameter() -> dict[str, Any]:
    """The part of that route's operation that FastAPI would have written."""
    schema = _WAIT.json_schema() | {"default": 0, "title": "Wait"}
    parameter = {"name": "wait", "in": "query", "required": False, "schema": schema}
    return {"parameters": [parameter | {"description": schema["description"]}]}
