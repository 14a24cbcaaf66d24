"""Value a book of requests: price each distinct one once, scale it to its holdings, and add up."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pydantic import TypeAdapter
from pydantic_core import from_json, to_json

from engine.books.paged_result import Conclusion
from engine.books.valuer import Notes, Page, Read, Valuer, page_count
from engine.spec.parsing import parse
from engine.spec.portfolio import PortfolioTotals, PositionResult
from engine.spec.problems import Problem
from engine.spec.reading import TableReading
from engine.spec.requests import PriceRequest
from engine.spec.results import PriceResult

NOTHING = PortfolioTotals(value=0.0, std_error=0.0, priced=0, failed=0)
"""The totals of no positions."""

_POSITIONS = TypeAdapter(list[PositionResult])
_PROBLEM = b'{"type":'
_TYPICAL_SECONDS = 1e-4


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
        self.units = self.requests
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

    def valuer(self) -> "RequestValuer":
        return RequestValuer(len(self.requests), page_count(len(self.lines)), self.reading)


class RequestValuer(Valuer[bytes, Line]):
    """Values a book of requests. A unit is a request to `/v1/price`, and its note the outcome."""

    result_type = PriceResult

    def request(self, unit: bytes) -> PriceRequest:
        return parse(PriceRequest, json.loads(unit))

    def seconds(self, unit: bytes) -> float:
        return _TYPICAL_SECONDS

    def notes(self, number: int, unit: bytes, outcome: PriceResult | Problem) -> Notes:
        return {str(number): to_json(outcome)}

    def needs(self, lines: Sequence[Line]) -> list[str]:
        return list({str(line.request): 0 for line in lines if isinstance(line.request, int)})

    def page(self, number: int, lines: Sequence[Line], notes: Mapping[str, bytes]) -> Page:
        """Rows share seeds and may be perfectly correlated, so errors add, not their squares."""
        outcomes = {int(name): _outcome_of(notes[name]) for name in self.needs(lines)}
        positions = [_position(line, outcomes) for line in lines]
        values = [position.value for position in positions if position.value is not None]
        sums = {
            "value": math.fsum(values),
            "std_error": math.fsum(position.std_error or 0.0 for position in positions),
            "priced": len(values),
            "failed": len(positions) - len(values),
            "faults": sum(position.error.status >= 500 for position in positions if position.error),
        }
        return Page(_POSITIONS.dump_json(positions), {f"sums:{number}": to_json(sums)})

    def conclusion(self, read: Read, simulated: None) -> Conclusion:
        parts = [*map(from_json, read([f"sums:{page}" for page in range(self.pages)]))]
        totals = {name: math.fsum(part[name] for part in parts) for name in ("value", "std_error")}
        totals |= {name: sum(part[name] for part in parts) for name in ("priced", "failed")}
        faults = sum(part["faults"] for part in parts)
        return Conclusion({"totals": totals} | self.reading, faults=faults)


def _outcome_of(text: bytes) -> PriceResult | Problem:
    return (Problem if text.startswith(_PROBLEM) else PriceResult).model_validate_json(text)


def _position(line: Line, outcomes: Mapping[int, PriceResult | Problem]) -> PositionResult:
    """value = notional × price_per_100 / 100. A short position's error is positive too."""
    outcome = line.request if isinstance(line.request, Problem) else outcomes[line.request]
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
