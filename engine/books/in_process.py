"""Value a book of either kind in this process, a page at a time."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from pydantic import TypeAdapter

from engine.books.issuers import IssuerBook, Place, UnitResult, add_results, page_of, value_unit
from engine.books.valuation import NOTHING, Book, Quote, combined, pages, quote, totals_of, value
from engine.planning import solve
from engine.spec.portfolio import BookIssuerResult, PortfolioResult, PositionResult
from engine.spec.problems import Problem
from engine.spec.results import PriceResult

Progress = Callable[[float], None]
OnFault = Callable[[Exception], Problem]
"""Gives the error of the positions on which the engine stopped."""

_POSITIONS = TypeAdapter(list[PositionResult])


class Valuation:
    """`max_work` bounds each request or issuer, in estimated seconds on one core."""

    def __init__(
        self,
        book: Book | IssuerBook,
        max_work: float,
        on_fault: OnFault,
        on_progress: Progress | None = None,
    ) -> None:
        self._book, self._max_work, self._on_fault = book, max_work, on_fault
        self._on_progress = on_progress or (lambda share: None)
        self._totals = book.totals if isinstance(book, IssuerBook) else NOTHING
        self._issuers: list[BookIssuerResult] = []

    def pages(self) -> Iterator[bytes]:
        """Each page of positions, as a JSON list of PositionResult. Call it once."""
        if isinstance(self._book, IssuerBook):
            figures = self._value_issuers(self._book)
            yield from (page_of(lines, figures) for lines in pages(self._book.lines))
            return
        for page in priced_pages(self._book, self._max_work, self._on_fault, self._on_progress):
            self._totals = combined(self._totals, totals_of(page))
            yield _POSITIONS.dump_json(page)

    def summary(self) -> PortfolioResult:
        """The result without its positions, as far as `pages` has gone."""
        parts: dict[str, Any] = {"reading": self._book.reading} if self._book.reading else {}
        if isinstance(self._book, IssuerBook):
            parts["issuers"] = tuple(self._issuers)
        return PortfolioResult(kind="portfolio", totals=self._totals, positions=(), **parts)

    def result(self) -> PortfolioResult:
        """The whole result, in place of `pages` and `summary`."""
        positions = tuple(item for page in self.pages() for item in _POSITIONS.validate_json(page))
        return self.summary().model_copy(update={"positions": positions})

    def _value_issuers(self, book: IssuerBook) -> dict[Place, bytes]:
        figures: dict[Place, bytes] = {}
        done, whole = 0.0, sum(unit.cost for unit in book.units) or 1.0
        for number, unit in enumerate(book.units):
            show = partial(_show_part, self._on_progress, done / whole, unit.cost / whole)
            answer = partial(solve, max_work=self._max_work, on_progress=show)
            result = value_unit(unit, answer, self._on_fault)
            assert isinstance(result, UnitResult)
            self._issuers.append(BookIssuerResult.model_validate_json(result.issuer))
            figures.update(((number, n), text) for n, text in enumerate(result.positions))
            done += unit.cost
            self._on_progress(min(done / whole, 1.0))
        for issuers in pages(self._issuers):
            self._totals = add_results(self._totals, issuers)
        return figures


def _show_part(on_progress: Progress, start: float, length: float, share: float) -> None:
    on_progress(min(start + length * share, 1.0))


def priced_pages(
    book: Book, max_work: float, on_fault: OnFault, on_progress: Progress
) -> Iterator[list[PositionResult]]:
    """The positions in order. A quote is kept until the last line that needs it."""
    last_line = {line.request: n for n, line in enumerate(book.lines) if type(line.request) is int}
    quotes: dict[int, Quote] = {}

    def quote_of(place: int) -> Quote:
        def show(share: float) -> None:
            on_progress((place + share) / len(book.requests))

        answer = partial(solve, max_work=max_work, on_progress=show)
        outcome = quote(book.requests[place], answer, on_fault)
        assert isinstance(outcome, PriceResult | Problem)
        show(1.0)
        return outcome

    for numbers in pages(range(len(book.lines))):
        page = []
        for number in numbers:
            line = book.lines[number]
            place = line.request
            if isinstance(place, int) and place not in quotes:
                quotes[place] = quote_of(place)
            page.append(value(line, quotes))
            if isinstance(place, int) and last_line[place] == number:
                del quotes[place]
        yield page
