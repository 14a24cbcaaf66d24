"""One function for each route that takes only JSON and answers with a job."""

from bondbridge._requests import Fields, OnProgress, as_request, solved
from engine.spec.calibration import CalibrationRequest, CalibrationResult
from engine.spec.requests import CdsRequest, PriceRequest, TermStructureRequest
from engine.spec.results import CdsResult, PriceResult, TermStructureResult
from engine.spec.sensitivities import SensitivitiesRequest, SensitivitiesResult
from engine.work import DEFAULT_MAX_WORK


def price(
    request: PriceRequest | Fields,
    *,
    max_work: float = DEFAULT_MAX_WORK,
    on_progress: OnProgress = None,
) -> PriceResult:
    """The value and the default risk of a bond, as `POST /v1/price` gives them."""
    return solved(as_request(PriceRequest, request), PriceResult, max_work, on_progress)


def term_structure(
    request: TermStructureRequest | Fields,
    *,
    max_work: float = DEFAULT_MAX_WORK,
    on_progress: OnProgress = None,
) -> TermStructureResult:
    """A bond's price at each of several maturities, as `POST /v1/term-structure` gives it."""
    return solved(
        as_request(TermStructureRequest, request), TermStructureResult, max_work, on_progress
    )


def cds(
    request: CdsRequest | Fields,
    *,
    max_work: float = DEFAULT_MAX_WORK,
    on_progress: OnProgress = None,
) -> CdsResult:
    """The legs of a credit default swap on a bond, as `POST /v1/cds` gives them."""
    return solved(as_request(CdsRequest, request), CdsResult, max_work, on_progress)


def sensitivities(
    request: SensitivitiesRequest | Fields,
    *,
    max_work: float = DEFAULT_MAX_WORK,
    on_progress: OnProgress = None,
) -> SensitivitiesResult:
    """The derivatives of a bond's price, as `POST /v1/sensitivities` gives them."""
    return solved(
        as_request(SensitivitiesRequest, request), SensitivitiesResult, max_work, on_progress
    )


def calibrate(
    request: CalibrationRequest | Fields,
    *,
    max_work: float = DEFAULT_MAX_WORK,
    on_progress: OnProgress = None,
) -> CalibrationResult:
    """The `free` inputs that fit the market's quotes, as `POST /v1/calibrate` finds them."""
    # The fitted request then has its defaults filled in, as a worker's has.
    filled = as_request(CalibrationRequest, as_request(CalibrationRequest, request).canonical())
    return solved(filled, CalibrationResult, max_work, on_progress)
