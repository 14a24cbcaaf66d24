"""What a sheet is made of, whichever kind of file it came from."""

import codecs
import re
from datetime import date
from typing import Literal, NamedTuple

from pydantic import Field, field_validator

from engine.spec.base import Spec

_SHOWN = 40
_NOT_CHARSETS = "escape|punycode|idna|utf-7"


class Unreadable(NamedTuple):
    """A cell that has no value to read."""

    text: str
    cause: str


Cell = str | int | float | date | Unreadable
"""Text is trimmed, and an empty cell is ""."""


class Row(NamedTuple):
    number: int  # as a spreadsheet shows it
    cells: list[Cell]
    fault: str | None = None  # why its cells cannot be matched with the columns


class CellError(ValueError):
    """A cell cannot be read. The message follows its text: "is not a number"."""


class Spelling(Spec):
    """What a table leaves open, and its sender can settle."""

    decimal: Literal["point", "comma"] | None = None
    """A table's decimal mark, point or comma; told from its numbers if absent."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """Order of a table's numeric dates, dmy, mdy or ymd; told from its dates if absent."""
    encoding: str | None = Field(default=None, max_length=40)
    """Encoding of a CSV file that is not Unicode, such as cp1250; told from its text if absent."""
    sheet: str | None = Field(default=None, max_length=100)
    """Name of the sheet to price, where a workbook has several with positions."""

    ignore_columns: str | None = Field(default=None, max_length=2000)
    """Headings of a table's columns that are not inputs, such as desk,issuer; comma separated."""

    @field_validator("encoding")
    @classmethod
    def _is_known(cls, encoding: str | None) -> str | None:
        if encoding is not None and not is_encoding(encoding):
            raise ValueError("must be the name of an encoding, such as cp1252")
        return encoding


def is_encoding(name: str) -> bool:
    """Whether this names a character set, as opposed to one of Python's other codecs."""
    try:
        return bool("a".encode(name)) and not re.search(_NOT_CHARSETS, codecs.lookup(name).name)
    except (LookupError, ValueError):
        return False


def trimmed(text: str) -> str:
    """Without the spaces around it, those of no width and a fixed-width export's NULs included."""
    return text.strip().strip("\0\ufeff\u200b\u200e\u200f\u2060").strip()


def address(row: int, column: int) -> str:
    """The spreadsheet's name for a cell; `column` counts from 0."""
    letters = ""
    while column >= 0:
        column, letter = column // 26 - 1, column % 26
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row}"


def shown(cell: Cell) -> str:
    """A cell's content, short enough for a message."""
    text = cell.text if isinstance(cell, Unreadable) else str(cell)
    return repr(text if len(text) <= _SHOWN else text[:_SHOWN] + "…")
