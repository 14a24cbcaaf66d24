"""The RQ task: compute one slice of a job, account for it, and queue what comes next."""

import contextlib
import copy
import json
import logging
import time
from collections import OrderedDict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

from engine.spec.base import Spec
from engine.version import FINGERPRINT
from engine.work import Work
from workers.jobs.kinds import PLANNERS, Assignment, NotYetError
from workers.jobs.merging import PASSING, Tally, problem_of
from workers.runtime.logs import log
from workers.runtime.shift import Interrupted, Shift
from workers.store import keys
from workers.store.connection import AWAY
from workers.store.entry import Entry
from workers.store.ledger import FIRST_SLICE_SECONDS, SLICE_SECONDS, Batch, Ledger

T = TypeVar("T")

_IDLE_SECONDS = 0.02  # the pause of a job that can do nothing yet
_WORTH_SHARING = 0.06  # seconds left; less is done sooner than it is handed out
_PLANS_KEPT = 64
_ALMOST = 0.999  # progress is an estimate; only a finished job shows 1

Plans = OrderedDict[tuple[str, float], Spec | Work[Spec]]
"""The work of the jobs that a worker has served lately, by id and time of acceptance."""


def run_slice(shift: Shift, plans: Plans, ticket: str, *, job_id: str, request_id: str) -> None:
    """A ticket that has been withdrawn, at any point of this, changes nothing."""
    turn = _Turn(shift, plans, ticket, job_id, request_id)
    try:
        turn.take()
    except Interrupted:
        turn.edit(turn.give_back)
    except PASSING:
        if not turn.edit(turn.wait_behind_children):
            time.sleep(_IDLE_SECONDS)
    except Exception as error:
        problem = problem_of(error, **turn.context)
        turn.edit(lambda entry: entry.fail(problem))


