"""Estimate at once what is quick, and cut many firms or many windows into blocks."""

import time
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial
from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple

from engine.estimation.observations import observations_of
from engine.spec.estimation import EquityHistory, EstimateRequest
from engine.spec.estimation_results import EstimateResult, EstimatesResult
from engine.spec.problems import RequestError, refuse
from engine.spec.results import Caveat
from engine.version import ENGINE_VERSION
from engine.work import Cost, Json, Steps, Work

if TYPE_CHECKING:
    from engine.estimation.report import FirmEstimator

Estimated = EstimateResult | EstimatesResult

MAX_POINTS = 500_000
"""The most daily values and rolling points in one result."""

# Seconds on one core, roughly. They size blocks and enforce the work limit; they time nothing.
_A_FIRM, _AN_OBSERVATION, _A_WINDOW, _A_RETURN = 3e-4, 4e-7, 4e-5, 6e-8
_BLOCK_SECONDS = 0.25


class _Part(NamedTuple):
    """A firm's whole estimate, or else the windows that end on some of its observations."""

    firm: int
    ends: range | None
    seconds: float


def cost_of(request: EstimateRequest) -> Cost:
    """A rough time for all the firms and windows, on one core."""
    return Cost(sum(part.seconds for part in _parts(request)), kernels=True)


def plan_estimate(request: EstimateRequest, max_work: float) -> Estimated | Work[Estimated]:
    """The estimates if they fill one block, else the work that yields them. Raises RequestError."""
    blocks: list[list[_Part]] = []
    filled = 0.0
    for part in _parts(request):
        if not blocks or filled + part.seconds > _BLOCK_SECONDS:
            blocks.append([])
            filled = 0.0
        blocks[-1].append(part)
        filled += part.seconds

    @lru_cache(1)  # a long history spans many blocks, and is laid out once for all of them
    def estimator_of(firm: int) -> "FirmEstimator":
        # Imported late: what only asks for a cost need not wait for numba to load.
        from engine.estimation.report import FirmEstimator

        return FirmEstimator(observations_of(_firms(request)[firm], request), request)

    def step(index: int) -> Json:
        return _block(request, blocks[index], estimator_of)

    if len(blocks) == 1:
        return _result(request, [step(0)])
    require_feasible(request, max_work)
    return Steps(len(blocks), step, partial(_result, request))


def _firms(request: EstimateRequest) -> Sequence[EquityHistory]:
    return request.firms or [request]


def _window_ends(request: EstimateRequest, count: int) -> range:
    if request.window is None or count < request.window:
        return range(0)
    return range(count - 1, request.window - 2, -request.window_step)[::-1]


def _parts(request: EstimateRequest) -> Iterator[_Part]:
    a_window = _A_WINDOW + _A_RETURN * (request.window or 0)
    most = max(int(_BLOCK_SECONDS / a_window), 1)
    for index, firm in enumerate(_firms(request)):
        count = len(firm.equity or ())
        yield _Part(index, None, _A_FIRM + _AN_OBSERVATION * count)
        ends = _window_ends(request, count)
        for first in range(0, len(ends), most):
            some = ends[first : first + most]
            yield _Part(index, some, a_window * len(some))


def require_feasible(request: EstimateRequest, max_work: float) -> None:
    """Raise the refusals that take no estimate to find, so that no job need be made for them."""
    if not request.firms:
        observations_of(request, request)
    if (seconds := cost_of(request).seconds) > max(max_work, _BLOCK_SECONDS):
        message = f"would take about {seconds:.3g} s; the limit, max_work, is {max_work:g} s"
        raise refuse("window" if request.window else "firms", message)
    counts = [len(firm.equity or ()) for firm in _firms(request)]
    windows = sum(len(_window_ends(request, count)) for count in counts)
    days = sum(counts) if request.daily_values else 0
    if windows + days > MAX_POINTS:
        field, cure = ("window_step", "raise it") if windows > days else ("daily_values", "drop it")
        message = f"gives {windows + days:,} points, and a result holds {MAX_POINTS:,}"
        raise refuse(field, f"{message}; {cure}, or send fewer firms at a time")


def _block(
    request: EstimateRequest, parts: list[_Part], estimator_of: Callable[[int], "FirmEstimator"]
) -> Json:
    started, found = time.perf_counter(), []
    daily = request.daily_values or not request.firms
    for index, own in groupby(parts, key=lambda part: part.firm):
        try:
            estimator = estimator_of(index)
            for part in own:
                if part.ends and request.window:
                    found.append([index, "rolling", estimator.rolling(part.ends, request.window)])
                else:
                    found.append([index, "whole", estimator.whole(daily=daily)])
        except RequestError as error:
            if not request.firms:
                raise
            found.append([index, "error", error.problem.model_dump(mode="json")])
    return {"found": found, "seconds": time.perf_counter() - started}


def _result(request: EstimateRequest, blocks: list[Json]) -> Estimated:
    from engine.estimation.report import with_rolling

    outcomes: list[Json] = []
    for _, items in groupby((item for b in blocks for item in b["found"]), key=lambda i: i[0]):
        (_, first, content), *others = items
        if first == "error":
            outcomes.append({"estimate": None, "error": content})
        else:
            points = [point for _, _, some in others for point in some] if request.window else None
            outcomes.append({"estimate": with_rolling(content, points), "error": None})
    fields = {
        "method": "analytic",
        "paths": None,
        "seed": None,
        "elapsed_seconds": sum(block["seconds"] for block in blocks),
        "engine_version": ENGINE_VERSION,
        "estimator": request.estimator,
    }
    if not request.firms:
        return EstimateResult.model_validate(
            fields | outcomes[0]["estimate"] | {"kind": "estimate"}
        )
    failed = sum(outcome["error"] is not None for outcome in outcomes)
    warnings = [*(request.source.warnings if request.source else ())]
    if failed:
        message = f"{failed} of the {len(outcomes)} firms failed; each has its own error."
        warnings.append(Caveat(code="firms_failed", message=message))
    firms = [o | {"id": firm.id} for firm, o in zip(request.firms, outcomes, strict=True)]
    counts = {"estimated": len(firms) - failed, "failed": failed}
    return EstimatesResult.model_validate(
        fields | counts | {"kind": "estimates", "firms": firms, "warnings": warnings}
    )
