"""Value a book in this process, a page at a time."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

from pydantic import TypeAdapter

from engine.books.issuers import IssuerBook
from engine.books.paged_result import Conclusion, result_json
from engine.books.valuation import NOTHING, Book
from engine.books.valuer import Notes, OnFault, Valuer, pages, problem_of
from engine.planning import plan_in_stages
from engine.spec.base import Spec
from engine.spec.portfolio import PortfolioResult, PositionResult
from engine.work import Work, complete

Progress = Callable[[float], None]

_POSITIONS = TypeAdapter(list[PositionResult])


class Valuation:
    """One run over a book. `max_work` bounds each request or issuer, in seconds on one core."""

    def __init__(
        self,
        book: Book | IssuerBook,
        max_work: float,
        on_fault: OnFault,
        on_progress: Progress | None = None,
    ) -> None:
        self._book, self._max_work, self._on_fault = book, max_work, on_fault
        self._valuer: Valuer[Any, Any] = book.valuer()
        self._on_progress = on_progress or (lambda share: None)
        self._shown = 0.0
        self.conclusion = Conclusion({"totals": NOTHING.model_dump()})
        """Empty until `pages` has ended."""

    def pages(self) -> Iterator[bytes]:
        """Each page of positions, as a JSON list of PositionResult. Call it once.

        A unit is answered when a page first needs it, and its notes go after the last that does.
        """
        valuer, answers, notes = self._valuer, self._answers(), Notes()
        needs = [valuer.needs(lines) for lines in pages(self._book.lines)]
        last_page = {name: number for number, names in enumerate(needs) for name in names}
        for number, lines in enumerate(pages(self._book.lines)):
            for name in needs[number]:
                while name not in notes:
                    notes |= next(answers)
            page = valuer.page(number, lines, notes)
            notes |= page.notes
            for name in needs[number]:
                if last_page[name] == number:
                    del notes[name]
            yield page.positions
        for answer in answers:
            notes |= answer

        def read(names: Sequence[str]) -> list[bytes]:
            return [notes[name] for name in names]

        simulated = None
        if valuer.has_simulation:
            work = valuer.simulation(read, self._max_work)
            simulated = complete(work, partial(self._show, 1.0), self._max_work)
        self.conclusion = valuer.conclusion(read, simulated)
        self._on_progress(1.0)

    def json(self, pages: Iterable[bytes]) -> Iterator[bytes]:
        """The whole result in pieces, given what `pages` gives."""
        return result_json(pages, lambda: self.conclusion)

    def summary(self) -> PortfolioResult:
        """The result without its positions."""
        return PortfolioResult.model_validate(self.conclusion.summary() | {"positions": ()})

    def result(self) -> PortfolioResult:
        """The whole result, in place of `pages` and `summary`."""
        positions = tuple(item for page in self.pages() for item in _POSITIONS.validate_json(page))
        return self.summary().model_copy(update={"positions": positions})

    def _answers(self) -> Iterator[Notes]:
        """The notes of each unit in turn."""
        valuer, units = self._valuer, self._book.units
        done, whole = 0.0, sum(map(valuer.seconds, units)) or 1.0

        def show(seconds: float, share: float) -> None:
            self._show((done + seconds * share) / whole, 0.0)

        plan = partial(plan_in_stages, max_work=self._max_work)
        for batch in valuer.batches(units):
            for number, answer in valuer.answers(batch, plan, self._on_fault).items():
                seconds = valuer.seconds(batch[number])
                if not isinstance(answer, dict):
                    outcome = self._completed(answer, partial(show, seconds))
                    answer = valuer.notes(number, batch[number], outcome)
                done += seconds
                yield answer
            show(0.0, 0.0)

    def _completed(self, work: Work[Spec], on_progress: Progress) -> Any:
        try:
            return complete(work, on_progress, self._max_work)
        except Exception as error:
            return problem_of(error, self._on_fault)

    def _show(self, answered: float, simulated: float) -> None:
        """Report the progress. A simulation counts as half of the whole, and never steps back."""
        share = (answered + simulated) / 2 if self._valuer.has_simulation else answered
        self._shown = min(max(share, self._shown), 1.0)
        self._on_progress(self._shown)
