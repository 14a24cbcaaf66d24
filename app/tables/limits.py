"""Refusals of a file that is too large."""

from app.settings import Limits
from engine.spec.problems import refuse


def check_cells(count: int, limits: Limits) -> None:
    if count > limits.max_book_cells:
        limit = f"the limit, max_book_cells, is {limits.max_book_cells}"
        raise refuse("body", f"has too many cells or values; {limit}")


def check_rows(count: int, limits: Limits, field: str = "positions") -> None:
    if count > limits.max_book_rows:
        raise refuse(field, f"are too many; the limit, max_book_rows, is {limits.max_book_rows}")
