"""What a result says of how its tables were read."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from app.books.issuer_headings import is_carried
from app.tables.cells import key, text_of
from app.tables.headings import Heading
from app.tables.table import Table
from engine.spec.reading import HeadingReading, MergedName, SkippedLine, TableReading
from engine.spec.results import Caveat

_MOST_LINES = 1000
_LONGEST_LINE = 120


class Carried(NamedTuple):
    """A column whose text goes to the positions."""

    name: str  # its heading, made unique
    field: str | None  # what was looked for in it


CarriedColumns = Mapping[tuple[str | None, int], Carried]
"""By the name of the table and the place of the column."""


def carried_columns(
    tables: Sequence[Table], inspected: Mapping[int, str], wanted: Collection[str]
) -> CarriedColumns:
    """The columns of text, and those inputs that `is_carried` or `wanted` names.

    `inspected` has what was looked for in the columns of the first table, by their places.
    """
    carried, taken, keys = {}, set(), set(map(key, wanted)) - {"issuer"}
    for table in tables:
        for heading in table.headings:
            name, column = heading.text, heading.column
            if (
                name
                and not heading.ignored
                and (not column or is_carried(column) or key(name) in keys)
            ):
                if name in taken:
                    name = f"{name} ({table.name + ' ' if table.name else ''}{heading.cell})"
                taken.add(name)
                field = None if table.name else inspected.get(heading.place)
                carried[table.name, heading.place] = Carried(name, field)
    return carried


def carried_texts(
    tables: Sequence[Table], issuers: Sequence[Sequence[str | None]], carried: CarriedColumns
) -> list[dict[str, str]]:
    """Each position's carried cells by their headings, with its issuer's from the second table."""
    texts = _texts(tables[0], carried)
    if len(tables) == 1:
        return texts
    of_issuers = dict(zip(issuers[1], _texts(tables[1], carried), strict=True))
    blank = {column.name: "" for (name, _), column in carried.items() if name}
    return [own | of_issuers.get(name, blank) for own, name in zip(texts, issuers[0], strict=True)]


def _texts(table: Table, carried: CarriedColumns) -> list[dict[str, str]]:
    headings = [heading for heading in table.headings if (table.name, heading.place) in carried]
    names = [carried[table.name, heading.place].name for heading in headings]
    columns: Iterator[Any] = (table.cells(heading) for heading in headings)
    rows = zip(*(c if table.is_text else map(text_of, c) for c in columns), strict=True)
    return [dict(zip(names, row, strict=True)) for row in rows] or [{}] * len(table.rows)


def reading_of(
    tables: Sequence[Table],
    warnings: Sequence[Caveat],
    carried: CarriedColumns,
    merged: Sequence[MergedName] = (),
) -> TableReading:
    """How each heading was read, and which lines were skipped."""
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
    return TableReading(
        headings=tuple(headings),
        skipped=tuple(skipped),
        warnings=tuple(warnings),
        merged_names=tuple(merged),
    )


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
