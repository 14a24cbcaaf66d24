"""The FastAPI application: its routes, its middleware and its OpenAPI document."""

import json
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from fastapi import FastAPI
from fastapi.routing import APIRoute
from fastapi_offline import FastAPIOffline

from app.http import problems
from app.http.contract import complete_document
from app.http.middleware import middleware_for
from app.http.routes import books, estimates, explorer, health, jobs, parameters, pricing
from app.http.state import Service
from app.settings import Settings
from engine.version import RELEASE

_ROUTES = (pricing, parameters, estimates, books, jobs, health, explorer)
# Metrics go to Prometheus, and a search for OpenTelemetry would be repeated in every call.
_NO_TELEMETRY = {"tracing": False, "metrics": False, "logs": False}
_DESCRIPTION = """\
Prices corporate bonds and credit default swaps with structural credit models.

Times are in years. Rates, volatilities and probabilities are decimals (0.05 is 5%), compounded \
continuously unless said otherwise. Money is in any one unit, the same throughout a request.

Every answer is a job: branch on its `status`, and add `?wait=30` to hold a call until it ends."""


def create_api(settings: Settings, **options: Any) -> FastAPI:
    """The whole API, for any ASGI server. `options`, such as `dependencies`, go to FastAPI."""
    service = Service(settings)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        async with service.running():
            yield

    middleware = [*options.pop("middleware", ()), *middleware_for(service)]
    api = _with_routes(lifespan=lifespan, middleware=middleware, **options)
    api.state.service = service
    for route in (route for module in _ROUTES for route in module.router.routes):
        if isinstance(route, APIRoute) and route.path.startswith("/v1"):
            service.metrics.start_at_zero(route.path, {200, 500, *map(int, route.responses)})
    return api


def openapi_document() -> str:
    """The text of openapi/openapi.json."""
    return json.dumps(_with_routes().openapi(), indent=2, ensure_ascii=False) + "\n"


def _with_routes(**options: Any) -> FastAPI:
    options.setdefault("telemetry", _NO_TELEMETRY)
    api = FastAPIOffline(
        title="bondbridge",
        version=RELEASE,
        description=_DESCRIPTION,
        redoc_url=None,
        redirect_slashes=False,
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
        exception_handlers=dict.fromkeys(problems.EXPECTED, problems.explain),
        swagger_ui_parameters={"validatorUrl": None},
        **options,
    )
    for module in _ROUTES:
        api.include_router(module.router)
    complete_document(api)
    return api
