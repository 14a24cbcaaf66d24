"""A book of positions, and its value."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from engine.spec.base import Number, Spec
from engine.spec.problems import Problem
from engine.spec.requests import PriceRequest
from engine.spec.results import PriceResult

MAX_ID_LENGTH = 1000


def _digits(value: Any) -> Any:
    """Positions are often numbered, and a number is as good a name as any."""
    return str(value) if type(value) is int else value


class Holding(Spec):
    """What is held of a bond."""

    id: Annotated[str, Field(max_length=MAX_ID_LENGTH), BeforeValidator(_digits)] | None = None
    """The holder's name for the position. It is returned as given, and need not be unique."""
    notional: Number = Field(ge=-1e30, le=1e30)
    """Face held, in any unit of money; negative for a short position."""


class Position(Holding):
    """A holding of one firm's debt. If it is invalid, it alone gets an error."""

    request: PriceRequest


class PortfolioRequest(Spec):
    """A book to price."""

    positions: tuple[Position, ...] = Field(min_length=1)
    """The positions, in the order in which they are answered."""


class PositionResult(Spec):
    """One position's `value` and `result`, or else its `error`."""

    id: str | None
    """As given; null if there was none."""
    notional: float | None
    """Face held, in money; null if it was missing or invalid."""
    value: float | None
    """notional × price_per_100 / 100, in the money of the notional."""
    std_error: float | None
    """Standard error of that value, in the same money; null for an analytic result."""
    result: PriceResult | None
    """The price of the firm's whole debt."""
    error: Problem | None
    """Why the position has no value; otherwise null."""


class PortfolioTotals(Spec):
    """Sums over the positions."""

    value: float
    """Value of the priced positions, in the money of the notionals."""
    std_error: float
    """Sum of their standard errors, in money. Rows share seeds, so this is an upper bound."""
    priced: int
    """Number of positions that have a value."""
    failed: int
    """Number of positions that have an error, and are missing from `value`."""


class PortfolioResult(Spec):
    """The value of a book."""

    kind: Literal["portfolio"]
    totals: PortfolioTotals
    positions: tuple[PositionResult, ...]
    """One for each position given, in order."""
