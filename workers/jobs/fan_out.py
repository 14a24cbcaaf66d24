"""A book as a job, in three stages.

1. Its distinct requests, or its issuers, are answered on all workers, many to a block.
2. Those that turn out to be jobs themselves run as children, a few at a time.
3. Its lines are valued and added up, a page to a block.

Blocks put what they compute in Redis, where doing so twice is harmless, so the state stays small.
"""

import math
import time
import zlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import islice
from typing import Any, ClassVar, Generic, TypeVar

from engine.planning import plan
from engine.spec.problems import Problem, refuse
from engine.version import FINGERPRINT
from engine.work import Json
from workers.jobs.errors import ChildrenPendingError, JobFailedError, problem_of
from workers.store import keys
from workers.store.book_records import Contents, Manifest
from workers.store.job_store import StoredJob
from workers.store.open_job import OpenJob
from workers.store.queues import live_workers
from workers.store.records import JobRequest, JobState
from workers.store.retention import has_room_to_finish

R = TypeVar("R")

Answer = dict[str, bytes]
"""What stage 3 needs of one request, under names that are unique in the book."""

_BLOCK_SECONDS = 0.08  # a block that has run this long leaves the rest of its requests to another
_CHILDREN_PER_WORKER = 4  # enough that none idles; few enough that another book is soon served
_VALUING = 0.1  # the last stage's share of the progress
_FIELDS_AT_ONCE = 2000
_NO_ROOM = Problem(
    title="Job store full",
    status=503,
    detail="Redis has no room for this book's results. Post it again later, or in parts.",
)


