"""Value a book of issuers: fit each issuer once, price its positions, and add them all up.

| note           | holds                                                 |
| -------------- | ----------------------------------------------------- |
| `7`            | the `BookIssuerResult` of unit 7                      |
| `7:2`          | the figures of its third position                     |
| `exposure:7`   | its exposures, if the book has `loss`                 |
| `sums:3`       | the groups, the tally and the failures of page 3      |
"""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from pydantic_core import from_json, to_json

from engine.books import credit_var
from engine.books.issuer_parts import Header, IssuerLine, Unit
from engine.books.paged_result import Conclusion
from engine.books.summary import gaps_of, summary_of, tally_of
from engine.books.valuer import PAGE, Notes, Page, Read, Valuer, pages, without_collecting
from engine.books.warnings import Failure, IssuerWarnings, face_of, failure_warnings
from engine.losses.inputs import LossOutcome
from engine.measures.groups import WHERE_UNMATCHED, GroupSums, group_sums, merged_groups
from engine.measures.totals import Tally, add_tallies, add_up, with_risk
from engine.spec.issuer import IssuerRequest
from engine.spec.issuer_results import IssuerPositionResult, IssuerResult
from engine.spec.loss import MissingPosition
from engine.spec.parsing import parse
from engine.spec.portfolio import BookIssuerResult
from engine.spec.problems import Problem, RequestError
from engine.spec.reading import TableReading
from engine.spec.terms import ValuationTerms
from engine.version import ENGINE_VERSION
from engine.work import Work

Fields = dict[str, Any]

_figures_json = IssuerPositionResult.__pydantic_serializer__.to_json
_NOT_FIGURES = {"id", "notional", "exposure"}
_NO_FIGURES: Fields = dict.fromkeys(("value", "instrument", "risk", "error"), None) | {
    "scenarios": ()
}
_NO_SUMS: Fields = {"value": None, "priced": 0, "risk": None, "scenarios": ()}
_NO_FIT: Fields = dict.fromkeys(("default_probability_1y", "model", "equity"), None)


class _PageSums(NamedTuple):
    groups: GroupSums
    tally: Tally
    priced_face: float
    failures: list[Any]


