"""One function for each route under /v1/parameters."""

from bondbridge._requests import Fields, as_request
from engine.spec.cds_quote import CdsQuoteRequest, CdsQuoteResult
from engine.spec.parameters import (
    MatchMomentsRequest,
    MatchMomentsResult,
    SolvencyRatioRequest,
    SolvencyRatioResult,
    SystematicJumpsRequest,
    SystematicJumpsResult,
)


def match_moments(request: MatchMomentsRequest | Fields) -> MatchMomentsResult:
    """The volatility and jumps that give the log return the moments asked for."""
    from engine.parameters import matching

    return matching.match_moments(as_request(MatchMomentsRequest, request))


def systematic_jumps(request: SystematicJumpsRequest | Fields) -> SystematicJumpsResult:
    """The risk-neutral law of real-world jumps that move with the market."""
    from engine.parameters import tools

    return tools.systematic_jumps(as_request(SystematicJumpsRequest, request))


def solvency_ratio(request: SolvencyRatioRequest | Fields) -> SolvencyRatioResult:
    """The `solvency_ratio` process that a firm's assets and liabilities imply."""
    from engine.parameters import tools

    return tools.solvency_ratio(as_request(SolvencyRatioRequest, request))


def cds_quote(request: CdsQuoteRequest | Fields) -> CdsQuoteResult:
    """A standard swap's upfront from its quoted spread, or the reverse."""
    from engine.parameters import tools

    return tools.cds_quote(as_request(CdsQuoteRequest, request))
