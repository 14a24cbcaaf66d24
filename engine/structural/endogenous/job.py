"""The induction as work in short blocks, run at two accuracies that must agree."""

import math
import time
from typing import NamedTuple

import numpy as np

from engine.spec.method import Analytic, Auto
from engine.spec.problems import refuse
from engine.spec.process import SolvencyRatio
from engine.spec.requests import CdsRequest, FirmRequest, TermStructureRequest
from engine.spec.results import Caveat, CdsResult, PriceResult, TermStructureResult
from engine.structural.claims.figures import Run, cds_result, price_result, term_structure_result
from engine.structural.claims.moments import BondMoments, SwapMoments
from engine.structural.endogenous.claims import BondClaim, Claim, SwapClaim
from engine.structural.endogenous.cost import ADVICE, Meter, seconds_a_date
from engine.structural.endogenous.induction import TOLERANCE, Induction, Stage, require_inducible
from engine.structural.endogenous.panels import Panels
from engine.structural.model.firm import Model
from engine.work import Json

_TOLERANCES = (TOLERANCE, 30 * TOLERANCE)
_ACCURACY = 1e-6
_RESOLUTION = 1e-9  # a smaller probability or price is too rough to divide by
_BLOCK_SECONDS = 0.5

_RARE_DEFAULT = Caveat(
    code="default_too_rare",
    message="The default probability is under 1e-9, too small for the induction to give the "
    "recovery and the time of a default.",
)
_NEGLIGIBLE_PRICE = Caveat(
    code="price_below_resolution",
    message="The price is under 1e-9 of face, below the induction's resolution: its yield and "
    "spread say only that they are very large.",
)


class _DateBlock(NamedTuple):
    bond: int
    done: int  # payment dates behind it when it starts
    until: int  # and when it ends


class InductionWork:
    """The backward induction as resumable work.

    A bond's blocks run in sequence; different bonds' may run at once.
    """

    method = "analytic"

    def __init__(
        self, request: FirmRequest, models: list[Model], costs: list[float], max_work: float
    ) -> None:
        """Plan the work. `costs` are each bond's estimated seconds a payment date."""
        self._request, self._models = request, models
        totals = [cost * len(m.schedule.times) for m, cost in zip(models, costs, strict=True)]
        self._shares = np.array(totals) * (max_work / sum(totals))
        self._blocks = []
        for bond, (model, cost) in enumerate(zip(models, costs, strict=True)):
            dates, size = len(model.schedule.times), math.ceil(_BLOCK_SECONDS / cost)
            self._blocks += [
                _DateBlock(bond, n, min(n + size, dates)) for n in range(0, dates, size)
            ]

    def start(self) -> Json:
        return {"merged": 0, "seconds": 0.0, "pieces": 0, "stages": None, "bonds": []}

    def remaining(self, state: Json) -> int:
        first, count = int(state["merged"]), len(self._blocks)
        return next((i for i in range(first + 1, count) if self._blocks[i].done), count) - first

    def block(self, index: int, state: Json) -> Json:
        started, (bond, done, until) = time.perf_counter(), self._blocks[index]
        model = self._models[bond]
        finished, runs = until == len(model.schedule.times), []
        meter = Meter(float(self._shares[bond]), state["pieces"] if done else 0)
        for run, tolerance in enumerate(_TOLERANCES):
            induction = Induction(model, self._claim(model), meter, tolerance)
            stage = _load(state["stages"][run]) if done else induction.at_maturity()
            while len(stage.boundary) < until:
                stage = induction.step_back(stage)
            runs.append([induction.today(stage)[1:], stage.boundary] if finished else _dump(stage))
        return {
            "seconds": time.perf_counter() - started,
            "pieces": meter.pieces,
            "stages": None if finished else runs,
            "bonds": [_checked(*runs)] if finished else [],
        }

    def merge(self, state: Json, block: Json) -> Json:
        return {
            "merged": state["merged"] + 1,
            "seconds": state["seconds"] + block["seconds"],
            "pieces": block["pieces"],
            "stages": block["stages"],
            "bonds": state["bonds"] + block["bonds"],
        }

    def progress(self, state: Json) -> float:
        return float(state["merged"] / len(self._blocks))

    def result(self, state: Json) -> PriceResult | TermStructureResult | CdsResult:
        request, run = self._request, Run("analytic", state["seconds"])
        if isinstance(request, CdsRequest):
            return cds_result(request, self._models[0], SwapMoments(*state["bonds"][0][0]), run)
        prices = [
            _price(request, model, BondMoments(*moments), boundary, run)
            for model, (moments, boundary) in zip(self._models, state["bonds"], strict=True)
        ]
        if isinstance(request, TermStructureRequest):
            return term_structure_result(request.maturities, prices, run)
        return prices[0]

    def _claim(self, model: Model) -> Claim:
        request = self._request
        return (
            SwapClaim(model, request.swap) if isinstance(request, CdsRequest) else BondClaim(model)
        )


def plan_endogenous(request: FirmRequest, models: list[Model], max_work: float) -> InductionWork:
    if isinstance(request.process, SolvencyRatio):
        raise refuse(
            "process.type",
            "endogenous default values the equity, which a solvency ratio does not define; use "
            "firm_value with payout_rate = rate − log_drift − volatility² / 2",
        )
    if not isinstance(request.method, Auto | Analytic):
        raise refuse(
            "method.type",
            "endogenous default has a boundary that only backward induction finds; use analytic",
        )
    costs, seconds = [], 0.0
    for model in models:
        require_inducible(model)
        costs.append(seconds_a_date(model))
        seconds += costs[-1] * len(model.schedule.times)
        if seconds > max_work:
            raise refuse(
                "maturities" if len(models) > 1 else "bond.coupon_frequency",
                f"the induction would take an estimated {seconds:.3g} s or more, and the work "
                f"limit is {max_work:g} s; {ADVICE}",
            )
    return InductionWork(request, models, costs, max_work)


def _checked(fine: Json, coarse: Json) -> Json:
    """The finer run's moments and boundary, if the coarser run confirms them."""
    ours, theirs = np.concatenate(fine), np.concatenate(coarse)
    gap = float(np.max(np.abs(ours - theirs) / np.maximum(np.abs(ours), 1)))
    if not gap <= _ACCURACY:
        raise refuse(
            "covenant.type",
            f"the induction settles only to {gap:.0e}, not to {_ACCURACY:.0e}: the boundary is "
            "barely determined, as with a coupon or a volatility near 0; make it 0 or larger",
        )
    return [list(part) for part in fine]


def _price(
    request: FirmRequest, model: Model, moments: BondMoments, boundary: list[float], run: Run
) -> PriceResult:
    rare = moments.default < _RESOLUTION
    caveats = {
        _RARE_DEFAULT: rare and bool(model.volatility or model.jumps),
        _NEGLIGIBLE_PRICE: 0 < moments.price < _RESOLUTION,
    }
    run = run._replace(warnings=tuple(caveat for caveat, holds in caveats.items() if holds))
    result = price_result(request, model, moments, run, boundary=boundary)
    unknown = dict.fromkeys(("expected_recovery", "recovery_std", "expected_default_time"))
    return result.model_copy(update=unknown) if rare else result


def _dump(stage: Stage) -> Json:
    return [stage.values.edges.tolist(), stage.values.coefficients.tolist(), list(stage.boundary)]


def _load(data: Json) -> Stage:
    edges, coefficients, boundary = data
    return Stage(Panels(np.array(edges), np.array(coefficients)), tuple(boundary))