class IssuerValuer(Valuer[Unit, IssuerLine]):
    """Values a book of issuers. A unit is a request to `/v1/issuer`, less the book's terms."""

    result_type, batch_size = IssuerResult, 48

    def __init__(
        self, units: int, pages: int, reading: TableReading | None, header: Header
    ) -> None:
        super().__init__(units, pages, reading)
        self._header, self._terms = header, header.terms
        self.has_simulation = header.terms.loss is not None
        self._scenarios = [scenario.name for scenario in header.terms.scenarios]
        self._shared = {
            name: value
            for name in ValuationTerms.model_fields.keys() - {"group_by"}
            if (value := getattr(header.terms, name)) not in (None, ())
        }

    def request(self, unit: Unit) -> IssuerRequest:
        if unit.error:
            raise RequestError(*unit.error.errors)
        try:
            fields = from_json(unit.request)
        except ValueError:  # the slower reader takes broken Unicode, which validation then names
            fields = json.loads(unit.request)
        return parse(IssuerRequest, self._shared | fields)

    def seconds(self, unit: Unit) -> float:
        return unit.cost

    def notes(self, number: int, unit: Unit, outcome: IssuerResult | Problem) -> Notes:
        if isinstance(outcome, Problem):
            detail = f"Its issuer, {unit.issuer}, cannot be fitted. {outcome.detail}"
            error = outcome.model_copy(update={"detail": detail})
            figures = [to_json(_failed(error))] * unit.positions
        else:
            figures = [_figures_json(one, exclude=_NOT_FIGURES) for one in outcome.positions]
        notes = {f"{number}:{index}": text for index, text in enumerate(figures)}
        notes[str(number)] = to_json(_issuer_result(unit, outcome))
        if loss := self._terms.loss:
            result = None if isinstance(outcome, Problem) else outcome
            notes[f"exposure:{number}"] = credit_var.exposure_note(loss, unit, result)
        return notes

    def needs(self, lines: Sequence[IssuerLine]) -> list[str]:
        return [f"{line.place[0]}:{line.place[1]}" for line in lines if line.place]

    @without_collecting()
    def page(self, number: int, lines: Sequence[IssuerLine], notes: Mapping[str, bytes]) -> Page:
        figures = iter(from_json(b"[%b]" % b",".join([notes[n] for n in self.needs(lines)])))
        positions, faces, failures = [], [], []
        for index, line in enumerate(lines, number * PAGE):
            position = _position(line, next(figures) if line.place else _failed(line.error))
            positions.append(position)
            face = face_of(line, self._terms)
            if position["error"]:
                failures.append(Failure(index, line.id, line.issuer, line.row, face))
            else:
                faces.append(face or 0.0)
        groups = group_sums(self._terms, [line.groups for line in lines], positions)
        sums = _PageSums(groups, tally_of(positions), math.fsum(faces), failures)
        return Page(to_json(positions), {f"sums:{number}": to_json(sums)})

    def simulation(self, read: Read, max_work: float) -> Work[LossOutcome]:
        assert self._terms.loss
        failures = _failures(self._page_sums(read))
        missing = [MissingPosition(index=f.number, id=f.id, issuer=f.issuer) for f in failures]
        notes = (note for some in self._of_units(read, "exposure:") for note in some)
        return credit_var.simulation(self._terms.loss, notes, missing, max_work)

    def conclusion(self, read: Read, simulated: LossOutcome | None) -> Conclusion:
        terms, sums = self._terms, self._page_sums(read)
        totals, issuers, gathered, faults = self._issuers(read, simulated)
        failures, tally = _failures(sums), add_tallies([page.tally for page in sums])
        totals = with_risk(totals, terms.risk) | {"std_error": 0.0, "failed": len(failures)}
        summary = summary_of(totals["value"], tally)
        groups = merged_groups(terms, [page.groups for page in sums])
        for name in gathered.unknown_risk:
            del tally["of_risk"][name]
            for part in (totals, *groups):
                part["risk"][name] = None
        for group in groups if simulated else ():
            assert simulated
            share = simulated.of_group(terms.group_by.index(group["by"]), group["name"])
            group["loss"] = share.model_dump(mode="json")
        priced_face = math.fsum(page.priced_face for page in sums)
        warnings = [
            *failure_warnings(failures, totals["priced"], priced_face),
            *self._header.warnings,
            *gaps_of(tally),
            *gathered.gathered({one["code"]: one for one in summary["assumptions"]}),
        ]
        source = self._header.model_dump(include={"files", "options"})
        fields = {
            "totals": totals,
            "terms": terms.model_dump(mode="json") | source | {"engine_version": ENGINE_VERSION},
            "warnings": [warning.model_dump() for warning in warnings],
            "summary": summary,
            "groups": groups,
            "loss": simulated and simulated.loss.model_dump(mode="json"),
        }
        return Conclusion(fields | self.reading, issuers, faults)

    def _issuers(
        self, read: Read, simulated: LossOutcome | None
    ) -> tuple[Fields, list[bytes], IssuerWarnings, int]:
        """The issuers' sum, their pages, their warnings, and the number that met a fault."""
        totals, listed, gathered, faults = add_up([], self._scenarios), [], IssuerWarnings(), 0
        shares = iter(simulated.issuers if simulated else ())
        for notes in self._of_units(read, ""):
            page = b"[%b]" % b",".join(notes)
            issuers = from_json(page)
            totals = add_up([totals, *issuers], self._scenarios)
            for issuer in issuers:
                gathered.add(issuer)
                faults += bool(issuer["error"] and issuer["error"]["status"] >= 500)
                if simulated and issuer["priced"]:
                    issuer["loss"] = next(shares)
            listed.append(to_json(issuers) if simulated else page)
        return totals, listed, gathered, faults

    def _of_units(self, read: Read, prefix: str) -> Iterator[list[bytes]]:
        """A note of each unit, a page at a time."""
        return (read([f"{prefix}{n}" for n in some]) for some in pages(range(self.units)))

    def _page_sums(self, read: Read) -> list[_PageSums]:
        notes = read([f"sums:{page}" for page in range(self.pages)])
        return [_PageSums(*from_json(note)) for note in notes]


def _failures(sums: Sequence[_PageSums]) -> list[Failure]:
    return [Failure(*failure) for page in sums for failure in page.failures]


def _failed(error: Problem | None) -> Fields:
    """The figures of a position that has this error."""
    assert error
    figures = IssuerPositionResult(id=None, notional=None, **_NO_FIGURES | {"error": error})
    return figures.model_dump(mode="json", exclude=_NOT_FIGURES)


def _position(line: IssuerLine, figures: Fields) -> Fields:
    """A `PositionResult`. What the reader of a table found wrong has cited its cell already."""
    position = {
        "id": line.id,
        "notional": line.notional,
        "issuer": line.issuer,
        "columns": line.columns,
        "std_error": None,
        "result": None,
        **figures,
    }
    if line.row and position["error"]:
        position["line"] = line.row
        position["error"]["detail"] += f" (line {line.row})" * bool(line.place)
    return position


def _issuer_result(unit: Unit, outcome: IssuerResult | Problem) -> BookIssuerResult:
    if isinstance(outcome, Problem):
        failed = unit.positions + unit.unread
        return BookIssuerResult(
            id=unit.issuer, failed=failed, warnings=(), error=outcome, **_NO_SUMS, **_NO_FIT
        )
    return BookIssuerResult(
        id=unit.issuer,
        **vars(outcome.totals) | {"failed": outcome.totals.failed + unit.unread},
        default_probability_1y=next(
            point.default_probability for point in outcome.default_curve if point.time == 1
        ),
        model=outcome.model,
        equity=outcome.equity,
        # Whether a `where` matches is told from the whole book.
        warnings=tuple(one for one in outcome.warnings if one.code != WHERE_UNMATCHED),
        error=None,
    )
