"""Why a block may give no answer, and what the client is then told."""

from engine.spec.problems import Problem, RequestError
from workers.logs import log_exception
from workers.store.large_writes import WriteTooLargeError


class ChildrenPendingError(Exception):
    """Raised by a block that waits for child jobs. It is tried again when one has ended."""


class JobFailedError(Exception):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem.detail)
        self.problem = problem


def problem_of(error: Exception, **context: object) -> Problem:
    """What to tell the client. Call it while handling `error`."""
    if isinstance(error, RequestError | JobFailedError | WriteTooLargeError):
        return error.problem
    log_exception("engine_error", **context)
    detail = f"The engine stopped with {type(error).__name__}. The worker's log has the details."
    return Problem(title="Job failed", status=500, detail=detail)


def crash_problem(crashes: int) -> Problem:
    detail = (
        f"The job's worker died or hung {crashes} times in quick succession "
        "(the limit max_crashes). Posting the request again restarts it."
    )
    return Problem(title="Job keeps crashing", status=500, detail=detail)
