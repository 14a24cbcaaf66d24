"""How a worker makes work of each kind of stored request."""

import json
from collections.abc import Callable

from engine.planning import REQUESTS, plan
from engine.spec.base import Spec
from engine.spec.parsing import parse
from engine.work import Steps, Work
from workers.jobs.fan_out import BookWork
from workers.jobs.scratch import StoredSteps
from workers.store.job_store import StoredJob


def _plan_request(job: StoredJob) -> Spec | Work[Spec]:
    request = parse(REQUESTS[job.submission.kind], json.loads(job.request))
    planned = plan(request, max_work=job.submission.max_work)
    return StoredSteps(planned, job) if isinstance(planned, Steps) else planned


PLANNERS: dict[str, Callable[[StoredJob], Spec | Work[Spec]]] = {
    **dict.fromkeys(REQUESTS, _plan_request),
    "portfolio": BookWork,
}
