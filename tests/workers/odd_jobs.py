"""`bondbridge` with one more kind of job, whose blocks misbehave to order."""

import ctypes
import json
import os
import signal
import time

from app.cli import main
from engine.spec.base import Spec
from engine.spec.problems import refuse
from workers.jobs.errors import ChildrenPendingError
from workers.jobs.kinds import PLANNERS
from workers.store.records import JobRequest


class Trace(Spec):
    indices: list[int]
    pids: list[int]
    ballast: str


def odd_request(**terms):
    return JobRequest.for_payload("odd", json.dumps(terms).encode())


class OddWork:
    """`blocks` blocks of `seconds` each; block `at` does what `fault` says.

    It offers `offered` blocks at first, as a simulation that overrates its variance does.
    """

    method = "analytic"

    def __init__(self, job):
        self.job, self.terms = job, json.loads(job.request)

    def start(self):
        return []

    def remaining(self, state):
        left = self.terms["blocks"] - len(state)
        if self.terms.get("sequential"):
            return min(left, 1)
        return left and self.terms.get("offered", self.terms["blocks"]) - len(state)

    def block(self, index, state):
        time.sleep(self.terms.get("seconds", 0))
        busy_until = time.thread_time() + self.terms.get("cpu_seconds", 0)
        while time.thread_time() < busy_until:
            pass
        if index == self.terms.get("at"):
            getattr(self, self.terms["fault"])()
        return [index, os.getpid(), "x" * self.terms.get("ballast", 0) * (index == 0)]

    def merge(self, state, block):
        return [*state, block]

    def progress(self, state):
        return len(state) / self.terms["blocks"]

    def result(self, state):
        indices, pids, ballast = zip(*state, strict=True) if state else ((), (), ())
        return Trace(indices=indices, pids=pids, ballast="".join(ballast))

    def crash(self):
        os._exit(1)

    def hang(self):
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGALRM])  # which would end the sleep
        ctypes.PyDLL(None).sleep(600)  # holds the interpreter's lock, as a stuck kernel might

    def refuse(self):
        raise refuse("bond.face", "is not to this block's taste")

    def divide(self):
        return 1 / 0

    def await_child(self):
        job = self.job
        child = job.store.submit_child(odd_request(**self.terms["child"]), job.id, job.submission)
        if not child.ended:
            raise ChildrenPendingError


if __name__ == "__main__":
    import engine.time_limit
    import workers.jobs.process
    import workers.jobs.slices

    engine.time_limit._MARGIN_SECONDS = 0.0
    workers.jobs.slices._LONG_BLOCK_SECONDS = 0.5
    workers.jobs.process.warm_up = lambda: None  # these jobs use no kernel
    PLANNERS["odd"] = OddWork
    main()
