"""Find the slices that nobody will do, and hand them out again. Any number of keepers may run."""

import contextlib
import logging
from collections.abc import Callable
from functools import partial

from rq.job import Job

from engine.spec.problems import Problem
from engine.version import FINGERPRINT
from workers.runtime.logs import log
from workers.store import keys
from workers.store.connection import UnavailableError
from workers.store.entry import Entry, job_of_ticket
from workers.store.heartbeats import roll_call, strike_off
from workers.store.job_store import JobStore
from workers.store.retention import trim

_AT_ONCE = 200  # a sweep stays short, so that the pool goes on supervising


def sweep(store: JobStore) -> None:
    trim(store.redis, store.settings)
    owed, queued = _tickets(store)
    roll = roll_call(store.redis)  # after the tickets: whoever holds one had registered by then
    live = {name for name, alive in roll.items() if alive}
    for name in roll.keys() - live:
        strike_off(store.redis, name)

    engines = [keys.engine_of(name) for name in live]
    workers = engines.count(FINGERPRINT)
    stranded = []
    for ticket, place in owed.items():
        engine = keys.engine_of(place)
        if engine == FINGERPRINT and place not in live and ticket not in queued:
            stranded.append((ticket, partial(_recover, store, ticket, place, workers)))
        elif engine not in engines and workers:
            stranded.append((ticket, partial(_adopt, ticket)))
    for ticket, mend in stranded[:_AT_ONCE]:
        with contextlib.suppress(UnavailableError):  # a later release's job is left to it
            _mend(store, ticket, mend)


def _tickets(store: JobStore) -> tuple[dict[str, str], set[str]]:
    """The place of each ticket that is owed, and the tickets in this engine's queues."""
    with store.redis.pipeline() as pipe:
        pipe.hgetall(keys.TICKETS)
        for lane in keys.lanes(FINGERPRINT):
            pipe.lrange(keys.queue(lane), 0, -1)
        owed, *lanes = pipe.execute()
    return (
        {ticket.decode(): place.decode() for ticket, place in owed.items()},
        {ticket.decode() for lane in lanes for ticket in lane},
    )


def _mend(store: JobStore, ticket: str, mend: Callable[[Entry], str | None]) -> None:
    job_id = job_of_ticket(ticket)
    event = store.edit(job_id, lambda entry: (mend(entry), entry.ledger.request_id))
    if event is None:  # the job has just ended, or its record was deleted by hand
        store.redis.hdel(keys.TICKETS, ticket)
        store.redis.delete(Job.key_for(ticket))
        if not store.redis.exists(keys.job(job_id)):
            store.redis.srem(keys.OPEN, job_id)
            store.redis.srem(keys.SERVING, job_id)
            store.redis.srem(keys.PARENTS, job_id)
            store.redis.unlink(keys.scratch(job_id))
    elif event[0]:
        log(event[0], logging.WARNING, job_id=job_id, request_id=event[1])


def _recover(store: JobStore, ticket: str, place: str, workers: int, entry: Entry) -> str | None:
    """Replace a slice whose worker is lost, or that left its queue and reached no worker."""
    piece = entry.ledger.slices.get(ticket)
    if piece is None or piece.place != place:
        return None
    entry.withdraw(ticket)
    crashed = place not in keys.lanes(FINGERPRINT)
    if crashed:
        entry.note_crash(piece)
    if entry.ledger.crashes < store.settings.max_crashes:
        entry.hand_out(max(workers, 1))
    else:
        detail = (
            f"The job's worker died or hung {entry.ledger.crashes} times in quick succession "
            "(the limit max_crashes). Posting the request again restarts it."
        )
        entry.fail(Problem(title="Job keeps crashing", status=500, detail=detail))
    return "slice_lost" if crashed else None


def _adopt(ticket: str, entry: Entry) -> str | None:
    """Take over a job whose engine has no worker left."""
    if ticket not in entry.ledger.slices:
        return None
    entry.start_afresh()
    entry.hand_out(workers=1)
    return "job_adopted"
