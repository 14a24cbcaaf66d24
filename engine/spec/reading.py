"""How a book's tables were read."""

from typing import Literal

from pydantic import Field

from engine.spec.base import Result
from engine.spec.results import Caveat


class HeadingReading(Result):
    """How one column was read."""

    table: str
    """`positions`, or the name of a side table such as `issuers` or `curve`."""
    cell: str
    """The heading's cell, such as F4."""
    heading: str
    """As written."""
    read_as: Literal["input", "text", "ignored"]
    """Whether it is an input, is carried to each position's `columns`, or is left out."""
    field: str | None
    """The field that it gives, or what was looked for in its text; else null."""
    unit: str | None
    """The unit that its heading or the units row gave it, or that its cells showed."""


class SkippedLine(Result):
    """A line of a table that is no record."""

    table: str
    """`positions`, or the name of a side table such as `issuers` or `curve`."""
    row: int
    """Its number, as a spreadsheet shows it."""
    reason: str
    """`title`, `units`, `total`, `note`, `rule` or `repeated header`."""
    text: str
    """How it begins."""


class MergedName(Result):
    """Several names in a table that were taken for one issuer."""

    issuer: str
    """The `id` that it was given."""
    names: tuple[str, ...]
    """As written."""


class TableReading(Result):
    """How a book's tables were read."""

    headings: tuple[HeadingReading, ...]
    """One for each column that has a heading, in order."""
    skipped: tuple[SkippedLine, ...]
    """The first 1,000 lines of each table that were skipped, empty ones apart."""
    warnings: tuple[Caveat, ...]
    """What to check in the file."""
    merged_names: tuple[MergedName, ...] = Field(default_factory=tuple)
    """The issuers that were taken from securities' names, where those names differ."""
