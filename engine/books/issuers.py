"""Value a book of issuers: cut it into one unit an issuer, value each unit, and merge.

Units and lines are made of JSON's types, and results are JSON, so any process can do any step.
"""

import json
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from pydantic_core import from_json, to_json

from engine.books.paged_result import Conclusion
from engine.books.valuer import Notes, Page, Read, Valuer, page_count, pages
from engine.measures.totals import add_risk, add_scenarios
from engine.spec.issuer import IssuerRequest
from engine.spec.issuer_results import IssuerPositionResult, IssuerResult, Risk, ScenarioChange
from engine.spec.parsing import parse
from engine.spec.portfolio import BookIssuerResult, BookTerms, PortfolioTotals, TableReading
from engine.spec.problems import Problem, RequestError

Place = tuple[int, int]
"""The number of a unit, and the index of a position within it."""

_encode = json.JSONEncoder(sort_keys=True, separators=(",", ":"), default=str).encode
_figures_json = IssuerPositionResult.__pydantic_serializer__.to_json
_OF_THE_LINE = {"id", "notional"}
_NO_FIGURES = b'{"value":null,"instrument":null,"risk":null,"scenarios":[],"error":%b}'
# Rough seconds for a fit and for a position, on first passage without jumps and on any other model.
_PLAIN_SECONDS, _OTHER_SECONDS = (1e-3, 3e-5), (0.1, 1e-4)
_REPRICINGS_FOR_RISK = 4


class IssuerHolding(NamedTuple):
    """A position as it was read."""

    id: str | None
    notional: float | None
    issuer: str | None
    instrument: Any  # as JSON gives it, or the Problem for which the position has already failed
    columns: dict[str, str]
    fields: Mapping[str, Any] = {}  # those of PositionDetails but `columns`, as JSON gives them
    line: int | None = None  # its row in a table


class IssuerLine(NamedTuple):
    """What a position's result needs besides its figures."""

    id: str | None
    notional: float | None
    issuer: str | None
    columns: dict[str, str]
    place: Place | None
    error: Problem | None = None  # why it has no place


class Unit(NamedTuple):
    """One issuer with its positions."""

    issuer: str
    request: str  # an IssuerRequest in JSON, not yet validated
    positions: int
    unread: int  # its other positions, which failed as they were read
    cost: float  # rough seconds on one core
    error: Problem | None = None  # why the issuer itself could not be read


class Source(NamedTuple):
    """Where a book came from, as `ReportTerms` states it."""

    files: dict[str, str]
    options: dict[str, str]


class IssuerBook(NamedTuple):
    units: list[Unit]  # in order of first mention
    lines: list[IssuerLine]
    totals: PortfolioTotals  # before any issuer is added
    reading: TableReading | None = None
    source: Source | None = None

    def valuer(self) -> "IssuerValuer":
        counts = len(self.units), page_count(len(self.lines))
        return IssuerValuer(*counts, self.totals, self.reading)


def issuer_book(
    terms: BookTerms,
    issuers: Callable[[str], dict[str, Any] | Problem],
    holdings: Iterable[IssuerHolding],
) -> IssuerBook:
    """`issuers` gives the fields of the one with an id, or why it has none."""
    lines, held, unread = [], dict[str, tuple[int, list[Any]]](), dict[str | None, int]()
    for id, notional, issuer, instrument, columns, details, _ in holdings:
        if issuer is not None and issuer not in held:
            held[issuer] = len(held), []
        if issuer is None or isinstance(instrument, Problem):
            unread[issuer] = unread.get(issuer, 0) + 1
            lines.append(IssuerLine(id, notional, issuer, columns, None, instrument))
        else:
            number, positions = held[issuer]
            lines.append(IssuerLine(id, notional, issuer, columns, (number, len(positions))))
            positions.append({"id": id, "notional": notional, "instrument": instrument, **details})
    shared, units = terms.model_dump(mode="json", exclude_none=True, exclude={"loss"}), []
    repricings = 1 + _REPRICINGS_FOR_RISK * terms.risk + len(terms.scenarios)
    for issuer, (_, positions) in held.items():
        fields, counts = issuers(issuer), (len(positions), unread.get(issuer, 0))
        if isinstance(fields, Problem):
            units.append(Unit(issuer, "", *counts, 0.0, fields))
        else:
            fit, each = _PLAIN_SECONDS if _is_plain(fields) else _OTHER_SECONDS
            request = _encode(fields | shared | _horizons(fields) | {"positions": positions})
            units.append(Unit(issuer, request, *counts, repricings * (fit + each * len(positions))))
        positions.clear()
    totals = PortfolioTotals(
        value=0.0,
        std_error=0.0,
        priced=0,
        failed=unread.get(None, 0),
        risk=add_risk([]) if terms.risk else None,
        scenarios=tuple(ScenarioChange(name=move.name, change=0.0) for move in terms.scenarios),
    )
    return IssuerBook(units, lines, totals)


def _is_plain(fields: dict[str, Any]) -> bool:
    def given(block: str, name: str) -> Any:
        return fields[block].get(name) if isinstance(fields.get(block), dict) else None

    slow = given("process", "jumps"), given("covenant", "tests_per_year"), fields.get("free")
    return not any(slow) and given("covenant", "type") in (None, "first_passage")


