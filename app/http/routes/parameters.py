"""Convert parameters. These take milliseconds, and answer with plain objects in place of jobs."""

from typing import Annotated

from fastapi import APIRouter, Depends

from app.http.bodies import JsonBody
from app.http.problems import documented
from engine.parameters import tools
from engine.parameters.matching import match_moments as _match_moments
from engine.spec.parameters import (
    MatchMomentsRequest,
    MatchMomentsResult,
    SolvencyRatioRequest,
    SolvencyRatioResult,
    SystematicJumpsRequest,
    SystematicJumpsResult,
)

router = APIRouter(tags=["tools"], responses=documented(401, 413, 422))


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
