"""`max_work` by the clock. Estimates refuse most of what is too large; this ends the rest.

The clock is the computing thread's processor time, so a busy machine fails no request. Time spent
compiling or loading kernels does not count.
"""

import threading
import time
from typing import TYPE_CHECKING

from engine.spec.base import Spec
from engine.spec.problems import RequestError, refuse

if TYPE_CHECKING:
    from engine.work import Json, Work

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


def within_limit(work: "Work[Spec]", state: "Json", spent: float, max_work: float) -> "Json":
    """The state to go on from, once `work` has taken `spent` seconds.

    Past the limit, work that has a method `cut_short(state)` may end with what it has: that gives a
    state in which no block remains, or None if it is too early. Any other raises `overrun`.
    """
    if spent <= allowed_seconds(max_work) or not work.remaining(state):
        return state
    if hasattr(work, "cut_short") and (last := work.cut_short(state)) is not None:
        return last
    raise overrun(max_work)
