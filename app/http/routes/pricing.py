"""Price, differentiate and calibrate."""

from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response

from app.http.answers import answer
from app.http.bodies import JsonBody
from app.http.contract import request_body
from app.http.envelope import JOB_RESPONSES
from app.http.problems import documented
from app.http.waits import Wait, wait_of, wait_parameter
from engine.spec.calibration import CalibrationRequest
from engine.spec.issuer import IssuerRequest
from engine.spec.requests import CdsRequest, PriceRequest, TermStructureRequest
from engine.spec.sensitivities import SensitivitiesRequest

router = APIRouter(tags=["pricing"], responses=JOB_RESPONSES | documented(401, 413, 422, 429, 503))

# /v1/price reads its own body and `wait`: injected, they cost a closed form a fifth of its time.
_price_body = JsonBody(PriceRequest)


@router.post("/v1/price", openapi_extra=request_body(_price_body, "price_bond") | wait_parameter())
async def price_bond(request: Request) -> Response:
    """Price a bond that is the firm's whole debt."""
    return await answer(request, await _price_body(request), wait_of(request))


@router.post("/v1/term-structure")
async def price_term_structure(
    request: Request,
    body: Annotated[TermStructureRequest, Depends(JsonBody(TermStructureRequest))],
    wait: Wait = 0,
) -> Response:
    """Price one undated bond for each of several maturities."""
    return await answer(request, body, wait)


@router.post("/v1/cds")
async def price_cds(
    request: Request, body: Annotated[CdsRequest, Depends(JsonBody(CdsRequest))], wait: Wait = 0
) -> Response:
    """Price a credit default swap on a firm's debt."""
    return await answer(request, body, wait)


@router.post("/v1/sensitivities")
async def compute_sensitivities(
    request: Request,
    body: Annotated[SensitivitiesRequest, Depends(JsonBody(SensitivitiesRequest))],
    wait: Wait = 0,
) -> Response:
    """Differentiate a bond's price by each input."""
    return await answer(request, body, wait)


@router.post("/v1/calibrate")
async def calibrate(
    request: Request,
    body: Annotated[CalibrationRequest, Depends(JsonBody(CalibrationRequest))],
    wait: Wait = 0,
) -> Response:
    """Fit the `free` inputs to equity, CDS and bond quotes."""
    return await answer(request, body, wait)


@router.post("/v1/issuer")
async def price_issuer(
    request: Request,
    body: Annotated[IssuerRequest, Depends(JsonBody(IssuerRequest))],
    wait: Wait = 0,
) -> Response:
    """Fit one default curve to an issuer's equity and quotes, and value positions on it."""
    return await answer(request, body, wait)
