"""The names of everything kept in Redis beside RQ's own keys, and why none grows without bound."""

OPEN = "bondbridge:open"
"""Set of the jobs that have not ended; bounded by the queue's depth."""
SERVING = "bondbridge:serving"
"""Set of the open jobs that another job submitted. Each parent keeps only a few open."""
PARENTS = "bondbridge:parents"
"""Set of the open jobs that have a scratch hash, and so may plan to submit others."""
ENDED = "bondbridge:ended"
"""Ended jobs by the time they ended; bounded by `max_results`, and expires with the last."""
COUNTERS = "bondbridge:counters"
"""Hash of the workers' metrics; bounded by their labels."""
PROBE = "bondbridge:probe"
"""Written to see whether Redis takes a small write; it expires in a second."""
ENDINGS = "bondbridge:endings"
"""Channel on which the id of each job is published as it ends."""


def job(job_id: str) -> str:
    """Hash that holds one job. It expires once the job has ended."""
    return f"bondbridge:job:{job_id}"


def scratch(job_id: str) -> str:
    """Hash of the bulky inputs and interim results of an open job. It goes when the job ends."""
    return f"bondbridge:scratch:{job_id}"


def children(job_id: str) -> str:
    """Set of the jobs that a job has submitted. It expires like a result."""
    return f"bondbridge:children:{job_id}"
