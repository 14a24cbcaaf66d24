"""The two kinds of book: what each stores, answers and adds up as it fans out."""

import json
import math
from collections.abc import Iterable

from pydantic import TypeAdapter

from engine.books import issuers
from engine.books.issuers import Unit, UnitResult
from engine.books.valuation import PAGE, Quote, combined, quote, totals_of, value
from engine.spec.base import Spec
from engine.spec.issuer_results import IssuerResult
from engine.spec.parsing import parse
from engine.spec.portfolio import PortfolioTotals, PositionResult
from engine.spec.problems import Problem
from engine.spec.requests import PriceRequest
from engine.spec.results import PriceResult
from engine.work import Json, Work
from workers.jobs.fan_out import Answer, BookWork
from workers.store.book_records import (
    ISSUER_LINES,
    LINES,
    UNIT,
    Contents,
    Manifest,
    is_heavy,
    packed,
    page_field,
)
from workers.store.job_store import StoredJob
from workers.store.records import JobRequest, JobState

_POSITIONS = TypeAdapter(list[PositionResult])
_PROBLEM = b'{"type":'


def plan_book(job: StoredJob) -> Work[Contents]:
    manifest = Manifest.model_validate_json(job.request)
    return (IssuerBookWork if manifest.of_issuers else RequestBookWork)(job, manifest)


class RequestBookWork(BookWork[bytes]):
    """Each position has a request to /v1/price, whose answer is a quote."""

    requests_per_block = PAGE

    def requests(self, first: int, stop: int) -> list[bytes]:
        (page,) = self.read_inputs("requests", [first // PAGE])
        return page.split(b"\n")[first % PAGE :][: stop - first]

    def answer(self, number: int, request: bytes) -> Answer | None:
        planned = quote(request, self.plan, self.on_fault)
        if isinstance(planned, Spec):
            return {str(number): planned.model_dump_json().encode()}
        return None

    def child_request(self, request: bytes) -> JobRequest:
        return JobRequest.of(parse(PriceRequest, json.loads(request)))

    def answer_of_child(self, number: int, child: JobState) -> Answer:
        return {str(number): child.outcome or b""}

    def value(self, page: int) -> Json:
        lines = LINES.validate_json(*self.read_inputs("lines", [page]))
        numbers = list({line.request for line in lines if isinstance(line.request, int)})
        quotes = dict(zip(numbers, map(_quote_of, self.read_answers(numbers)), strict=True))
        positions = [value(line, quotes) for line in lines]
        self.keep_page(page_field("page", page), packed(_POSITIONS.dump_json(positions)))
        faults = _faults(position.error for position in positions)
        return {"totals": totals_of(positions).model_dump(), "faults": faults}

    def add(self, totals: Json, block: Json) -> Json:
        return combined(PortfolioTotals(**totals), PortfolioTotals(**block["totals"])).model_dump()


class IssuerBookWork(BookWork[Unit]):
    """An issuer is fitted once. Its positions' figures are kept singly, for their lines' pages."""

    requests_per_block = 16

    def __init__(self, job: StoredJob, manifest: Manifest) -> None:
        super().__init__(job, manifest)
        self.issuer_pages = math.ceil(manifest.requests / PAGE)

    def requests(self, first: int, stop: int) -> list[Unit]:
        return list(map(UNIT.validate_json, self.read_inputs("unit", range(first, stop))))

    def answer(self, number: int, request: Unit) -> Answer | None:
        planner = (lambda valid: None) if is_heavy(request) else self.plan
        result = issuers.value_unit(request, planner, self.on_fault)
        return _answer_of(number, result) if isinstance(result, UnitResult) else None

    def child_request(self, request: Unit) -> JobRequest:
        return JobRequest.of(issuers.unit_request(request))

    def answer_of_child(self, number: int, child: JobState) -> Answer:
        model = IssuerResult if child.status == "finished" else Problem
        (unit,), outcome = self.requests(number, number + 1), child.outcome or b""
        return _answer_of(number, issuers.unit_result(unit, model.model_validate_json(outcome)))

    def value(self, page: int) -> Json:
        """The pages of positions come first, and then those of issuers, which make the totals."""
        if page >= self.manifest.pages:
            return self._list_issuers(page - self.manifest.pages)
        lines = ISSUER_LINES.validate_json(*self.read_inputs("lines", [page]))
        places = [line.place for line in lines if line.place]
        figures = self.read_answers(f"{number}:{index}" for number, index in places)
        text = issuers.page_of(lines, dict(zip(places, figures, strict=True)))
        self.keep_page(page_field("page", page), packed(text))
        return {"faults": 0}

    def add(self, totals: Json, block: Json) -> Json:
        if "issuers" not in block:
            return totals
        results = [text.encode() for text in block["issuers"]]
        return issuers.add_issuers(PortfolioTotals(**totals), results).model_dump(mode="json")

    def _list_issuers(self, page: int) -> Json:
        results = self.read_answers(range(self.manifest.requests)[page * PAGE :][:PAGE])
        self.keep_page(page_field("issuers", page), packed(b"[%b]" % b",".join(results)))
        errors = (json.loads(result)["error"] for result in results)
        faults = _faults(Problem(**error) for error in errors if error)
        return {"issuers": [result.decode() for result in results], "faults": faults}


def _quote_of(text: bytes) -> Quote:
    return (Problem if text.startswith(_PROBLEM) else PriceResult).model_validate_json(text)


def _answer_of(number: int, result: UnitResult) -> Answer:
    positions = {f"{number}:{index}": text for index, text in enumerate(result.positions)}
    return {str(number): result.issuer} | positions


def _faults(problems: Iterable[Problem | None]) -> int:
    return sum(problem.status >= 500 for problem in problems if problem)
