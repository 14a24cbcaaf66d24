"""Structural credit models in this process: one function for each route of the service.

Each takes a dict or its request class and returns the typed result. Bad input raises
`RequestError`, whose `errors` name the fields.
"""

from bondbridge import _collisions  # noqa: F401 (it must run first)
from bondbridge._computations import calibrate, cds, price, sensitivities, term_structure
from bondbridge._files import estimate, issuer, portfolio, save
from bondbridge._frames import to_frame
from bondbridge._tools import cds_quote, match_moments, solvency_ratio, systematic_jumps
from engine.spec.calibration import CalibrationRequest, CalibrationResult
from engine.spec.cds_quote import CdsQuoteRequest, CdsQuoteResult
from engine.spec.estimation import EstimateRequest
from engine.spec.estimation_results import EstimateResult, EstimatesResult
from engine.spec.issuer import IssuerRequest
from engine.spec.issuer_results import IssuerResult
from engine.spec.parameters import (
    MatchMomentsRequest,
    MatchMomentsResult,
    SolvencyRatioRequest,
    SolvencyRatioResult,
    SystematicJumpsRequest,
    SystematicJumpsResult,
)
from engine.spec.portfolio import PortfolioRequest, PortfolioResult
from engine.spec.problems import FieldError, RequestError
from engine.spec.requests import CdsRequest, PriceRequest, TermStructureRequest
from engine.spec.results import CdsResult, PriceResult, TermStructureResult
from engine.spec.sensitivities import SensitivitiesRequest, SensitivitiesResult
from engine.version import RELEASE

__version__ = RELEASE

__all__ = [
    "CalibrationRequest",
    "CalibrationResult",
    "CdsQuoteRequest",
    "CdsQuoteResult",
    "CdsRequest",
    "CdsResult",
    "EstimateRequest",
    "EstimateResult",
    "EstimatesResult",
    "FieldError",
    "IssuerRequest",
    "IssuerResult",
    "MatchMomentsRequest",
    "MatchMomentsResult",
    "PortfolioRequest",
    "PortfolioResult",
    "PriceRequest",
    "PriceResult",
    "RequestError",
    "SensitivitiesRequest",
    "SensitivitiesResult",
    "SolvencyRatioRequest",
    "SolvencyRatioResult",
    "SystematicJumpsRequest",
    "SystematicJumpsResult",
    "TermStructureRequest",
    "TermStructureResult",
    "calibrate",
    "cds",
    "cds_quote",
    "estimate",
    "issuer",
    "match_moments",
    "portfolio",
    "price",
    "save",
    "sensitivities",
    "solvency_ratio",
    "systematic_jumps",
    "term_structure",
    "to_frame",
]