class _Turn:
    def __init__(
        self, shift: Shift, plans: Plans, ticket: str, job_id: str, request_id: str
    ) -> None:
        self._shift, self._plans, self._ticket, self._job_id = shift, plans, ticket, job_id
        self.context = {"job_id": job_id, "request_id": request_id, "worker": shift.name}

    def edit(self, change: Callable[[Entry], T]) -> T | None:
        """Apply `change` to the job, provided that this slice is still owed."""

        def if_owed(entry: Entry) -> T | None:
            return change(entry) if self._ticket in entry.ledger.slices else None

        return self._shift.patiently(lambda: self._shift.store.edit(self._job_id, if_owed))

    def take(self) -> None:
        begun = self.edit(self._begin)
        if begun is None:
            return
        ledger, state = begun
        piece = ledger.slices[self._ticket]
        if piece.first == 0:
            log("job_started", logging.INFO, **self.context)
        with self._shift.interruptible(self._ticket):
            work = self._plan(ledger)
        if isinstance(work, Spec):
            self.edit(partial(_finish, result=work))
        elif piece.count is None:
            self._work_alone(Tally(work, state, ledger))
        else:
            self._work_beside_others(Tally(work, state, ledger), piece.first, piece.count)

    def give_back(self, entry: Entry) -> None:
        entry.withdraw(self._ticket)
        entry.hand_out(self._shift.colleagues)

    def wait_behind_children(self, entry: Entry) -> bool:
        """Whether the job is parked; if not, it is queued again."""
        entry.ledger.bulk = True
        if not (parked := entry.park(self._ticket)):
            self.give_back(entry)
        return parked

    def _begin(self, entry: Entry) -> tuple[Ledger, bytes | None]:
        entry.assign(self._ticket, self._shift.name)
        return entry.ledger, entry.read("state") if entry.ledger.merged else None

    def _plan(self, ledger: Ledger) -> Spec | Work[Spec]:
        key, plans, store = (self._job_id, ledger.accepted_at), self._plans, self._shift.store
        if key not in plans:
            request: Any = store.redis.hget(keys.job(self._job_id), "request")
            if request is None:  # cancelled this instant
                raise Interrupted
            plans[key] = PLANNERS[ledger.kind](Assignment(self._job_id, request, ledger, store))
            if len(plans) > _PLANS_KEPT:
                plans.popitem(last=False)
        plans.move_to_end(key)
        return plans[key]

    def _work_alone(self, tally: Tally) -> None:
        """Do the job's only slice, round after round until that would keep anyone waiting.

        Each round is saved by a thread during the next, so the job does not wait for the disk.
        """
        with ThreadPoolExecutor(1) as clerk:
            saving = None
            while self._round(tally):
                if saving:
                    saving.result()
                saving = clerk.submit(self.edit, partial(self._save, copy.copy(tally)))
        if tally.stalled:
            self.edit(partial(self._save, tally))
            raise NotYetError
        self.edit(partial(self._settle, tally))

    def _round(self, tally: Tally) -> bool:
        """Advance for a moment; whether to go on."""
        with self._shift.interruptible(self._ticket):
            tally.advance(SLICE_SECONDS if tally.merged else FIRST_SLICE_SECONDS)
            if not tally.remaining:
                tally.conclude()
                return False
        shift = self._shift
        divisible = tally.remaining > 1 and tally.remaining * tally.block_seconds > _WORTH_SHARING
        if shift.stopping or tally.stalled or (divisible and shift.colleagues > 1):
            return False
        with contextlib.suppress(*AWAY), shift.store.redis.pipeline(transaction=False) as pipe:
            pipe.hexists(keys.TICKETS, self._ticket)
            pipe.exists(*map(keys.queue, keys.lanes(FINGERPRINT)))
            owed, others_wait = pipe.execute()
            return bool(owed and not others_wait)
        return False

    def _work_beside_others(self, tally: Tally, first: int, count: int) -> None:
        """Do one of several slices. Whoever holds the earliest merges it, and those that wait."""
        with self._shift.interruptible(self._ticket):
            outcomes, seconds = tally.compute(first, count, 1.5 * SLICE_SECONDS, **self.context)

        def account(entry: Entry) -> None:
            nonlocal tally  # kept, so that a transaction tried again does not merge again
            if first > entry.ledger.merged or not outcomes:
                if outcomes:
                    entry.keep_batch(first, Batch(len(outcomes), seconds), json.dumps(outcomes))
                self.give_back(entry)
                return
            if tally.merged < first:
                tally = Tally(tally.work, entry.read("state"), entry.ledger)
            if tally.merged == first:
                tally.absorb(outcomes, seconds)
            _absorb_waiting(entry, tally)
            self._settle(tally, entry)

        self.edit(account)

    def _save(self, tally: Tally, entry: Entry) -> None:
        entry.ledger.slices[self._ticket].first = tally.merged
        _note_progress(entry, tally)
        entry.save()

    def _settle(self, tally: Tally, entry: Entry) -> None:
        if tally.remaining:
            _note_progress(entry, tally)
            self.give_back(entry)
        else:
            entry.ledger.seconds = tally.seconds
            _finish(entry, tally.conclude())


def _note_progress(entry: Entry, tally: Tally) -> None:
    entry.ledger.note_merged(tally.merged, tally.remaining, tally.seconds, tally.block_seconds)
    progress = min(max(tally.work.progress(tally.state), entry.snapshot.progress), _ALMOST)
    entry.snapshot = entry.snapshot._replace(progress=float(progress))
    entry.write("state", json.dumps(tally.state))


def _absorb_waiting(entry: Entry, tally: Tally) -> None:
    for first, batch in sorted(entry.ledger.batches.items()):
        if first == tally.merged and tally.remaining:
            tally.absorb(json.loads(entry.read_batch(first) or "[]"), batch.seconds)
        if first < tally.merged:
            entry.drop_batch(first)


def _finish(entry: Entry, result: Spec) -> None:
    entry.finish(result.model_dump_json().encode(), getattr(result, "paths", None) or 0)
