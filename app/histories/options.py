"""The options of a history. Each is a query parameter, a form field and a flag."""

from typing import Any

from pydantic import Field

from app.tables.options import TableOptions
from engine.spec.estimation import Estimator


class HistoryOptions(TableOptions):
    """How to read a history, and how to estimate from it."""

    rate: float | None = Field(default=None, ge=-1, le=1)
    """The riskless rate if the file has none, continuously compounded, as a decimal a year."""
    debt: float | None = None
    """The debt if the file has none, in the money of its equity."""
    observations_per_year: float | None = None
    """Rows a year, for a file without dates; 252 if absent."""
    horizon: float | None = None
    """Time to the debt's maturity, in years; 1 if absent."""
    estimator: Estimator | None = None
    """The estimator, iterative (KMV) or maximum_likelihood (Duan); iterative if absent."""
    drift: float | None = None
    """The assets' expected return for the distance to default, as a decimal a year."""
    net_of_debt_changes: bool = False
    """Value both ends of each return at the earlier debt."""
    window: int | None = None
    """Observations in each estimate of a rolling series."""
    window_step: int | None = None
    """Observations from one window to the next; 1 if absent."""
    daily_values: bool = False
    """Give each of many firms its figures for every day."""

    def terms(self) -> dict[str, Any]:
        """Those that are set, of the options that are fields of the request."""
        return self.model_dump(exclude=set(TableOptions.model_fields), exclude_defaults=True)
