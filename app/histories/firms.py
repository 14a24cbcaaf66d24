"""A table's rows as firms' histories: in order of time, with reported figures carried forward."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from app.histories.doubts import doubts
from app.histories.layout import HistoryLayout
from app.histories.tables import HistoryTable
from app.histories.units import currency_of, equity_values
from app.tables.units import is_mixed
from engine.spec.problems import FieldError, RequestError, refuse
from engine.spec.results import Caveat

_MAX_ERRORS, _NAMED = 10, 5

Day = dict[str, int]
"""For one date, the index of the row that gives each figure."""


class Histories:
    """The histories in one table. `warnings` are those on the whole of it."""

    def __init__(self, source: HistoryTable, layout: HistoryLayout) -> None:
        table, price = source.table, layout.equity[0]
        self._table, self._layout, self._reports = table, layout, source.reports
        self.warnings = [*layout.warnings, *doubts(table, layout)]
        self._values = {name: table.values(name) for name in layout.figures if name != price}
        self._values[price], of_prices = equity_values(table, price, self.warnings)
        self._times = table.values(layout.clock) if layout.clock else range(len(table.rows))
        self._errors: dict[int, FieldError] = dict(self._bad_cells()) | table.row_errors()
        stated = [*map(table.currencies, (price, *layout.debt)), of_prices]
        stated.append(list(map(currency_of, table.values("debt_currency"))))
        self._currencies = [found for found in stated if any(found)]

    def history(self, indices: Sequence[int]) -> dict[str, Any]:
        """Those rows as the JSON of one firm's history. Raises RequestError."""
        if errors := [self._errors[index] for index in indices if index in self._errors]:
            raise RequestError(*errors[:_MAX_ERRORS])
        self._require_one_currency(indices)
        layout, warnings = self._layout, list[Caveat]()
        days, price = self._days(indices, warnings), layout.equity[0]
        observed = [day[price] for day in days if price in day]
        if gaps := list(self._gaps(days)):
            message = f"There is no {price} in {self._rows(gaps)}, so no observation."
            warnings.append(Caveat(code="rows_skipped", message=message))
        series = {name: self._carried(name, days, warnings) for name in layout.figures}
        history: dict[str, Any] = {
            "equity": list(map(math.prod, zip(*(series[n] for n in layout.equity), strict=True))),
            "source": {
                "rows": [self._table.rows[i].number for i in observed],
                "warnings": warnings,
            },
        }
        if layout.debt:
            parts = [[weight * owed for owed in series[n]] for n, weight in layout.debt.items()]
            history["debt"] = _one_if_constant(list(map(sum, zip(*parts, strict=True))))
        if layout.rate:
            history["rate"] = _one_if_constant(series["rate"])
        if layout.clock:
            history[f"{layout.clock}s"] = [self._times[index] for index in observed]
        return history

    def _bad_cells(self) -> Iterator[tuple[int, FieldError]]:
        table, clock, in_parts = self._table, self._layout.clock, len(self._layout.debt) > 1
        for name, values in self._values.items():
            low, high, cause = 1e-30, 1e30, "must be positive"
            if name == "rate":
                low, high, cause = -1, 1, "must be a decimal; put (%) in the heading for per cent"
            elif in_parts and name in self._layout.debt:
                low, cause = 0, "must not be negative"
            for index, value in enumerate(values):
                if isinstance(value, FieldError):
                    yield index, value
                elif value is not None and not low <= value <= high:
                    yield index, table.error(name, index, cause)
        for index, time in enumerate(self._times if clock else ()):
            if isinstance(time, FieldError):
                yield index, time
            elif time is None and any(v[index] is not None for v in self._values.values()):
                message = f"is missing in row {table.rows[index].number}"
                yield index, FieldError(field=str(clock), message=message)

    def _require_one_currency(self, indices: Sequence[int]) -> None:
        first = {found[i]: i for found in self._currencies for i in reversed(indices) if found[i]}
        if is_mixed(map(str, first)):
            places = " and ".join(f"{name} ({self._rows([i])})" for name, i in first.items())
            raise refuse("debt", f"must be in the equity's currency, but the firm mixes {places}")

    def _days(self, indices: Sequence[int], warnings: list[Caveat]) -> list[Day]:
        """Oldest first. Rows of one date are one day, if they agree; the key "" is the first."""
        times, days, repeats = self._times, [], []
        in_order = sorted((i for i in indices if times[i] is not None), key=times.__getitem__)
        for time, same in groupby(in_order, key=times.__getitem__):
            day: Day = {}
            for index in same:
                day.setdefault("", index)
                for name, values in self._values.items():
                    if values[index] is None or day.setdefault(name, index) == index:
                        continue
                    if values[index] != values[day[name]]:
                        rows = self._rows([day[name], index])
                        cure = "if they are two firms', add a column issuer"
                        message = f"{time} is repeated in {rows}, whose {name} differs; {cure}"
                        raise refuse(str(self._layout.clock), message)
                    if name == self._layout.equity[0]:
                        repeats.append(index)
            days.append(day)
        if repeats:
            message = f"The date and figures of another row are repeated in {self._rows(repeats)}."
            warnings.append(Caveat(code="repeated_date", message=f"{message} They count once."))
        return days

    def _gaps(self, days: list[Day]) -> Iterator[int]:
        """The rows that are no observation, and report no new debt either."""
        known: dict[str, float] = {}
        for day in days:
            reported = {n: self._values[n][day[n]] for n in self._layout.debt if n in day}
            if self._layout.equity[0] not in day and reported.items() <= known.items():
                yield from {day[""]} - self._reports
            known |= reported

    def _carried(self, name: str, days: list[Day], warnings: list[Caveat]) -> list[float]:
        """The figure last reported at each observation; before any report, the first."""
        values, price = self._values[name], self._layout.equity[0]
        first = next((number for number, day in enumerate(days) if name in day), None)
        if first is None:
            rows = self._rows([day[""] for day in days]) if days else "every row"
            raise refuse(name, f"is empty in {rows}")
        latest, series = days[first][name], []
        for day in days:
            latest = day.get(name, latest)
            if price in day:
                series.append(values[latest])
        if early := [day[price] for day in days[:first] if price in day]:
            message = (
                f"The {name} is first given in {self._rows([days[first][name]])}, and is taken to "
                f"have been the same at the {len(early)} earlier observations."
            )
            warnings.append(Caveat(code="filled_backward", message=message))
        return series

    def _rows(self, indices: Sequence[int]) -> str:
        numbers = sorted(self._table.rows[index].number for index in indices)
        *others, last = map(str, numbers[:_NAMED])
        if len(numbers) > _NAMED:
            others, last = [*others, last], f"{len(numbers) - _NAMED} more"
        return f"rows {', '.join(others)} and {last}" if others else f"row {last}"


def _one_if_constant(values: list[float]) -> float | list[float]:
    return values[0] if len(set(values)) == 1 else values
