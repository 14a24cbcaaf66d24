"""The units of a history's money, where a column, a title or a vendor's own heading gives them."""

import re
from typing import Any

from app.histories.headings import VENDORS_SCALES
from app.tables.cells import key, shown, text_of
from app.tables.table import Table
from app.tables.units import unit_of
from engine.spec.results import Caveat

_MINOR_UNITS = {  # the case tells pence from pounds
    **dict.fromkeys(("GBp", "GBX", "GBx", "gbx", "p", "pence", "Pence"), "GBP"),
    **dict.fromkeys(("ZAc", "ZAC", "ZAX"), "ZAR"),
    **dict.fromkeys(("ILA", "ILa", "ILs"), "ILS"),
    **dict.fromkeys(("USc", "USd", "USX"), "USD"),
    **dict.fromkeys(("EUc", "EUr", "EUX"), "EUR"),
}
_MINOR_IN_A_TITLE = re.compile(r"\b(GBp|GB[Xx]|[Pp]ence|ZA[cC]|ILA)\b")
_SIGNED_PRICES = ("prc", "altprc", "dlyprc", "mthprc")  # CRSP's


def apply_vendors_scales(table: Table, names: tuple[str, ...], warnings: list[Caveat]) -> None:
    """Give the columns that are read the units that their vendors' own headings stand for.

    Sums of money are scaled only if all of them then have a unit: an option's debt has none.
    """
    plain = {n: table.heading(n) for n in names if not table.reader(n).states_scale()}
    scales = {
        n: VENDORS_SCALES[key(h.text)] for n, h in plain.items() if key(h.text) in VENDORS_SCALES
    }
    has_debt = any("debt" in name for name in names)
    is_whole = "price" in names or (has_debt and plain.keys() <= scales.keys())
    for name, scale in scales.items():
        heading, unit = plain[name], unit_of(scale)
        message = f"{shown(heading.text)} is in {scale}, as its vendor has it"
        if is_whole and unit and heading.column:
            table.read_as(heading._replace(unit=unit), heading.column)
        else:
            message += f", and the other sums of money are taken to be in {scale} too"
        warnings.append(Caveat(code="unit_inferred", message=f"{message}."))


def equity_values(table: Table, name: str, warnings: list[Caveat]) -> tuple[list[Any], list[Any]]:
    """Each row's price or market cap, in whole units of its currency, and that currency."""
    values, own, heading = table.values(name), table.currencies(name), table.heading(name)
    if name == "price" and key(heading.text) in _SIGNED_PRICES:
        if count := sum(isinstance(value, float) and value < 0 for value in values):
            message = (
                f"The minus before {count:,} of the prices is read as CRSP's mark of an average of "
                "bid and ask, and dropped."
            )
            warnings.append(Caveat(code="sign_dropped", message=message))
        values = [abs(value) or None if isinstance(value, float) else value for value in values]
    stated, source = _stated_currencies(table)
    minor = [index for index, text in enumerate(stated) if text in _MINOR_UNITS]
    if minor and not table.reader(name).states_scale():
        unit = stated[minor[0]]
        whole = _MINOR_UNITS[str(unit)]
        message = f"{source} says {unit}, so prices are divided by 100, and the debt is in {whole}."
        if name != "price":
            message = f"{source} says {unit}, but {shown(heading.text)} is taken to be in {whole}."
        warnings.append(Caveat(code="unit_inferred", message=message))
        for index in minor if name == "price" else ():
            if own[index]:
                values[index] = table.error(
                    name, index, f"is in {own[index]}, but {source} says {unit}"
                )
            elif isinstance(values[index], float):
                values[index] /= 100
    return values, [currency_of(text) for text in stated]


def currency_of(text: str | None) -> str | None:
    """The currency that a cell of a column of currencies names: GBP for GBp."""
    return text and _MINOR_UNITS.get(text, text.upper())


def _stated_currencies(table: Table) -> tuple[list[str | None], str]:
    """Each row's currency of prices, from a column, which may give it once, or from a title."""
    if table.has("currency"):
        stated, firms = table.values("currency"), table.values("issuer")
        usual = {firm: text for firm, text in zip(firms, stated, strict=True) if text}
        filled = [text or usual.get(firm) for firm, text in zip(firms, stated, strict=True)]
        return filled, f"The column {shown(table.heading('currency').text)}"
    for row, reason in table.skipped:
        line = " ".join(map(text_of, row.cells))
        if reason in ("title", "note") and (found := _MINOR_IN_A_TITLE.search(line)):
            return [found[1]] * len(table.rows), f"Row {row.number}"
    return [None] * len(table.rows), ""
