"""A book of positions, and its value.

In a book of requests each position has a price request of its own. In a book of issuers each is an
instrument on its issuer's one default curve.
"""

from typing import Literal, Self

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from engine.spec.base import Flag, Result, Spec, invalid
from engine.spec.dates import Date
from engine.spec.issuer import CurveRates, Issuer, Scenarios
from engine.spec.issuer_instruments import MAX_ID_LENGTH as MAX_ID_LENGTH
from engine.spec.issuer_instruments import Instrument, Name, Notional
from engine.spec.issuer_results import InstrumentFigures, IssuerModel, Risk, ScenarioChange
from engine.spec.problems import Problem
from engine.spec.rates import resolve_curve
from engine.spec.requests import PriceRequest
from engine.spec.results import Caveat, PriceResult


class Holding(Spec):
    """What is held of a bond or a swap."""

    id: Name | None = None
    """The holder's name for the position. It is returned as given, and need not be unique."""
    notional: Notional
    """Face held or protection bought, in any unit of money; negative for the other side."""


class Position(Holding):
    """Give `request`, or `issuer` and `instrument`. If it is invalid, it alone gets an error."""

    request: PriceRequest | None = None
    """The firm whose debt is held, as `/v1/price` takes it."""
    issuer: Name | None = None
    """The `id` of one of the book's `issuers`."""
    instrument: Instrument | None = None
    """The issuer's bond or swap."""

    @model_validator(mode="after")
    def _of_one_kind(self) -> Self:
        if (self.issuer is None, self.instrument is None) != (self.request is not None,) * 2:
            raise invalid("request", "give request, or else issuer and instrument")
        return self


class BookIssuer(Issuer):
    """One of a book's issuers. If it cannot be fitted, only its own positions fail."""

    id: Name
    """The name by which positions refer to it."""


class BookTerms(Spec):
    """What all the issuers of a book share."""

    valuation_date: Date | None = None
    """Today, YYYY-MM-DD; needed once an issuer's instrument or quote is dated."""
    rates: CurveRates | None = None
    """The riskless rate; needed with `issuers`."""
    risk: Flag = False
    """Whether to give the `risk` of each position and issuer."""
    scenarios: Scenarios = Field(default_factory=tuple)
    """Moves of the market, each applied to every issuer."""

    @model_validator(mode="after")
    def _curve_in_years(self) -> Self:
        resolve_curve(self, self.valuation_date)
        return self


class PortfolioRequest(BookTerms):
    """A book to price. All fields but `positions` belong to a book of issuers."""

    positions: tuple[Position, ...] = Field(min_length=1)
    """The positions, in the order in which they are answered."""
    issuers: tuple[BookIssuer, ...] = Field(default_factory=tuple)
    """The issuers that the positions name. Each is fitted once."""


class _BookResult(Result):
    """The fields of a book of issuers are left out of any other book's result."""

    # With a return type, the schema of the result would become that type's.
    @model_serializer(mode="wrap")
    def _as_given(self, serialize: SerializerFunctionWrapHandler):  # type: ignore[no-untyped-def]
        given = self.model_fields_set
        return {name: value for name, value in serialize(self).items() if name in given}


class PositionResult(_BookResult):
    """One position's figures, or else its `error`."""

    id: str | None
    """As given; null if there was none."""
    notional: float | None
    """As given, in money; null if it was missing or invalid."""
    value: float | None
    """Today's full value to the holder, in the money of the notional."""
    std_error: float | None
    """Standard error of that value, in the same money; null for an analytic result."""
    result: PriceResult | None
    """The price of the firm's whole debt; null in a book of issuers."""
    error: Problem | None
    """Why the position has no value; otherwise null."""
    issuer: str | None = None
    """In a book of issuers, as are the fields below: the `id` of the position's issuer."""
    instrument: InstrumentFigures | None = None
    """The figures of the bond or the swap."""
    risk: Risk | None = None
    """Null unless it was asked for."""
    scenarios: tuple[ScenarioChange, ...] = Field(default_factory=tuple)
    """One for each scenario, in order; none if the position has an error."""
    columns: dict[str, str] = Field(default_factory=dict)
    """The text in the table's other columns, by their headings."""


class BookIssuerResult(Result):
    """One issuer's fitted model and the sums over its positions, or else its `error`."""

    id: str
    """As given."""
    value: float | None
    """Value of its priced positions, in the money of the notionals."""
    priced: int
    """Number of its positions that have a value."""
    failed: int
    """Number of its positions that have an error."""
    default_probability_1y: float | None
    """Risk-neutral probability of default within a year, as a decimal."""
    model: IssuerModel | None
    """The fitted firm."""
    risk: Risk | None
    """Null unless it was asked for."""
    scenarios: tuple[ScenarioChange, ...]
    """One for each scenario, in order; none if the issuer has an error."""
    warnings: tuple[Caveat, ...]
    """What to know before using its figures."""
    error: Problem | None
    """Why it could not be fitted; otherwise null."""


class PortfolioTotals(_BookResult):
    """Sums over the positions."""

    value: float
    """Value of the priced positions, in the money of the notionals."""
    std_error: float
    """Sum of their standard errors, in money. Rows share seeds, so this is an upper bound."""
    priced: int
    """Number of positions that have a value."""
    failed: int
    """Number of positions that have an error, and are missing from the sums."""
    risk: Risk | None = None
    """In a book of issuers; null unless it was asked for."""
    scenarios: tuple[ScenarioChange, ...] = Field(default_factory=tuple)
    """In a book of issuers; one for each scenario, in order."""


class HeadingReading(Result):
    """How one column was read."""

    table: str
    """`positions`, `issuers` or `curve`."""
    cell: str
    """The heading's cell, such as F4."""
    heading: str
    """As written."""
    read_as: Literal["input", "text", "ignored"]
    """Whether it is an input, is carried to each position's `columns`, or is left out."""
    field: str | None
    """The field that it gives, or what was looked for in its text; else null."""
    unit: str | None
    """The unit that its heading or the units row gave it, or that its cells showed."""


class SkippedLine(Result):
    """A line of a table that is no record."""

    table: str
    """`positions`, `issuers` or `curve`."""
    row: int
    """Its number, as a spreadsheet shows it."""
    reason: str
    """`title`, `units`, `total`, `note`, `rule` or `repeated header`."""
    text: str
    """How it begins."""


class TableReading(Result):
    """How a book's tables were read."""

    headings: tuple[HeadingReading, ...]
    """One for each column that has a heading, in order."""
    skipped: tuple[SkippedLine, ...]
    """The first 1,000 lines of each table that were skipped, empty ones apart."""
    warnings: tuple[Caveat, ...]
    """What to check in the file."""


class PortfolioResult(_BookResult):
    """The value of a book."""

    kind: Literal["portfolio"]
    totals: PortfolioTotals
    positions: tuple[PositionResult, ...]
    """One for each position given, in order."""
    issuers: tuple[BookIssuerResult, ...] = Field(default_factory=tuple)
    """In a book of issuers: those that its positions name, in order of first mention."""
    reading: TableReading | None = None
    """For a table of issuers, and for any other table that draws a warning."""
