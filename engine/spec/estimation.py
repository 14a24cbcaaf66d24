"""The request to estimate a firm's assets from the history of its equity."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)
from pydantic.json_schema import SkipJsonSchema

from engine.spec.base import Flag, Maturity, Money, Number, Rate, Spec, invalid, whole_number
from engine.spec.dates import Date
from engine.spec.issuer_instruments import Name
from engine.spec.parsing import field_errors, parse
from engine.spec.problems import FieldError, RequestError
from engine.spec.results import Caveat

MIN_OBSERVATIONS, MAX_OBSERVATIONS = 5, 100_000
TRADING_DAYS = 252

Estimator = Literal["iterative", "maximum_likelihood"]
Time = Annotated[Number, Field(ge=-1e6, le=1e6)]


class HistorySource(Spec):
    """What reading a firm's history found, which the firm's result passes on."""

    rows: tuple[int, ...] = ()
    """The row of each observation in its file, for messages to name."""
    errors: tuple[FieldError, ...] = ()
    """Why the history could not be read."""
    warnings: tuple[Caveat, ...] = ()
    """What was assumed in reading it."""


class EquityHistory(Spec):
    """One firm's observations. Give at most one of `times`, `dates` and `observations_per_year`."""

    equity: Annotated[tuple[Money, ...], Field(max_length=MAX_OBSERVATIONS)] | None = None
    """Market values of all the shares, oldest first, in any unit of money."""
    debt: Money | tuple[Money, ...] | None = None
    """What the firm owes at the horizon, in the money of `equity`: one, or one an observation."""
    rate: Rate | tuple[Rate, ...] | None = None
    """Continuously compounded riskless rate, as a decimal a year: one, or one an observation."""
    times: tuple[Time, ...] | None = None
    """When each observation was made, in years."""
    dates: tuple[Date, ...] | None = None
    """The date of each observation, YYYY-MM-DD. Time is ACT/365F."""
    observations_per_year: Annotated[Number, Field(ge=0.01, le=1e6)] | None = None
    """Evenly spaced observations a year; 252 if no time is given."""
    source: SkipJsonSchema[HistorySource | None] = None
    """Set by the readers of files."""

    @model_validator(mode="after")
    def _one_clock(self) -> Self:
        if len(given := self.timing()) > 1:
            raise invalid(given[1], f"give {given[0]} or {given[1]}, not both")
        return self

    def timing(self) -> list[str]:
        """The fields given that say when the observations were made."""
        names = ("times", "dates", "observations_per_year")
        return [name for name in names if getattr(self, name) is not None]


class FirmHistory(EquityHistory):
    """One of many firms. A debt, rate or time that it leaves out is the request's."""

    id: Name | None = None
    """Your name for the firm, which its result repeats."""


def _failing_alone(given: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    """An invalid firm becomes one that holds nothing but its errors."""
    try:
        return validate(given)
    except ValidationError as error:
        if not isinstance(given, dict):
            raise
        source = HistorySource(errors=field_errors(FirmHistory, error, given))
    try:
        return parse(FirmHistory, {"id": given.get("id"), "source": source})
    except RequestError:
        return FirmHistory(source=source)


class EstimateRequest(EquityHistory):
    """Merton's model fitted to a history: each day's equity is a call struck at that day's debt."""

    kind: ClassVar[str] = "estimate"

    firms: (
        Annotated[
            tuple[Annotated[FirmHistory, WrapValidator(_failing_alone)], ...], Field(min_length=1)
        ]
        | None
    ) = None
    """Many firms, in place of `equity`. Each fails alone."""
    horizon: Maturity = 1.0
    """Time from each observation to the debt's maturity, in years."""
    estimator: Estimator = "iterative"
    """`iterative` is KMV's, and `maximum_likelihood` is Duan's."""
    drift: Annotated[Number, Field(ge=-3, le=3)] | None = None
    """The assets' expected return for the distance to default, as a decimal a year."""
    net_of_debt_changes: Flag = False
    """Whether both ends of each return are valued at the earlier debt."""
    window: Annotated[int, *whole_number(ge=MIN_OBSERVATIONS, le=MAX_OBSERVATIONS)] | None = None
    """Observations in each estimate of a `rolling` series; no series if absent."""
    window_step: Annotated[int, *whole_number(ge=1, le=MAX_OBSERVATIONS)] = 1
    """Observations from one window to the next. The last window ends on the last observation."""
    daily_values: Flag = False
    """Whether each of `firms` also gets its figures for every day, as a single firm does."""

    @model_validator(mode="after")
    def _one_firm_or_many(self) -> Self:
        if self.firms and self.equity is not None:
            raise invalid("firms", "give equity or firms, not both")
        for name in () if self.firms else ("equity", "debt", "rate"):
            if getattr(self, name) is None:
                raise invalid(name, "is required")
        if self.window_step > 1 and self.window is None:
            raise invalid("window_step", "needs a window")
        return self

    def canonical(self) -> dict[str, Any]:
        """The request as JSON with every default filled in; equal requests give equal values."""
        data: dict[str, Any] = self.model_dump(mode="json", exclude_none=True)
        return data if self.timing() else data | {"observations_per_year": float(TRADING_DAYS)}
