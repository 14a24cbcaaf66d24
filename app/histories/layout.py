"""Which of a table's columns give the time, the equity, the debt and the rate."""

from typing import NamedTuple

from app.books.money import require_one_scale
from app.histories.options import HistoryOptions
from app.histories.units import apply_vendors_scales
from app.tables.cells import shown
from app.tables.table import Table
from engine.spec.estimation import TRADING_DAYS
from engine.spec.problems import RequestError, refuse
from engine.spec.results import Caveat

_NAMED = 8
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
    """The columns that give each figure. The debt and the rate have none if an option does."""

    clock: str | None
    equity: tuple[str, ...]  # whose product it is; the first marks a row as an observation
    debt: dict[str, float]  # with their weights
    rate: tuple[str, ...]
    warnings: tuple[Caveat, ...]

    @property
    def figures(self) -> tuple[str, ...]:
        return (*self.equity, *self.debt, *self.rate)


def layout_of(table: Table, options: HistoryOptions) -> HistoryLayout:
    """The layout of a table. What neither a column nor an option gives, or both do, is refused."""
    warnings = list[Caveat]()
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
    apply_vendors_scales(table, (*equity, *debt), warnings)
    require_one_scale([(table, name) for name in (*debt, *equity) if len(equity) == 1])
    warnings += [_DEFAULT_POINT] if len(debt) > 1 else []
    if not (clock or options.observations_per_year):
        warnings.append(_UNDATED)
    return HistoryLayout(clock, equity, debt, rate, tuple(warnings))


def _missing(table: Table, field: str, cure: str) -> RequestError:
    unread = [shown(h.text) for h in table.headings if h.text and not (h.column or h.ignored)]
    hint = f". Not read: {', '.join(unread[:_NAMED])}; the option columns maps headings to fields"
    return refuse(field, f"is required: give {cure}{hint if unread else ''}")
