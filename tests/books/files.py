"""Books for tests and benchmarks: rows of cells by column name, and the files that hold them."""

import csv
import io
import json
import random
from datetime import date, timedelta

from openpyxl import Workbook

MERTON = {
    "process.type": "firm_value",
    "process.value": 100,
    "process.volatility": 0.25,
    "rates.type": "flat",
    "rates.rate": 0.04,
    "bond.face": 60,
    "bond.maturity": 5,
    "covenant.type": "at_maturity",
    "recovery.of_firm_value": 1,
}


def row(id="A", notional=1000, request=None, **cells):
    """A position in `request`, or else in a Merton bond. Write `bond__face` for bond.face."""
    terms = MERTON if request is None else dict(_flattened(request))
    changes = {name.replace("__", "."): cell for name, cell in cells.items()}
    return {"id": id, "notional": notional} | terms | changes


def dated_row(id="A", maturity=date(2030, 4, 3), today=date(2026, 12, 18), **cells):
    dates = {"bond__maturity_date": maturity, "bond__valuation_date": today}
    return row(id, **{"bond__maturity": None, "bond__coupon_rate": 0.0575} | dates | cells)


def distinct_rows(count, seed=0):
    """Closed forms, no two alike: Merton zeros, Black-Cox coupon bonds and dated ones in turn."""
    draw, rows = random.Random(seed), []
    for number in range(count):
        days = draw.randrange(365, 3650)
        cells = {
            "notional": 1000 * draw.randrange(-500, 5000),
            "process__value": round(90 + number / 1000, 3),
            "process__volatility": round(draw.uniform(0.1, 0.5), 4),
            "bond__maturity": round(days / 365, 2),
        }
        if number % 3:
            cells |= {"covenant__type": "first_passage", "covenant__barrier__level": 50}
            cells |= {"bond__coupon_rate": draw.randrange(8, 64) / 800}
        if number % 3 == 2:
            cells |= {"bond__maturity": None, "bond__valuation_date": date(2026, 12, 18)}
            cells |= {"bond__maturity_date": date(2026, 12, 18) + timedelta(days)}
        rows.append(row(f"P{number}", **cells))
    return rows


def position(cells):
    """A row as an item of a JSON book's `positions`."""
    found = {"request": {}}
    for name, cell in cells.items():
        if cell is not None:
            *blocks, field = name.split(".")
            block = found["request"] if blocks else found
            for part in blocks:
                block = block.setdefault(part, {})
            block[field] = cell.isoformat() if isinstance(cell, date) else cell
    return found


def grid(rows):
    """The header, then the rows as lists."""
    header = list({name: None for cells in rows for name in cells})
    return [header, *([cells.get(name) for name in header] for cells in rows)]


def as_json(rows):
    return json.dumps({"positions": list(map(position, rows))}).encode()


def as_csv(rows, **dialect):
    return text_of(grid(rows), **dialect).encode()


def text_of(lines, **dialect):
    text = io.StringIO()
    csv.writer(text, **{"lineterminator": "\n"} | dialect).writerows(lines)
    return text.getvalue()


def as_xlsx(rows):
    return saved(workbook_of(grid(rows)))


def workbook_of(lines):
    workbook = Workbook()
    for line in lines:
        workbook.active.append(line)
    return workbook


def saved(workbook):
    file = io.BytesIO()
    workbook.save(file)
    return file.getvalue()


FORMATS = {"csv": as_csv, "json": as_json, "xlsx": as_xlsx}


def table_in(output):
    """The rows of a priced book's CSV."""
    return list(csv.DictReader(io.StringIO(output.decode(), newline="")))


def _flattened(block, prefix=""):
    for name, value in block.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value
