"""A book as a job, in three stages.

1. Its distinct requests are answered, a page to a block, on all workers.
2. Those that turn out to be jobs themselves run as children, a few at a time.
3. Its lines are valued and added up, a page to a block, on all workers.

Blocks put what they compute in Redis, where doing so twice is harmless, so the state stays small.
"""

import json
import math
import time
from collections.abc import Callable
from functools import partial

from engine.books.valuation import NOTHING, PAGE, combined, quote, totals_of, value
from engine.planning import plan
from engine.spec.base import Spec
from engine.spec.parsing import parse
from engine.spec.portfolio import PortfolioTotals
from engine.spec.problems import Problem
from engine.spec.requests import PriceRequest
from engine.version import FINGERPRINT
from engine.work import Json
from workers.jobs.errors import ChildrenPendingError, JobFailedError, problem_of
from workers.store.book_records import Contents, Manifest, StoredBook, keep_page, keep_quotes
from workers.store.job_store import StoredJob
from workers.store.open_job import OpenJob
from workers.store.queues import live_workers
from workers.store.records import JobRequest, JobState
from workers.store.retention import has_room_to_finish

_BLOCK_SECONDS = 0.08  # a block that has run this long leaves the rest of its page to another
_CHILDREN_PER_WORKER = 4  # enough that none idles; few enough that another book is soon served
_VALUING = 0.1  # the last stage's share of the progress
_NO_ROOM = Problem(
    title="Job store full",
    status=503,
    detail="Redis has no room for this book's results. Post it again later, or in parts.",
)


class PortfolioWork:
    """A block is a change to the state, whose fields are these.

    merged: blocks merged. runs: the [first, stop) of the requests that the next blocks answer.
    waiting: requests that need a child. children: [request, job id, progress] of each that is open.
    quoted: requests that have a quote. valued, totals: the pages of lines done, and their sums.
    faults: the lines among them that the service failed to price.
    """

    method = "analytic"

    def __init__(self, job: StoredJob) -> None:
        self._job, self._manifest = job, Manifest.model_validate_json(job.request)
        self._book = StoredBook(job.store.redis, job.id)
        self._fault = partial(problem_of, job_id=job.id, request_id=job.submission.request_id)

    def start(self) -> Json:
        count = self._manifest.requests
        runs = [[first, min(first + PAGE, count)] for first in range(0, count, PAGE)]
        empty: Json = {"waiting": [], "children": [], "totals": NOTHING.model_dump()}
        return {"merged": 0, "runs": runs, "quoted": 0, "valued": 0, "faults": 0, **empty}

    def remaining(self, state: Json) -> int:
        if state["runs"]:
            return len(state["runs"])
        if state["waiting"] or state["children"]:
            return 1
        return self._manifest.pages - int(state["valued"])

    def block(self, index: int, state: Json) -> Json:
        ahead = index - state["merged"]
        if state["runs"]:
            return self._answer(*state["runs"][ahead])
        if state["waiting"] or state["children"]:
            return self._tend_children(state["waiting"], state["children"])
        return self._value(state["valued"] + ahead)

    def merge(self, state: Json, block: Json) -> Json:
        state = state | {"merged": state["merged"] + 1}
        if "totals" in block:
            totals = combined(*(PortfolioTotals(**part["totals"]) for part in (state, block)))
            counts = {"valued": state["valued"] + 1, "faults": state["faults"] + block["faults"]}
            return state | counts | {"totals": totals.model_dump()}
        state["quoted"] += block["quoted"]
        if "children" in block:
            waiting = state["waiting"][block["started"] :]
            return state | {"waiting": waiting, "children": block["children"]}
        waiting = state["waiting"] + block["waiting"]
        return state | {"waiting": waiting, "runs": state["runs"][1:] + block["runs"]}

    def progress(self, state: Json) -> float:
        done = state["quoted"] + math.fsum(progress for *_, progress in state["children"])
        quoted = done / self._manifest.requests if self._manifest.requests else 1.0
        return float((1 - _VALUING) * quoted + _VALUING * state["valued"] / self._manifest.pages)

    def result(self, state: Json) -> Contents:
        return Contents(totals=state["totals"], pages=self._manifest.pages, faults=state["faults"])

    def _answer(self, first: int, stop: int) -> Json:
        requests, deadline = self._book.requests(first // PAGE), time.monotonic() + _BLOCK_SECONDS
        planner = partial(plan, max_work=self._job.submission.max_work)
        quotes, waiting, place = {}, [], first
        while place < stop and (place == first or time.monotonic() < deadline):
            answer = quote(requests[place % PAGE], planner, self._fault)
            if isinstance(answer, Spec):
                quotes[place] = answer.model_dump_json().encode()
            else:
                waiting.append(place)
            place += 1
        self._keep_quotes(quotes)
        return {"quoted": len(quotes), "waiting": waiting, "runs": [[place, stop]] * (place < stop)}

    def _tend_children(self, waiting: list[int], before: list[Json]) -> Json:
        """Collect the children that have ended, and start others. A held result ends at once."""
        store, deadline = self._job.store, time.monotonic() + _BLOCK_SECONDS
        most = _CHILDREN_PER_WORKER * max(len(live_workers(store.redis, FINGERPRINT)), 1)
        quotes: dict[int, bytes] = {}
        children: list[Json] = []

        def note(place: int, child: JobState) -> None:
            if child.outcome:  # its result, or the problem that it failed with
                quotes[place] = child.outcome
            else:
                children.append([place, child.id, child.progress])

        found = store.read([job_id for _, job_id, _ in before])
        for (place, *_), child in zip(before, found, strict=True):
            gone = child is None or child.status == "cancelled"
            note(place, child if child and not gone else self._submit(place))
        started = 0
        while started < len(waiting) and len(children) < most:
            note(waiting[started], self._submit(waiting[started]))
            started += 1
            if time.monotonic() > deadline:
                break
        if not started and children == before:
            raise ChildrenPendingError
        self._keep_quotes(quotes)
        return {"quoted": len(quotes), "started": started, "children": children}

    def _submit(self, place: int) -> JobState:
        job, canonical = self._job, self._book.requests(place // PAGE)[place % PAGE]
        request = JobRequest.of(parse(PriceRequest, json.loads(canonical)))
        self._require_room()
        return job.store.submit_child(request, job.id, job.submission)

    def _value(self, page: int) -> Json:
        lines = self._book.lines(page)
        quotes = self._book.quotes(list({n for *_, n in lines if isinstance(n, int)}))
        positions = [value(line, quotes) for line in lines]
        self._keep(partial(keep_page, page, positions))
        faults = sum(position.error.status >= 500 for position in positions if position.error)
        return {"totals": totals_of(positions).model_dump(), "faults": faults}

    def _keep_quotes(self, quotes: dict[int, bytes]) -> None:
        if quotes:
            self._keep(partial(keep_quotes, quotes))

    def _keep(self, write: Callable[[OpenJob], None]) -> None:
        self._require_room()
        self._job.store.edit(self._job.id, write)

    def _require_room(self) -> None:
        """Books that had filled Redis between them could neither finish nor be cancelled."""
        if not has_room_to_finish(self._job.store.redis):
            raise JobFailedError(_NO_ROOM)


def plan_book(job: StoredJob) -> PortfolioWork:
    return PortfolioWork(job)
