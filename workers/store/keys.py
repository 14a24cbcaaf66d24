"""The names of everything kept in Redis, and why none of it grows without bound."""

from rq import Queue

OPEN = "bondbridge:open"
"""Set of the jobs that have not ended; bounded by the queue's depth."""
SERVING = "bondbridge:serving"
"""Set of the open jobs that another job submitted. Each parent keeps only a few open."""
PARENTS = "bondbridge:parents"
"""Set of the open jobs that have a scratch hash, and so may wish for other jobs."""
ENDED = "bondbridge:ended"
"""Ended jobs by the time they ended; bounded by `max_results`, and expires with the last."""
TICKETS = "bondbridge:tickets"
"""Hash from each RQ job that is owed to the queue or worker that has it; a few per open job."""
COUNTERS = "bondbridge:counters"
"""Hash of the workers' metrics; bounded by their labels."""
ENDINGS = "bondbridge:endings"
"""Channel on which the id of each job is published as it ends."""

PREFIX = "bondbridge-"
LANES = ("new", "short", "long", "bulk")
"""Queues: a job's first slice, its first seconds, the rest, and jobs that serve another job."""


def job(job_id: str) -> str:
    """Hash that holds one job. It expires once the job has ended."""
    return f"bondbridge:job:{job_id}"


def scratch(job_id: str) -> str:
    """Hash of the bulky inputs and interim results of an open job. It goes when the job ends."""
    return f"bondbridge:scratch:{job_id}"


def children(job_id: str) -> str:
    """Set of the jobs that a job has submitted. It expires like a result."""
    return f"bondbridge:children:{job_id}"


def place(engine: str, name: str) -> str:
    """The RQ name of a queue or a worker. Each engine has its own, so their blocks never mix."""
    return f"{PREFIX}{engine}-{name}"


def queue(lane: str) -> str:
    """RQ's list of the tickets that wait in a lane."""
    return Queue.redis_queue_namespace_prefix + lane


def engine_of(place: str) -> str:
    return place.split("-")[1]


def lanes(engine: str) -> list[str]:
    return [place(engine, lane) for lane in LANES]
