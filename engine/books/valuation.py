"""Value a book of requests: price each distinct one once, scale it to its holdings, and add up."""

import json
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

from engine.spec.parsing import parse
from engine.spec.portfolio import PortfolioTotals, PositionResult, TableReading
from engine.spec.problems import Problem, RequestError
from engine.spec.requests import PriceRequest
from engine.spec.results import PriceResult

T = TypeVar("T")

PAGE = 200
"""Lines that are valued and added up at a time, so that nobody holds a whole book's results."""

Quote = PriceResult | Problem
"""What came of one request."""


class Line(NamedTuple):
    """One position of a book."""

    id: str | None
    notional: float | None
    request: int | Problem  # its place among the book's requests, or why it cannot be priced


class Book:
    """Positions in order, and their distinct requests as canonical JSON."""

    def __init__(self) -> None:
        self.lines: list[Line] = []
        self.requests: list[bytes] = []
        self.reading: TableReading | None = None
        self._places: dict[bytes, int] = {}

    def add(self, id: str | None, notional: float | None, request: bytes | Problem) -> None:
        if isinstance(request, Problem):
            self.lines.append(Line(id, notional, request))
            return
        place = self._places.setdefault(request, len(self.requests))
        if place == len(self.requests):
            self.requests.append(request)
        self.lines.append(Line(id, notional, place))


def pages(items: Sequence[T]) -> Iterator[Sequence[T]]:
    return (items[first : first + PAGE] for first in range(0, len(items), PAGE))


def quote(
    canonical: bytes, answer: Callable[[PriceRequest], T], on_fault: Callable[[Exception], Problem]
) -> T | Problem:
    """The `answer` to one of a book's requests. Whatever goes wrong stays with its positions."""
    try:
        return answer(parse(PriceRequest, json.loads(canonical)))
    except RequestError as error:
        return error.problem
    except Exception as error:
        return on_fault(error)


def value(line: Line, quotes: Mapping[int, Quote]) -> PositionResult:
    """value = notional × price_per_100 / 100. A short position's error is positive too."""
    outcome = line.request if isinstance(line.request, Problem) else quotes[line.request]
    worth = std_error = None
    if isinstance(outcome, PriceResult):
        assert line.notional is not None
        worth = line.notional * outcome.price_per_100 / 100
        if outcome.std_error:
            std_error = abs(line.notional) * outcome.std_error.price_per_100 / 100
    return PositionResult(
        id=line.id,
        notional=line.notional,
        value=worth,
        std_error=std_error,
        result=outcome if isinstance(outcome, PriceResult) else None,
        error=outcome if isinstance(outcome, Problem) else None,
    )


NOTHING = PortfolioTotals(value=0.0, std_error=0.0, priced=0, failed=0)


def totals_of(page: Sequence[PositionResult]) -> PortfolioTotals:
    """Rows share seeds and may be perfectly correlated, so their errors add, not their squares."""
    values = [position.value for position in page if position.value is not None]
    return PortfolioTotals(
        value=math.fsum(values),
        std_error=math.fsum(position.std_error or 0.0 for position in page),
        priced=len(values),
        failed=len(page) - len(values),
    )


def combined(first: PortfolioTotals, second: PortfolioTotals) -> PortfolioTotals:
    names = ("value", "std_error", "priced", "failed")
    return PortfolioTotals(**{n: getattr(first, n) + getattr(second, n) for n in names})
