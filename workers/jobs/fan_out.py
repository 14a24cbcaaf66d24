"""A book as a job, in the steps of `engine.books.valuer`.

1. Its units are answered on all workers, many to a block.
2. Those that turn out to be jobs themselves run as children, a few at a time.
3. Its lines are valued, a page to a block.
4. Its credit loss, if it asks for that, is simulated in that work's own blocks.
5. One block concludes.

Blocks put what they compute in the job's scratch hash, so the state stays small.
"""

import math
import time
from functools import cached_property, partial

from engine.books.valuer import Notes
from engine.planning import AnyRequest, plan_in_stages
from engine.spec.base import Spec
from engine.spec.problems import Problem
from engine.stages import Stages
from engine.time_limit import cpu_seconds
from engine.version import FINGERPRINT
from engine.work import Json, Work, within_limit
from workers.jobs.errors import ChildrenPendingError, problem_of
from workers.jobs.scratch import Scratch
from workers.store.book_records import Contents, StoredBook, is_heavy, page_fields, result_fields
from workers.store.job_store import StoredJob
from workers.store.open_job import OpenJob
from workers.store.queues import live_workers
from workers.store.records import JobRequest, JobState

_BLOCK_SECONDS = 0.08  # a block that has run this long leaves the rest of its requests to another
_CHILDREN_PER_WORKER = 4  # enough that none idles; few enough that another book is soon served
_VALUING = 0.1  # the pages' share of the progress before a simulation
_NOT_YET = {"simulation": None, "contents": None}


def _as_child(request: AnyRequest) -> Stages[None]:
    """Plan nothing: a heavy unit, which is alone in its batch, is only validated here."""
    yield


