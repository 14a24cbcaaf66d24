"""An issuer's front door: what a request costs, and its result or the work that yields it."""

import time

from engine.fitting.checks import check
from engine.issuer.cost import cost_of, fit_seconds
from engine.spec.issuer import IssuerRequest
from engine.spec.issuer_results import IssuerResult
from engine.spec.parsing import parse
from engine.spec.problems import refuse
from engine.work import DEFAULT_MAX_WORK, Work

__all__ = ["check", "cost_of", "plan_issuer", "warm_up_kernels"]

_UNSLICED_SECONDS = 1.0
_LONGEST_VALUATION = 150.0  # seconds: it is one block, and a worker ends one that takes minutes


def plan_issuer(
    request: IssuerRequest, max_work: float = DEFAULT_MAX_WORK
) -> IssuerResult | Work[IssuerResult]:
    """The result, unless the fit takes seconds. Raises RequestError."""
    check(request)
    seconds = cost_of(request).seconds
    fitting = fit_seconds(request) if seconds > _UNSLICED_SECONDS else 0.0
    if seconds > max_work or seconds - fitting > _LONGEST_VALUATION:
        limit = max_work if seconds > max_work else _LONGEST_VALUATION
        message = (
            f"would take about {seconds:.3g} s, over the work limit of {limit:g} s: "
            "ask for fewer positions, scenarios or free inputs"
        )
        raise refuse("body", message)
    # Imported late: the cost must be known without loading numba.
    from engine.issuer.work import IssuerWork
    from engine.replay import Replay

    started = time.perf_counter()
    work = IssuerWork(request, max_work)
    if request.free or fitting > _UNSLICED_SECONDS:
        return work
    return work.solve(Replay(), started)


def warm_up_kernels() -> None:
    """Compile or load every kernel, by one small request that needs them all."""
    request = {
        "valuation_date": "2026-12-21",
        "rates": {"type": "flat", "rate": 0.04},
        "debt": {"face": 1},
        "market": {"equity": {"value": 1}, "cds": [{"tenor": "1Y", "quoted_spread_bp": 100}]},
        "positions": [{"notional": 1, "instrument": {"type": "bond", "maturity": 1}}],
    }
    plan_issuer(parse(IssuerRequest, request))
