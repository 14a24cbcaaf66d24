"""What an equity history says of a firm's assets and its distance to default."""

from datetime import date as calendar_date
from typing import Literal

from engine.spec.base import Result
from engine.spec.estimation import Estimator
from engine.spec.problems import Problem
from engine.spec.results import Caveat, Provenance


class EstimateErrors(Result):
    """Standard errors under the model, whose returns are normal."""

    volatility: float
    """As a decimal a year."""
    drift: float
    """As a decimal a year."""


class RollingPoint(Result):
    """The estimate from the window that ends on one observation; null where it has none."""

    time: float
    """Of that observation, in years."""
    date: calendar_date | None
    """Of that observation, if the history has dates."""
    value: float | None
    """The firm's assets then, in money."""
    volatility: float | None
    """Of the assets, as a decimal a year."""
    drift: float | None
    """The assets' estimated expected return, as a decimal a year."""
    distance_to_default: float | None
    """In standard deviations."""
    default_probability: float | None
    """Real-world, within the horizon, as a decimal."""


class FirmEstimate(Result):
    """A firm on its last observation, estimated from all of them."""

    date: calendar_date | None
    """Of the last observation, if the history has dates."""
    value: float
    """The firm's assets, in money."""
    volatility: float
    """Of the assets, as a decimal a year."""
    drift: float
    """The assets' estimated expected return (arithmetic), as a decimal a year."""
    distance_to_default: float
    """(ln(value / debt) + (drift − σ²/2) horizon) / σ√horizon, in standard deviations."""
    default_probability: float
    """Real-world, within the horizon: N(−distance_to_default), as a decimal."""
    std_error: EstimateErrors
    """Of the volatility and the drift."""
    observations: int
    """The number of observations used."""
    values: tuple[float, ...]
    """The assets at each observation, in money. Empty in `firms` without `daily_values`."""
    debts: tuple[float, ...]
    """The debt at each of `values`, in money."""
    distances_to_default: tuple[float, ...]
    """At each of `values`, on the whole history's volatility and drift, in standard deviations."""
    times: tuple[float, ...]
    """Of each of `values`, in years: as given, or else from the first."""
    dates: tuple[calendar_date, ...] | None
    """Of each of `values`, if the history has dates."""
    rolling: tuple[RollingPoint, ...] | None
    """One estimate for each window, oldest first; null without `window`."""
    warnings: tuple[Caveat, ...]
    """What to know before using the result."""


class EstimateResult(FirmEstimate, Provenance):
    """One firm's assets and distance to default."""

    kind: Literal["estimate"]
    estimator: Estimator
    """The estimator used."""


class FirmOutcome(Result):
    """One of many firms: its `estimate`, or else its `error`."""

    id: str | None
    """As in the request."""
    estimate: FirmEstimate | None
    """Null if the firm failed."""
    error: Problem | None
    """Why the firm failed; null if it did not."""


class EstimatesResult(Provenance):
    """The answer to a request with `firms`."""

    kind: Literal["estimates"]
    estimator: Estimator
    """The estimator used."""
    firms: tuple[FirmOutcome, ...]
    """In the order of the request."""
    estimated: int
    """The number of firms with an estimate."""
    failed: int
    """The number of firms with an error."""
