"""How a worker turns each kind of stored request into work."""

import json
from collections.abc import Callable
from typing import NamedTuple

from engine.planning import REQUESTS, plan
from engine.spec.base import Spec
from engine.spec.parsing import parse
from engine.work import Work
from workers.store.job_store import JobStore
from workers.store.ledger import Ledger


class Assignment(NamedTuple):
    """A stored job, and the store through which it may submit and read others."""

    job_id: str
    request: bytes
    ledger: Ledger
    store: JobStore


class NotYetError(Exception):
    """Raised by a block that waits for child jobs. It is tried again behind them in the queue."""


def _plan_firm_request(job: Assignment) -> Spec | Work[Spec]:
    request = parse(REQUESTS[job.ledger.kind], json.loads(job.request))
    return plan(request, max_work=job.ledger.max_work)


def _plan_portfolio(job: Assignment) -> Work[Spec]:
    from workers.jobs.books import PortfolioWork  # late: it is built on this module

    return PortfolioWork(job)


PLANNERS: dict[str, Callable[[Assignment], Spec | Work[Spec]]] = {
    **dict.fromkeys(REQUESTS, _plan_firm_request),
    "portfolio": _plan_portfolio,
}