def _horizons(fields: dict[str, Any]) -> dict[str, Any]:
    """A book needs only one year. A slow issuer keeps its own, to be the job of `/v1/issuer`."""
    horizons = fields.get("horizons", [1])
    is_kept = not _is_plain(fields) and isinstance(horizons, list) and 1 in horizons
    return {} if is_kept else {"horizons": [1.0]}


def unit_request(unit: Unit) -> IssuerRequest:
    """Raises RequestError."""
    if unit.error:
        raise RequestError(*unit.error.errors)
    try:
        fields = from_json(unit.request)
    except ValueError:  # the slower reader takes broken Unicode, which validation then names
        fields = json.loads(unit.request)
    return parse(IssuerRequest, fields)


class IssuerValuer(Valuer[Unit, IssuerLine]):
    """Values a book of issuers. Each position's figures are a note, for its line's page."""

    result_type = IssuerResult

    def __init__(
        self, units: int, pages: int, totals: PortfolioTotals, reading: TableReading | None
    ) -> None:
        super().__init__(units, pages)
        self._totals = totals
        self._reading = {"reading": reading.model_dump(mode="json")} if reading else {}

    def request(self, unit: Unit) -> IssuerRequest:
        return unit_request(unit)

    def seconds(self, unit: Unit) -> float:
        return unit.cost

    def notes(self, number: int, unit: Unit, outcome: IssuerResult | Problem) -> Notes:
        issuer, figures = unit_result(unit, outcome)
        return {str(number): issuer} | {f"{number}:{n}": text for n, text in enumerate(figures)}

    def needs(self, lines: Sequence[IssuerLine]) -> list[str]:
        return [f"{line.place[0]}:{line.place[1]}" for line in lines if line.place]

    def page(self, number: int, lines: Sequence[IssuerLine], notes: Mapping[str, bytes]) -> Page:
        positions = []
        for id, notional, issuer, columns, place, error in lines:
            own = {"id": id, "notional": notional, "issuer": issuer, "columns": columns}
            figures = notes[f"{place[0]}:{place[1]}"] if place else _NO_FIGURES % to_json(error)
            positions.append(own | {"std_error": None, "result": None} | from_json(figures))
        return Page(to_json(positions), {})

    def conclusion(self, read: Read) -> Conclusion:
        totals, listed, faults = self._totals, [], 0
        for numbers in pages(range(self.units)):
            issuers = [*map(BookIssuerResult.model_validate_json, read([*map(str, numbers)]))]
            totals = add_results(totals, issuers)
            faults += sum(issuer.error.status >= 500 for issuer in issuers if issuer.error)
            listed.append(to_json(issuers))
        fields = {"totals": totals.model_dump(mode="json")} | self._reading
        return Conclusion(fields, listed, faults)


def unit_result(unit: Unit, outcome: IssuerResult | Problem) -> tuple[bytes, list[bytes]]:
    if isinstance(outcome, Problem):
        return _failure(unit, outcome)
    totals = outcome.totals
    issuer = BookIssuerResult(
        id=unit.issuer,
        value=totals.value,
        priced=totals.priced,
        failed=totals.failed + unit.unread,
        default_probability_1y=next(
            point.default_probability for point in outcome.default_curve if point.time == 1
        ),
        model=outcome.model,
        risk=totals.risk,
        scenarios=totals.scenarios,
        warnings=outcome.warnings,
        error=None,
    )
    figures = [_figures_json(position, exclude=_OF_THE_LINE) for position in outcome.positions]
    return (to_json(issuer), figures)


def _failure(unit: Unit, problem: Problem) -> tuple[bytes, list[bytes]]:
    issuer = BookIssuerResult(
        id=unit.issuer,
        value=None,
        priced=0,
        failed=unit.positions + unit.unread,
        default_probability_1y=None,
        model=None,
        risk=None,
        scenarios=(),
        warnings=(),
        error=problem,
    )
    detail = f"Its issuer, {unit.issuer}, cannot be fitted. {problem.detail}"
    figures = _NO_FIGURES % to_json(problem.model_copy(update={"detail": detail}))
    return (to_json(issuer), [figures] * unit.positions)


def add_results(totals: PortfolioTotals, parts: Sequence[BookIssuerResult]) -> PortfolioTotals:
    """The totals with these issuers in them. Add a page at a time, always to get the same bits."""
    held = [part for part in parts if part.priced]
    risks: list[Risk] = [part.risk for part in held if part.risk]
    changes = [part.scenarios for part in held]
    if totals.priced:
        risks += filter(None, [totals.risk])
        changes.append(totals.scenarios)
    return PortfolioTotals(
        value=math.fsum([totals.value, *(part.value or 0.0 for part in held)]),
        std_error=0.0,
        priced=totals.priced + sum(part.priced for part in held),
        failed=totals.failed + sum(part.failed for part in parts),
        risk=totals.risk and add_risk(risks),
        scenarios=add_scenarios([move.name for move in totals.scenarios], changes),
    )
