"""An issuer's front door: what a request costs, and its result or the work that yields it."""

import time
from contextlib import suppress

from engine.fitting.checks import check
from engine.issuer.cost import cost_of
from engine.spec.issuer import IssuerRequest
from engine.spec.issuer_results import IssuerResult
from engine.spec.parsing import parse
from engine.spec.problems import refuse
from engine.stages import Stages, finish
from engine.work import DEFAULT_MAX_WORK, Work, complete

__all__ = ["check", "cost_of", "plan_in_stages", "plan_issuer", "warm_up_kernels"]

_UNSLICED_SECONDS = 1.0


def plan_issuer(
    request: IssuerRequest, max_work: float = DEFAULT_MAX_WORK
) -> IssuerResult | Work[IssuerResult]:
    """The result; or the work, if it takes over a second by the estimate or by the clock.

    Raises RequestError.
    """
    return finish(plan_in_stages(request, max_work))


def plan_in_stages(
    request: IssuerRequest, max_work: float
) -> Stages[IssuerResult | Work[IssuerResult]]:
    """The stages of `plan_issuer`."""
    check(request)
    if (seconds := cost_of(request).seconds) > max_work:
        message = (
            f"would take about {seconds:.3g} s, over the work limit of {max_work:g} s: "
            "ask for fewer positions, scenarios or free inputs"
        )
        raise refuse("body", message)
    yield
    # Imported late: the cost must be known without loading numba.
    from engine.issuer.work import IssuerWork
    from engine.replay import OutOfTimeError, Replay

    started = time.perf_counter()
    work = IssuerWork(request, max_work)
    if not (request.free or seconds > _UNSLICED_SECONDS):
        with suppress(OutOfTimeError):
            return (yield from work.stages(Replay(seconds=_UNSLICED_SECONDS), started))
    return work


def warm_up_kernels() -> None:
    """Compile or load every kernel, by one small request that needs them all."""
    bond = {"type": "bond", "maturity": 10, "coupon_rate": 0.05}
    call = {"date": "2027-06-15", "price_per_100": 100}
    callable_bond = {"type": "bond", "maturity_date": "2028-06-15", "call_schedule": [call]}
    request = {
        "valuation_date": "2026-12-21",
        "rates": {"type": "flat", "rate": 0.04},
        "debt": {"face": 1},
        "market": {"equity": {"value": 1}},
        "positions": [
            {"notional": 1, "clean_price_per_100": 100, "instrument": bond},
            {"notional": 1, "instrument": callable_bond},
        ],
    }
    planned = plan_issuer(parse(IssuerRequest, request))
    if not isinstance(planned, IssuerResult):
        complete(planned)
