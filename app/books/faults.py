"""What positions get when the engine stops on them in this process, where there is no log."""

from engine.spec.problems import Problem


def engine_fault(error: Exception) -> Problem:
    return Problem(title="Job failed", status=500, detail=f"The engine stopped with {error!r}.")