class BookWork:
    """The `Work` of a stored book. A block is a change to the state, which holds:

    merged: blocks merged. ranges: the [first, stop) of the units that the next blocks answer.
    waiting: units that need a child. children: [unit, job id, progress] of each that is open.
    answered: units that have an outcome. valued: pages done. contents: the job's result.
    simulation: once that has started, its own state, its blocks merged and their seconds.
    """

    method = "analytic"

    def __init__(self, job: StoredJob) -> None:
        self._job, self._scratch = job, Scratch(job)
        self._book = StoredBook(job.request, self._scratch.read)
        self._valuer = self._book.valuer
        self._plan = partial(plan_in_stages, max_work=job.submission.max_work)
        self._on_fault = partial(problem_of, job_id=job.id, request_id=job.submission.request_id)

    def start(self) -> Json:
        count, step = self._valuer.units, self._book.layout.units_per_block
        ranges = [[first, min(first + step, count)] for first in range(0, count, step)]
        counts = dict.fromkeys(("merged", "answered", "valued"), 0)
        return counts | {"ranges": ranges, "waiting": [], "children": []} | _NOT_YET

    def remaining(self, state: Json) -> int:
        if state["ranges"]:
            return len(state["ranges"])
        if state["waiting"] or state["children"]:
            return 1
        pages_left = self._valuer.pages - int(state["valued"])
        return pages_left or self._left_to_simulate(state) or int(not state["contents"])

    def block(self, index: int, state: Json) -> Json:
        ahead = index - state["merged"]
        if state["ranges"]:
            return self._answer_range(*state["ranges"][ahead])
        if state["waiting"] or state["children"]:
            return self._tend_children(state["waiting"], state["children"])
        if state["valued"] < self._valuer.pages:
            return self._value(state["valued"] + ahead)
        if self._valuer.has_simulation and not state["simulation"]:
            return {"simulation": {"state": self._simulation.start(), "merged": 0, "seconds": 0.0}}
        if self._left_to_simulate(state):
            return self._simulate(state["simulation"], ahead)
        return self._conclude(state["simulation"])

    def merge(self, state: Json, block: Json) -> Json:
        state = state | {"merged": state["merged"] + 1}
        if "simulated" in block:
            return self._merge_simulated(state, block)
        if "answered" not in block:
            return state | block
        state["answered"] += block["answered"]
        if "children" in block:
            waiting = state["waiting"][block["started"] :]
            return state | {"waiting": waiting, "children": block["children"]}
        waiting = state["waiting"] + block["waiting"]
        return state | {"waiting": waiting, "ranges": state["ranges"][1:] + block["ranges"]}

    def progress(self, state: Json) -> float:
        done = state["answered"] + math.fsum(progress for *_, progress in state["children"])
        answered = done / self._valuer.units if self._valuer.units else 1.0
        valued = (1 - _VALUING) * answered + _VALUING * state["valued"] / self._valuer.pages
        if not self._valuer.has_simulation:
            return float(valued)
        begun = state["simulation"]
        return float(valued + (self._simulation.progress(begun["state"]) if begun else 0.0)) / 2

    def result(self, state: Json) -> Contents:
        return Contents.model_validate(state["contents"])

    def _answer_range(self, first: int, stop: int) -> Json:
        valuer, notes, waiting = self._valuer, [], []
        deadline, reached = time.monotonic() + _BLOCK_SECONDS, first
        for batch in valuer.batches(self._book.units(first, stop), first):
            plan = _as_child if is_heavy(valuer.seconds(batch[reached])) else self._plan
            for number, answer in valuer.answers(batch, plan, self._on_fault).items():
                if isinstance(answer, dict):
                    notes.append(answer)
                else:
                    waiting.append(number)
            reached += len(batch)
            if time.monotonic() > deadline:
                break
        self._scratch.keep_notes(*notes)
        rest = [[reached, stop]] if reached < stop else []
        return {"answered": len(notes), "waiting": waiting, "ranges": rest}

    def _tend_children(self, waiting: list[int], before: list[Json]) -> Json:
        """Collect the children that have ended, and start others. A held result ends at once."""
        store, deadline = self._job.store, time.monotonic() + _BLOCK_SECONDS
        most = _CHILDREN_PER_WORKER * max(len(live_workers(store.redis, FINGERPRINT)), 1)
        answers: list[Notes] = []
        children: list[Json] = []

        def note(number: int, child: JobState) -> None:
            if child.outcome:
                model = self._valuer.result_type if child.status == "finished" else Problem
                outcome = model.model_validate_json(child.outcome)
                answers.append(self._valuer.notes(number, self._book.unit(number), outcome))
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
        self._scratch.keep_notes(*answers)
        return {"answered": len(answers), "started": started, "children": children}

    def _submit(self, number: int) -> JobState:
        job, request = self._job, JobRequest.of(self._valuer.request(self._book.unit(number)))
        self._scratch.require_room()
        return job.store.submit_child(request, job.id, job.submission)

    def _value(self, number: int) -> Json:
        lines = self._book.lines(number)
        names = self._valuer.needs(lines)
        notes = dict(zip(names, self._scratch.read_notes(names), strict=True))
        page = self._valuer.page(number, lines, notes)
        self._scratch.keep_notes(page.notes)
        self._scratch.write(
            partial(OpenJob.write, fields=page_fields("page", [page.positions], number))
        )
        return {"valued": number + 1}

    @cached_property
    def _simulation(self) -> Work[Spec]:
        return self._valuer.simulation(self._scratch.read_notes, self._job.submission.max_work)

    def _left_to_simulate(self, state: Json) -> int:
        return self._simulation.remaining(begun["state"]) if (begun := state["simulation"]) else 0

    def _simulate(self, begun: Json, ahead: int) -> Json:
        work = self._simulation  # built off the clock, since each worker builds its own
        started = cpu_seconds()
        block = work.block(begun["merged"] + ahead, begun["state"])
        return {"simulated": block, "seconds": cpu_seconds() - started}

    def _merge_simulated(self, state: Json, block: Json) -> Json:
        """Blocks that were computed ahead are left over once the simulation has had enough."""
        if not self._left_to_simulate(state):
            return state
        work, begun = self._simulation, state["simulation"]
        seconds = begun["seconds"] + block["seconds"]
        merged = work.merge(begun["state"], block["simulated"])
        merged = within_limit(work, merged, seconds, self._job.submission.max_work)
        begun = {"state": merged, "merged": begun["merged"] + 1, "seconds": seconds}
        return state | {"simulation": begun}

    def _conclude(self, simulation: Json) -> Json:
        simulated = simulation and self._simulation.result(simulation["state"])
        conclusion = self._valuer.conclusion(self._scratch.read_notes, simulated)
        contents, fields = result_fields(conclusion, self._valuer.pages)
        self._scratch.write(partial(OpenJob.write, fields=fields))
        return {"contents": contents.model_dump(mode="json")}
