"""Tell whether a column of rates without a unit is in decimals or in per cent.

A number speaks for the one unit under which it has a usual size: a coupon of 0.05 for decimals,
4.9 and 0.875 for per cent, and 0.125 for neither.
"""

from collections.abc import Mapping
from decimal import Decimal
from typing import NamedTuple

from app.tables.cells import CellError
from app.tables.columns import Column

_MAJORITY = 3  # a unit is the rule when this many times as many cells speak for it
_CURE = "put (%) or (decimal) in the heading, or % in the cell"


class Votes(NamedTuple):
    """How many cells speak for each unit."""

    decimal: int = 0
    percent: int = 0

    @property
    def is_percent(self) -> bool:
        return self.percent > 0 and self.percent >= _MAJORITY * self.decimal


def votes_of(counts: Mapping[Decimal, int], column: Column) -> Votes:
    sides = [(_side(number, column), count) for number, count in counts.items()]
    return Votes(*(sum(n for side, n in sides if side == unit) for unit in Votes._fields))


def shows_percent(counts: Mapping[Decimal, int], column: Column) -> bool:
    """Whether some number is valid only as a percentage."""
    return any(abs(n) > column.most and _side(n, column) == "percent" for n in counts)


def check_decimal(number: Decimal, votes: Votes, column: Column) -> None:
    """Raise CellError unless the other cells leave this number to be a decimal."""
    side = _side(number, column)
    if not number or abs(number) > column.most:  # validation names the second
        return
    if side == "decimal" and votes.decimal >= votes.percent:
        return
    if side != "percent" and votes.decimal >= max(_MAJORITY * votes.percent, 1):
        return
    doubt = f"may be {number:f}% or {(100 * number).normalize():f}%"
    if side != "percent" and not votes.percent:
        raise CellError(f"{doubt}, and the other cells do not settle which; {_CURE}")
    raise CellError(f"{doubt}, and the column seems to hold percentages; {_CURE}")


def _side(number: Decimal, column: Column) -> str | None:
    assert column.usual
    low, high = column.usual
    size = abs(float(number))
    if size > high:
        return "percent" if size < 100 * high or size == 100 == 100 * high else None
    return "decimal" if 0 < size < 100 * low - 1e-12 else None