class BookWork(ABC, Generic[R]):
    """R is a request as the book stores it. A block is a change to the state, which holds:

    merged: blocks merged. ranges: the [first, stop) of the requests that the next blocks answer.
    waiting: requests that need a child. children: [request, job id, progress] of each that is open.
    answered: requests that have an answer. valued, totals: the pages done, and their sums.
    faults: what the service failed to price among them.
    """

    method = "analytic"
    requests_per_block: ClassVar[int]

    def __init__(self, job: StoredJob, manifest: Manifest) -> None:
        self._job, self.manifest, self.issuer_pages = job, manifest, 0
        self.plan = partial(plan, max_work=job.submission.max_work)
        self.on_fault = partial(problem_of, job_id=job.id, request_id=job.submission.request_id)

    @abstractmethod
    def requests(self, first: int, stop: int) -> Sequence[R]: ...

    @abstractmethod
    def answer(self, number: int, request: R) -> Answer | None:
        """None if it takes a job."""

    @abstractmethod
    def child_request(self, request: R) -> JobRequest: ...

    @abstractmethod
    def answer_of_child(self, number: int, child: JobState) -> Answer: ...

    @abstractmethod
    def value(self, page: int) -> Json:
        """Store a page of the result. Gives its `faults`, and what `add` needs of it."""

    @abstractmethod
    def add(self, totals: Json, block: Json) -> Json: ...

    def start(self) -> Json:
        count, step = self.manifest.requests, self.requests_per_block
        ranges = [[first, min(first + step, count)] for first in range(0, count, step)]
        state = {"ranges": ranges, "totals": self.manifest.totals.model_dump(mode="json")}
        counts = dict.fromkeys(("merged", "answered", "valued", "faults"), 0)
        return {**state, **counts, "waiting": [], "children": []}

    def remaining(self, state: Json) -> int:
        if state["ranges"]:
            return len(state["ranges"])
        if state["waiting"] or state["children"]:
            return 1
        return self.manifest.pages + self.issuer_pages - int(state["valued"])

    def block(self, index: int, state: Json) -> Json:
        ahead = index - state["merged"]
        if state["ranges"]:
            return self._answer_range(*state["ranges"][ahead])
        if state["waiting"] or state["children"]:
            return self._tend_children(state["waiting"], state["children"])
        return self.value(state["valued"] + ahead)

    def merge(self, state: Json, block: Json) -> Json:
        state = state | {"merged": state["merged"] + 1}
        if "faults" in block:
            counts = {"valued": state["valued"] + 1, "faults": state["faults"] + block["faults"]}
            return state | counts | {"totals": self.add(state["totals"], block)}
        state["answered"] += block["answered"]
        if "children" in block:
            waiting = state["waiting"][block["started"] :]
            return state | {"waiting": waiting, "children": block["children"]}
        waiting = state["waiting"] + block["waiting"]
        return state | {"waiting": waiting, "ranges": state["ranges"][1:] + block["ranges"]}

    def progress(self, state: Json) -> float:
        done = state["answered"] + math.fsum(progress for *_, progress in state["children"])
        answered = done / self.manifest.requests if self.manifest.requests else 1.0
        valued = state["valued"] / (self.manifest.pages + self.issuer_pages)
        return float((1 - _VALUING) * answered + _VALUING * valued)

    def result(self, state: Json) -> Contents:
        return Contents(
            totals=state["totals"],
            pages=self.manifest.pages,
            faults=state["faults"],
            of_issuers=self.manifest.of_issuers,
            issuer_pages=self.issuer_pages,
            reading=self.manifest.reading,
        )

    def read_inputs(self, name: str, numbers: Iterable[int]) -> list[bytes]:
        return list(map(zlib.decompress, self._read([f"{name}:{number}" for number in numbers])))

    def read_answers(self, names: Iterable[object]) -> list[bytes]:
        return self._read([f"{FINGERPRINT}:{name}" for name in names])

    def keep_page(self, field: str, page: bytes) -> None:
        self._write(partial(OpenJob.write, fields={field: page}))

    def _keep_answers(self, answers: Iterable[Answer]) -> None:
        """Under the engine's name, so that one that takes the book over answers them anew."""
        items = ((f"{FINGERPRINT}:{name}", text) for one in answers for name, text in one.items())
        while fields := dict(islice(items, _FIELDS_AT_ONCE)):
            self._write(partial(OpenJob.write_scratch, fields=fields))

    def _answer_range(self, first: int, stop: int) -> Json:
        answers, waiting, deadline = [], [], time.monotonic() + _BLOCK_SECONDS
        for number, request in enumerate(self.requests(first, stop), first):
            if answer := self.answer(number, request):
                answers.append(answer)
            else:
                waiting.append(number)
            if time.monotonic() > deadline:
                break
        self._keep_answers(answers)
        rest = [[number + 1, stop]] if number + 1 < stop else []
        return {"answered": len(answers), "waiting": waiting, "ranges": rest}

    def _tend_children(self, waiting: list[int], before: list[Json]) -> Json:
        """Collect the children that have ended, and start others. A held result ends at once."""
        store, deadline = self._job.store, time.monotonic() + _BLOCK_SECONDS
        most = _CHILDREN_PER_WORKER * max(len(live_workers(store.redis, FINGERPRINT)), 1)
        answers: list[Answer] = []
        children: list[Json] = []

        def note(number: int, child: JobState) -> None:
            if child.outcome:  # its result, or the problem that it failed with
                answers.append(self.answer_of_child(number, child))
            else:
                children.append([number, child.id, child.progress])

        found = store.read([job_id for _, job_id, _ in before])
        for (number, *_), child in zip(before, found, strict=True):
            note(number, child if child and child.status != "cancelled" else self._submit(number))
        started = 0
        while started < len(waiting) and len(children) < most:
            note(waiting[started], self._submit(waiting[started]))
            started += 1
            if time.monotonic() > deadline:
                break
        if not started and children == before:
            raise ChildrenPendingError
        self._keep_answers(answers)
        return {"answered": len(answers), "started": started, "children": children}

    def _submit(self, number: int) -> JobState:
        job, (request,) = self._job, self.requests(number, number + 1)
        self._require_room()
        return job.store.submit_child(self.child_request(request), job.id, job.submission)

    def _read(self, fields: list[str]) -> list[bytes]:
        values: Any = fields and self._job.store.redis.hmget(keys.scratch(self._job.id), fields)
        if None in values:  # nobody hears this if the job has just been cancelled
            raise refuse("body", "is no longer in the job store; post the book again")
        return list(values)

    def _write(self, write: Callable[[OpenJob], None]) -> None:
        self._require_room()
        self._job.store.edit(self._job.id, write)

    def _require_room(self) -> None:
        """Books that had filled Redis between them could neither finish nor be cancelled."""
        if not has_room_to_finish(self._job.store.redis):
            raise JobFailedError(_NO_ROOM)
