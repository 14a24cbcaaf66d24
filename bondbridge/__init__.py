"""Structural credit models in this process: one function for each route of the service.

Each takes a dict or its request class and returns the typed result. Bad input raises
`RequestError`, whose `errors` name the fields.
"""

from bondbridge import _collisions  # noqa: F401 (it must run first)
from bondbridge._computations import calibrate, cds, price, sensitivities, term_structure
from bondbridge._tools import match_moments, solvency_ratio, systematic_jumps
from engine.spec.calibration import CalibrationRequest, CalibrationResult
from engine.spec.parameters import (
    MatchMomentsRequest,
    MatchMomentsResult,
    SolvencyRatioRequest,
    SolvencyRatioResult,
    SystematicJumpsRequest,
    SystematicJumpsResult,
)
from engine.spec.problems import FieldError, RequestError
from engine.spec.requests import CdsRequest, PriceRequest, TermStructureRequest
from engine.spec.results import CdsResult, PriceResult, TermStructureResult
from engine.spec.sensitivities import SensitivitiesRequest, SensitivitiesResult
from engine.version import RELEASE

__version__ = RELEASE

__all__ = [
    "CalibrationRequest",
    "CalibrationResult",
    "CdsRequest",
    "CdsResult",
    "FieldError",
    "MatchMomentsRequest",
    "MatchMomentsResult",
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
    "match_moments",
    "price",
    "sensitivities",
    "solvency_ratio",
    "systematic_jumps",
    "term_structure",
]
