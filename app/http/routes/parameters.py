"""Convert parameters. These take milliseconds, and answer with plain objects in place of jobs."""

from typing import Annotated

from fastapi import APIRouter, Depends, Request

from app.http.bodies import JsonBody
from app.http.problems import documented
from app.http.state import call_of
from engine.parameters import tools
from engine.parameters.matching import match_moments as _match_moments
from engine.spec.cds_quote import CdsQuoteRequest, CdsQuoteResult
from engine.spec.parameters import (
    MatchMomentsRequest,
    MatchMomentsResult,
    SolvencyRatioRequest,
    SolvencyRatioResult,
    SystematicJumpsRequest,
    SystematicJumpsResult,
)

router = APIRouter(tags=["tools"], responses=documented(401, 413, 422))


async def _kernels_loaded(request: Request) -> None:
    """Wait here during a cold start, and not in one of the threads that other routes need."""
    await call_of(request).service.calculator.has_kernels(patience=None)


@router.post("/v1/parameters/cds-quote", dependencies=[Depends(_kernels_loaded)])
def convert_cds_quote(
    body: Annotated[CdsQuoteRequest, Depends(JsonBody(CdsQuoteRequest))],
) -> CdsQuoteResult:
    """Convert a standard swap's quoted spread to its upfront, or the reverse."""
    return tools.cds_quote(body)


@router.post("/v1/parameters/match-moments")
def match_moments(
    body: Annotated[MatchMomentsRequest, Depends(JsonBody(MatchMomentsRequest))],
) -> MatchMomentsResult:
    """Find a process whose log return has the moments wanted."""
    return _match_moments(body)


@router.post("/v1/parameters/systematic-jumps")
def convert_systematic_jumps(
    body: Annotated[SystematicJumpsRequest, Depends(JsonBody(SystematicJumpsRequest))],
) -> SystematicJumpsResult:
    """Make real-world jumps that the market shares risk-neutral."""
    return tools.systematic_jumps(body)


@router.post("/v1/parameters/solvency-ratio")
def derive_solvency_ratio(
    body: Annotated[SolvencyRatioRequest, Depends(JsonBody(SolvencyRatioRequest))],
) -> SolvencyRatioResult:
    """Derive the process of the ratio of assets to liabilities."""
    return tools.solvency_ratio(body)
