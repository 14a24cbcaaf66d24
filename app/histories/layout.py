"""Which of a table's columns give the time, the equity, the debt and the rate."""

from typing import NamedTuple

from app.books.money import require_one_scale
from app.histories.headings import DATE
from app.histories.options import HistoryOptions
from app.tables import dates, numbers
from app.tables.cells import shown, text_of
from app.tables.headings import Heading
from app.tables.table import Table
from engine.spec.estimation import TRADING_DAYS
from engine.spec.problems import RequestError, refuse
from engine.spec.results import Caveat

_NAMED = 8
_FEWEST_DATES = 5  # so that the date of the export, on every row, is not taken for them
_DEFAULT_POINT = Caveat(
    code="default_point",
    message="The debt is taken as the short-term debt and half the long-term debt, as KMV do.",
)
_UNDATED = Caveat(
    code="no_dates",
    message=f"The table has no column of dates, so its rows are taken to be {TRADING_DAYS} a year, "
    "oldest first. The option observations_per_year says how many.",
)


class HistoryLayout(NamedTuple):
    """Names of columns. The debt and the rate have none if an option gives them."""

    clock: str | None
    equity: tuple[str, ...]  # whose product it is; the first marks a row as an observation
    debt: dict[str, float]  # with their weights
    rate: tuple[str, ...]
    warnings: tuple[Caveat, ...]

    @property
    def figures(self) -> tuple[str, ...]:
        return (*self.equity, *self.debt, *self.rate)


def layout_of(table: Table, options: HistoryOptions) -> HistoryLayout:
    """Raises RequestError for what neither a column nor an option gives, or both do."""
    warnings = [] if options.observations_per_year else _find_dates(table)
    clock = next(filter(table.has, ("date", "time")), None)
    equity = ("equity",) if table.has("equity") else ("price", "shares")
    if not all(map(table.has, equity)):
        raise _missing(table, "equity", "a column Market Cap, or the columns Price and Shares")
    debt = {"debt": 1.0}
    if not table.has("debt"):
        debt = {"short_term_debt": 1.0, "long_term_debt": 0.5}
        debt = debt if all(map(table.has, debt)) else {}
    rate = ("rate",) if table.has("rate") else ()
    for name, columns, heading in (("debt", debt, "Total Debt"), ("rate", rate, "Rate")):
        if not columns and getattr(options, name) is None:
            raise _missing(table, name, f"a column {heading}, or the option {name}")
    for name, given in (("debt", debt), ("rate", rate), ("observations_per_year", clock)):
        if given and getattr(options, name) is not None:
            cure = "drop the option, or name the column in ignore_columns"
            raise refuse(name, f"is an option, but the table gives it too; {cure}")
    require_one_scale([(table, name) for name in (*debt, *equity) if len(equity) == 1])
    warnings += [_DEFAULT_POINT] if len(debt) > 1 else []
    if not (clock or options.observations_per_year):
        warnings.append(_UNDATED)
    return HistoryLayout(clock, equity, debt, rate, tuple(warnings))


def _find_dates(table: Table) -> list[Caveat]:
    """Read the dates under an unknown heading, or none, lest rows be taken in the wrong order."""
    if table.has("date") or table.has("time"):
        return []
    unread = (heading for heading in table.headings if not (heading.column or heading.settled))
    found = [heading for heading in unread if _holds_dates(table, heading)]
    if len(found) > 1:
        raise _missing(table, "date", "the heading Date to one of the columns of dates")
    for heading in found:
        table.read_as(heading, DATE)
    message = "No column is headed Date, so the dates under cell {} are read."
    return [Caveat(code="dates_inferred", message=message.format(h.cell)) for h in found]


def _holds_dates(table: Table, heading: Heading) -> bool:
    """Most of its cells do. A plain number may be a volume as well as a date's serial number."""
    texts = set(map(text_of, table.cells(heading))) - {""}
    dated = sum(
        bool(dates.readings(text, dates.SERIAL_EPOCH, is_past=True))
        and not numbers.readings(text).values
        for text in texts
    )
    return dated >= max(_FEWEST_DATES, len(texts) / 2)


def _missing(table: Table, field: str, cure: str) -> RequestError:
    unread = [shown(h.text) for h in table.headings if h.text and not (h.column or h.ignored)]
    hint = f". Not read: {', '.join(unread[:_NAMED])}; the option columns maps headings to fields"
    return refuse(field, f"is required: give {cure}{hint if unread else ''}")
