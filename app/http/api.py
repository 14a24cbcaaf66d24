"""The FastAPI application, and the OpenAPI document that describes it."""

import json
from typing import Any

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from app.http import problems
from app.http.contract import suit_generators
from app.http.routes import books, computations, explorer, health, jobs
from engine.version import RELEASE

_ROUTERS = (computations.router, books.router, jobs.router, health.router, explorer.router)
_DESCRIPTION = """\
Prices corporate bonds and credit default swaps with structural credit models.

Times are in years. Rates, volatilities and probabilities are decimals (0.05 is 5%), compounded \
continuously unless said otherwise. Money is in the unit of `process.value` and `bond.face`.

Every answer is a job: branch on its `status`, and add `?wait=60` to hold a call until it ends."""


def create_api() -> FastAPI:
    """The routes. They expect a `Gateway` in front of them."""
    api = FastAPIOffline(
        title="bondbridge",
        version=RELEASE,
        description=_DESCRIPTION,
        redoc_url=None,
        redirect_slashes=False,
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
        exception_handlers=dict.fromkeys((*problems.EXPECTED, Exception), problems.explain),
        swagger_ui_parameters={"validatorUrl": None},
    )
    for router in _ROUTERS:
        api.include_router(router)
    _describe_keys(api.openapi())
    suit_generators(api.openapi())
    return api


def openapi_document() -> str:
    """The text of openapi/openapi.json."""
    return json.dumps(create_api().openapi(), indent=2, ensure_ascii=False) + "\n"


def _describe_keys(document: dict[str, Any]) -> None:
    """Whether keys are on is the operator's choice, so the document offers both ways."""
    scheme = {"type": "http", "scheme": "bearer", "description": "One of BONDBRIDGE_API_KEYS."}
    document["components"]["securitySchemes"] = {"ApiKey": scheme}
    for path, operations in document["paths"].items():
        if path.startswith("/v1"):
            for operation in operations.values():
                operation["security"] = [{"ApiKey": []}, {}]
