"""`max_work` by the clock. Estimates refuse most of what is too large; this ends the rest.

The clock is the computing thread's processor time, so a busy machine fails no request. Time spent
compiling or loading kernels does not count.
"""

import threading
import time

from engine.spec.problems import RequestError, refuse

# Work that stops itself at `max_work`, as a fit does, has this margin in which to give its result.
_MARGIN, _MARGIN_SECONDS = 1.25, 3.0


class _Compiling(threading.local):
    seconds = 0.0  # in the calls that have ended
    depth, since = 0, 0.0  # of those under way, which nest


compiling = _Compiling()
"""The processor time that this thread has spent in numba's compiler."""


def cpu_seconds() -> float:
    """This thread's processor time so far, less what it spent compiling."""
    return (compiling.since if compiling.depth else time.thread_time()) - compiling.seconds


def allowed_seconds(max_work: float) -> float:
    """The processor time after which a request is stopped."""
    return _MARGIN * max_work + _MARGIN_SECONDS


def overrun(max_work: float) -> RequestError:
    """The refusal of a request that was stopped."""
    return refuse(
        "body",
        f"took longer than estimated, and was stopped: the limit, max_work, is {max_work:g} s",
    )
