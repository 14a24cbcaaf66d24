"""What a sheet is made of, whichever kind of file it came from."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

_YES = "y yes t true x ✓ j ja wahr oui vrai si sí vero verdadero sim kyllä tak ano"
_NO = "n no f false nein nee nej nei falsch non faux falso não ei nie ne"
YES, NO = frozenset(_YES.split()), frozenset(_NO.split())
"""The answers in a column of flags, in lower case. Spreadsheets save them in their own language."""

_INVISIBLE = "\0\ufeff\u200b\u200e\u200f\u2060"  # a fixed-width export pads with the first
_SHOWN = 40
_SEPARATORS = re.compile(r"[\W_]")
_NOT_AVAILABLE = re.compile(
    r"[-–—]+|#?n[./]?a\.?|#n/a (n/a|field not applicable)|#nv|nan|null|none", re.IGNORECASE
)


class Unreadable(NamedTuple):
    """A cell that has no value to read."""

    text: str
    cause: str


class Percentage(NamedTuple):
    """A workbook's number that is shown with a per cent sign, and so carries its own unit."""

    decimal: float


class Amount(NamedTuple):
    """A workbook's number that is shown with a currency."""

    number: float
    currency: str


Cell = str | int | float | date | Percentage | Amount | Unreadable
"""Text is trimmed, and an empty cell is ""."""


class Row(NamedTuple):
    number: int  # as a spreadsheet shows it
    cells: list[Cell]
    fault: str | None = None  # why its cells cannot be matched with the columns
    is_hidden: bool = False

    def cell(self, index: int) -> Cell:
        return self.cells[index] if index < len(self.cells) else ""


class CellError(ValueError):
    """A cell cannot be read. The message follows its text: "is not a number"."""


def trimmed(text: str) -> str:
    """The text without the spaces and invisible characters around it."""
    return text.strip().strip(_INVISIBLE).strip()


def key(text: str) -> str:
    """What is left of a name when case, accents, spaces and separators do not matter."""
    return _SEPARATORS.sub("", unicodedata.normalize("NFKD", text).casefold())


def text_of(cell: Cell) -> str:
    """A cell as it is shown. A formula that was never computed stands for its own text."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, Unreadable):
        return cell.text
    if isinstance(cell, Amount):
        return text_of(cell.number)
    if isinstance(cell, Percentage):
        return f"{100 * cell.decimal:.12g}%"
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)


def is_not_available(cell: Cell) -> bool:
    """Whether it says that there is no value, as N/A and a dash do."""
    text = cell if type(cell) is str else cell.text if isinstance(cell, Unreadable) else "0"
    return not text[-1:].isdigit() and bool(_NOT_AVAILABLE.fullmatch(text))


def address(row: int, column: int) -> str:
    """The spreadsheet's name for a cell; `column` counts from 0."""
    letters = ""
    while column >= 0:
        column, letter = column // 26 - 1, column % 26
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row}"


def shown(cell: Cell) -> str:
    """A cell's content, short enough for a message."""
    text = text_of(cell)
    return repr(text if len(text) <= _SHOWN else text[:_SHOWN] + "…")


def listed(cells: Sequence[Cell], most: int = 10) -> str:
    """The first few of some cells for a message, and how many more there are."""
    more = f" and {len(cells) - most:,} more" if len(cells) > most else ""
    return ", ".join(map(shown, cells[:most])) + more
