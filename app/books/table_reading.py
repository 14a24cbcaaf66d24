"""What a result says of how its tables were read."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from app.tables.cells import text_of
from app.tables.headings import Heading
from app.tables.table import Table
from engine.spec.portfolio import HeadingReading, SkippedLine, TableReading
from engine.spec.results import Caveat

_MOST_LINES = 1000
_LONGEST_LINE = 120


class Carried(NamedTuple):
    """A column whose text goes to the positions."""

    name: str  # its heading, made unique
    field: str | None  # what was looked for in it


CarriedColumns = Mapping[tuple[str | None, int], Carried]
"""By the name of the table and the place of the column."""


def reading_of(
    tables: Sequence[Table], warnings: Sequence[Caveat], carried: CarriedColumns
) -> TableReading:
    headings = [
        _heading(table, heading, carried.get((table.name, heading.place)))
        for table in tables
        for heading in table.headings
        if heading.text
    ]
    skipped = [
        SkippedLine(
            table=table.name or "positions",
            row=row.number,
            reason=reason,
            text=", ".join(filter(None, map(text_of, row.cells)))[:_LONGEST_LINE],
        )
        for table in tables
        for row, reason in table.skipped[:_MOST_LINES]
    ]
    return TableReading(headings=tuple(headings), skipped=tuple(skipped), warnings=tuple(warnings))


def _heading(table: Table, heading: Heading, carried: Carried | None) -> HeadingReading:
    field = heading.column and heading.column.name
    return HeadingReading(
        table=table.name or "positions",
        cell=heading.cell,
        heading=carried.name if carried else heading.text,
        read_as="text" if carried else "input" if field else "ignored",
        field=field or (carried.field if carried else None),
        unit=(table.reader(field).unit.label or None) if field else None,
    )
