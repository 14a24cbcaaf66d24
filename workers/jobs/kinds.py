"""How a worker makes work of each kind of stored request."""

import json
from collections.abc import Callable

from engine.planning import REQUESTS, plan
from engine.spec.base import Spec
from engine.spec.parsing import parse
from engine.work import Work
from workers.jobs.fan_out import BookWork
from workers.store.job_store import StoredJob


def _plan_request(job: StoredJob) -> Spec | Work[Spec]:
    request = parse(REQUESTS[job.submission.kind], json.loads(job.request))
    return plan(request, max_work=job.submission.max_work)


PLANNERS: dict[str, Callable[[StoredJob], Spec | Work[Spec]]] = {
    **dict.fromkeys(REQUESTS, _plan_request),
    "portfolio": BookWork,
}
