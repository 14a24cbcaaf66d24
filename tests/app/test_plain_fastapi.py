"""Middleware, dependencies and overrides run on every route, as in any FastAPI application."""

import asyncio
import json
import re
from typing import Annotated

import httpx
import pytest
from fastapi import APIRouter, Depends, HTTPException, Request

from app.http.api import create_api, openapi_document
from app.http.bodies import JsonBody
from app.http.routes import pricing
from app.settings import Settings
from engine.spec.parsing import parse
from engine.spec.requests import CdsRequest, PriceRequest
from tests.servers import CLOSED_FORM, bits, in_process

ROUTES = [
    (verb.upper(), re.sub(r"{\w+}", "0" * 32, path))
    for path, operations in json.loads(openapi_document())["paths"].items()
    for verb in operations
]


class Client(httpx.Client):
    """Calls an application in this process."""

    def __init__(self, api, **options):
        async def send(request):
            response = await httpx.ASGITransport(api).handle_async_request(request)
            content = await response.aread()
            return httpx.Response(response.status_code, headers=response.headers, content=content)

        transport = httpx.MockTransport(lambda request: asyncio.run(send(request)))
        super().__init__(base_url="http://api", transport=transport, **options)


@pytest.fixture
def settings(tmp_path):
    """With a Redis that is away, which formulas do not need."""
    return Settings(redis_url=f"unix://{tmp_path}/absent.sock")


async def forbid():
    raise HTTPException(403, "Not from this desk.")


def test_added_middleware_sees_every_route(settings):
    api, seen = create_api(settings), []

    @api.middleware("http")
    async def stamp(request, call_next):
        seen.append((request.method, request.url.path))
        response = await call_next(request)
        response.headers["X-Desk"] = "credit"
        return response

    client = Client(api)
    assert {client.request(*route).headers["x-desk"] for route in ROUTES} == {"credit"}
    assert seen == ROUTES
    curve = client.post("/v1/term-structure", json=CLOSED_FORM | {"maturities": [1, 2]})
    assert (curve.json()["status"], curve.headers["x-desk"]) == ("finished", "credit")


def test_a_dependency_of_the_application_guards_every_route_and_can_be_overridden(settings):
    api = create_api(settings, dependencies=[Depends(forbid)])
    client = Client(api)
    assert [route for route in ROUTES if client.request(*route).status_code != 403] == []

    async def read_the_body_first(request: Request):
        assert await request.json() == CLOSED_FORM

    api.dependency_overrides[forbid] = read_the_body_first
    job = client.post("/v1/price", json=CLOSED_FORM).json()
    assert bits(job["result"]) == in_process(CLOSED_FORM)


def test_a_dependency_of_a_router_runs(settings):
    api = create_api(settings)
    api.include_router(pricing.router, prefix="/desk", dependencies=[Depends(forbid)])
    client = Client(api)
    assert client.post("/desk/v1/price", json=CLOSED_FORM).status_code == 403
    assert client.post("/v1/price", json=CLOSED_FORM).status_code == 200


def test_the_body_is_a_dependency_like_any_other(settings):
    api = create_api(settings)
    swap = CLOSED_FORM | {"swap": {"maturity": 3}}
    api.dependency_overrides[JsonBody(CdsRequest)] = lambda: parse(CdsRequest, swap)
    assert bits(Client(api).post("/v1/cds").json()["result"]) == in_process(swap)


def test_an_added_route_is_documented_guarded_and_its_faults_are_problems(settings):
    update = {"api_keys": "a-key", "cors_origin": ("https://desk.example",)}
    api, router = create_api(settings.model_copy(update=update)), APIRouter()
    client = Client(api, headers={"Origin": "https://desk.example"})
    assert "/v1/leverage" not in client.get("/openapi.json").json()["paths"]

    @router.post("/v1/leverage")
    def get_leverage(body: Annotated[PriceRequest, Depends(JsonBody(PriceRequest))]) -> float:
        return body.bond.face / body.bond.coupon_rate

    api.include_router(router)
    operation = client.get("/openapi.json").json()["paths"]["/v1/leverage"]["post"]
    assert "PriceRequest" in json.dumps(operation["requestBody"])
    assert client.post("/v1/leverage", json=CLOSED_FORM).status_code == 401

    fault = client.post("/v1/leverage", json=CLOSED_FORM, headers={"Authorization": "Bearer a-key"})
    assert (fault.status_code, fault.headers["content-type"]) == (500, "application/problem+json")
    assert fault.headers["x-request-id"] in fault.json()["detail"]
    assert fault.headers["access-control-allow-origin"] == "https://desk.example"
