"""A priced book as CSV: UTF-8, commas, decimal points, and every digit."""

import re
from collections.abc import Iterable
from typing import Any

_OF_POSITION = ("notional", "value", "std_error")
_OF_RESULT = (
    "price",
    "price_per_100",
    "clean_price_per_100",
    "accrued_per_100",
    "riskless_price",
    "yield_to_maturity",
    "spread_bp",
    "bond_equivalent_yield",
    "default_probability",
    "early_default_probability",
    "expected_recovery",
    "recovery_std",
    "expected_default_time",
    "method",
    "paths",
    "seed",
)
HEADER = ",".join(("id", *_OF_POSITION, *_OF_RESULT, "warnings", "error")).encode() + b"\n"

_SIGN = r"\s*[-=+@－＝＋＠]"
_FORMULA = re.compile(rf"[\t\r]|{_SIGN}")
# Where semicolons part the cells, a spreadsheet honours no quotation mark but a line's first.
_FORMULA_WITHIN = re.compile(rf'(?<=[;\t\r\n])(?="*{_SIGN})')
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


def csv_rows(positions: Iterable[dict[str, Any]]) -> bytes:
    """One line for each `PositionResult`, given as JSON gives it."""
    return "".join(map(_line, positions)).encode()


def _line(position: dict[str, Any]) -> str:
    result, error = position["result"] or {}, position["error"] or {}
    figures = [position[name] for name in _OF_POSITION] + [result.get(name) for name in _OF_RESULT]
    cells = (
        _text(position["id"] or ""),
        *["" if figure is None else str(figure) for figure in figures],
        " ".join(warning["code"] for warning in result.get("warnings", ())),
        _text(_FORMULA_WITHIN.sub("'", error.get("detail", ""))),
    )
    return ",".join(cells) + "\n"


def _text(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running text that begins as a formula does.

    Quoted here, since the csv module would leave a semicolon or a tab bare.
    """
    if _FORMULA.match(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
