"""A firm's history as arrays, or the reason why it cannot be estimated."""

from datetime import date
from typing import NamedTuple

import numpy as np

from engine.numerics.arrays import Array
from engine.spec.dates import DAYS_A_YEAR
from engine.spec.estimation import (
    MIN_OBSERVATIONS,
    TRADING_DAYS,
    EquityHistory,
    EstimateRequest,
    HistorySource,
)
from engine.spec.problems import RequestError, refuse

_NO_SOURCE = HistorySource()
_SAME_TIME = 1e-9


class Observations(NamedTuple):
    equity: Array
    debt: Array
    rate: Array
    times: Array
    dates: tuple[date, ...] | None
    source: HistorySource

    def place(self, index: int) -> str:
        """An observation as its user would find it: by its row in a file, else by its index."""
        rows, index = self.source.rows, index % len(self.equity)
        name = f"row {rows[index]}" if len(rows) == len(self.equity) else f"equity.{index}"
        return f"{name} ({self.dates[index]})" if self.dates else name


def observations_of(firm: EquityHistory, request: EstimateRequest) -> Observations:
    """The firm's own fields, or else the request's. Raises RequestError."""
    source = firm.source or _NO_SOURCE
    if source.errors:
        raise RequestError(*source.errors)
    if firm.equity is None:
        raise refuse("equity", "is required")
    count, timed = len(firm.equity), firm if firm.timing() else request
    observations = Observations(
        np.array(firm.equity),
        _each("debt", firm.debt, request.debt, count),
        _each("rate", firm.rate, request.rate, count),
        _times(timed, count),
        timed.dates,
        source,
    )
    _require_enough(observations, request.window)
    _require_order(observations, "dates" if timed.dates else "times")
    if (observations.equity == observations.equity[0]).all():
        span = f"from {observations.place(0)} to {observations.place(-1)}"
        raise refuse("equity", f"is constant {span}, so it has no volatility to estimate from")
    return observations


def _each(
    field: str,
    own: float | tuple[float, ...] | None,
    shared: float | tuple[float, ...] | None,
    count: int,
) -> Array:
    given = shared if own is None else own
    if given is None:
        raise refuse(field, "is required")
    if not isinstance(given, tuple):
        return np.full(count, given)
    _require_length(field, len(given), count)
    return np.array(given)


def _require_length(field: str, length: int, count: int) -> None:
    if length != count:
        raise refuse(field, f"needs one item for each of the {count} in equity, but has {length}")


def _times(history: EquityHistory, count: int) -> Array:
    if history.dates is not None:
        _require_length("dates", len(history.dates), count)
        days = np.fromiter(map(date.toordinal, history.dates), float, count)
        return np.asarray((days - days[:1]) / DAYS_A_YEAR)
    if history.times is not None:
        return _each("times", history.times, None, count)
    return np.arange(float(count)) / (history.observations_per_year or TRADING_DAYS)


def _require_enough(observations: Observations, window: int | None) -> None:
    count = len(observations.equity)
    if count < (window or MIN_OBSERVATIONS):
        last = f", ending at {observations.place(-1)}" if count else ""
        need = f"the window needs {window}" if window else f"at least {MIN_OBSERVATIONS} are needed"
        raise refuse("equity", f"has too few observations: {count}{last}; {need}")


def _require_order(observations: Observations, field: str) -> None:
    spans = np.diff(observations.times)
    if spans.min() < _SAME_TIME:
        index = int(np.argmax(spans < _SAME_TIME))
        before, after = observations.place(index), observations.place(index + 1)
        if spans[index] > -_SAME_TIME:
            message = f"is repeated: {after} has the same {field[:-1]} as {before}"
        else:
            message = f"must increase, oldest first, but {after} is earlier than {before}"
        raise refuse(f"{field}.{index + 1}", message)
