"""Warnings on how any table was read: what was taken by convention, and what was left unread."""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import islice

from app.tables import dates
from app.tables.cells import NO, YES, Cell, is_not_available, key, listed, shown, text_of
from app.tables.headings import AS_TEXT, Heading, words_of
from app.tables.options import TableOptions
from app.tables.table import Table
from app.tables.units import split_unit
from engine.spec.results import Caveat

_SAMPLE = 20  # distinct cells
_ANSWERS = YES | NO | {"0", "1"}
_DAY_IN_A_HEADING = re.compile(r"\b(date|dt|datum|day)\b")
_CURE = "Give each its meaning in the option columns, or map it to text."


def of_the_format(tables: Sequence[Table]) -> Iterator[Caveat]:
    """The encodings that were inferred, the cells that had two readings, and the hidden rows."""
    for table in tables:
        name = table.name or "positions"
        if table.assumed_encoding:
            message = f"The table {name} is not Unicode, and was read as {table.assumed_encoding}."
            cure = "If names look wrong, give the option encoding."
            yield Caveat(code="assumed_encoding", message=f"{message} {cure}")
        taken = [
            f"{shown(cell)} under {shown(table.heading(column.name).text)} as {value}"
            for column in table.columns()
            for cell, value in sorted(table.reader(column.name).by_convention.items())[:1]
        ]
        if taken:
            cure = "The options decimal and date_order settle it."
            message = f"Cells with two readings were read by convention: {', '.join(taken[:5])}."
            yield Caveat(code="format_assumed", message=f"{message} {cure}")
        if hidden := [row.number for row in table.rows if row.is_hidden]:
            message = f"Rows that are hidden in the table {name} were read too: {listed(hidden)}."
            yield Caveat(code="hidden_rows", message=message)


def unread_columns(table: Table, understood: set[int]) -> Iterator[Caveat]:
    """The columns of flags, dates or sides that are only carried as text.

    `understood` has the places of those in which a feature of the bonds was looked for.
    """
    found: dict[str, list[str]] = {}
    for heading in table.headings:
        if heading.text and not (heading.column or heading.ignored or heading.is_text):
            content = _content(table, heading)
            if content == "dates" or (content and heading.place not in understood):
                found.setdefault(content or "", []).append(heading.text)
    if found:
        kinds = "; ".join(f"{listed(names, 30)} ({content})" for content, names in found.items())
        of = f" of the table {table.name}" if table.name else ""
        message = f"These columns{of} are carried as text, and change no figure: {kinds}. {_CURE}"
        yield Caveat(code="column_not_read", message=message)


def unused_meanings(tables: Sequence[Table], options: TableOptions) -> Iterator[Caveat]:
    """The headings that the option `columns` maps but no table has, as a slip leaves them."""
    texts = [heading.text for table in tables for heading in table.headings]
    present = {key(name) for text in texts for name in (text, split_unit(text)[0])}
    for name, _, field in (item.rpartition("=") for item in options.columns):
        if field != AS_TEXT and key(name) not in present:
            message = f"The option columns maps {shown(name)}, but no column has that heading."
            yield Caveat(code="column_not_read", message=message)


def _content(table: Table, heading: Heading) -> str | None:
    """What a column holds, if that could change a figure."""
    distinct = (cell for cell in dict.fromkeys(table.cells(heading)) if cell != "")
    cells = list(islice((cell for cell in distinct if not is_not_available(cell)), _SAMPLE))
    words = {text_of(cell).casefold().removesuffix(".0") for cell in cells}
    if words - {"0"} and 2 * len(words & _ANSWERS) > len(words):
        return "yes and no"
    # Long and Short may as well be buckets of maturity, so they give no sign by themselves.
    if words & {"short", "sell"} and words <= {"long", "short", "buy", "sell"}:
        return None if table.has("side") else "long and short: to give signs, head it Side"
    is_named = bool(_DAY_IN_A_HEADING.search(words_of(heading.text)))
    days = sum(_is_a_date(cell, is_named) for cell in cells)
    return "dates" if days and 2 * days >= len(cells) else None


def _is_a_date(cell: Cell, may_be_a_number: bool) -> bool:
    text = text_of(cell)
    if isinstance(cell, date) or re.search(r"\d{4}-\d\d-\d\d|\d/\d\d?/\d\d", text):
        return True
    is_a_number = re.fullmatch(r"[\d.,]*", text) and text.count(".") != 2
    is_compact = re.fullmatch(r"(19|20)\d{6}", text)
    is_tried = may_be_a_number or is_compact or not is_a_number
    return bool(is_tried and dates.readings(text, dates.SERIAL_EPOCH))
