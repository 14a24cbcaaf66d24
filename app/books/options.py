"""The options of a book. Each is a query parameter, a form field, a flag and a Python keyword."""

import contextlib
import json
import re
from collections.abc import Iterator, Mapping
from datetime import date
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from app.tables.cells import shown
from app.tables.options import TableOptions
from engine.spec.base import MAX_YEARS, invalid
from engine.spec.bond import DayCount
from engine.spec.dates import Date
from engine.spec.problems import RequestError, refuse
from engine.spec.scenarios import MAX_SCENARIOS

CurveKind = Literal["zero", "par"]
Compounding = Literal["continuous", "annual", "semiannual", "quarterly", "monthly", "simple"]

_MOST_ITEMS = 100
_EXCHANGE_RATE = re.compile(r"([A-Za-z]{3}) *[=:] *(\d+\.?\d*(?:[eE][-+]?\d{1,2})?|\.\d+)")

_LOSS_OPTIONS = (
    *("horizon", "mode", "correlation", "sector_correlation", "spread_volatility"),
    *("default_probability_factor", "degrees_of_freedom", "recovery_std"),
    *("tolerance", "paths", "seed"),
)
_PATHS = {
    **{name: name for name in ("valuation_date", "key_rates", "group_by", "base_currency")},
    **{name: name for name in ("settlement_days", "calendar")},
    "rate_volatility": "rate_model.volatility",
    "mean_reversion": "rate_model.mean_reversion",
    "var": "loss.confidences",
    **{name: f"loss.{name}" for name in _LOSS_OPTIONS},
}
"""The options that are fields of the request, each with that field's path."""


def _repeatable(most: int = _MOST_ITEMS) -> Any:
    return Field(default=(), max_length=most)


class BookOptions(TableOptions):
    """How to read a book, and on what terms to value a book of issuers."""

    valuation_date: Date | None = None
    """Today, YYYY-MM-DD, for a book of issuers."""
    rate: float | None = Field(default=None, ge=-1, le=1)
    """The riskless rate for a book of issuers, continuously compounded, as a decimal a year."""
    risk: bool = False
    """Give the risk of each position and issuer."""
    equity_change: tuple[Annotated[float, Field(ge=-1, le=100)], ...] = _repeatable(MAX_SCENARIOS)
    """A scenario in which all equity moves by this decimal, such as -0.3; repeatable."""
    spread_change_bp: tuple[Annotated[float, Field(ge=-1e4, le=1e6)], ...] = _repeatable()
    """A scenario in which all spreads move by so many basis points, such as 100; repeatable."""
    spread_factor: tuple[Annotated[float, Field(ge=0, le=1000)], ...] = _repeatable()
    """A scenario in which all spreads are multiplied by this number, such as 2; repeatable."""
    rate_change: tuple[Annotated[float, Field(ge=-1, le=1)], ...] = _repeatable()
    """A scenario in which all zero rates move by this decimal, such as 0.01; repeatable."""
    key_rates: tuple[Annotated[float, Field(gt=0, le=MAX_YEARS)], ...] = _repeatable()
    """Tenors in years among which to split the dv01, such as 2,5,10,30. It implies risk."""
    group_by: tuple[Annotated[str, Field(min_length=1, max_length=100)], ...] = _repeatable()
    """A column by whose values to add up the positions, such as Sector; repeatable."""
    marks: bool | None = None
    """Value bonds at the table's prices; if absent, only where the book has no issuer figures."""
    coupon_frequency: int | None = Field(default=None, ge=1, le=12)
    """Coupons a year of the bonds of a table that gives none, such as 1; 2 if absent."""
    day_count: DayCount | None = None
    """Day count of the bonds of a table that gives none, such as ACT/ACT; 30/360 if absent."""

    curve_kind: CurveKind | None = None
    """What a curve file's rates are, zero rates or par yields; told from the file if absent."""
    curve_compounding: Compounding | None = None
    """How a curve file's zero rates compound, or how often its par yields are paid."""
    curve_date: Date | None = None
    """The day to take from a file of daily curves, YYYY-MM-DD; the valuation date if absent."""
    base_currency: str | None = Field(default=None, pattern="^[A-Za-z]{3}$")
    """The currency in which a book in several currencies is reported, such as USD."""
    fx: tuple[Annotated[str, Field(max_length=40)], ...] = _repeatable()
    """The price of a currency in the base currency, such as EUR=1.17; repeatable."""
    settlement_days: int | None = None
    """Business days from the valuation date to the settlement of bonds; 0 if absent."""
    calendar: str | None = Field(default=None, max_length=100)
    """The calendar in which settlement days are counted, such as TARGET."""
    rate_volatility: float | None = None
    """Volatility of the short rate, for calls and puts, as a decimal a year; 0.01 if absent."""
    mean_reversion: float | None = None
    """Mean reversion of the short rate, for calls and puts, per year; 0.03 if absent."""

    var: tuple[Annotated[float, Field(gt=0, lt=1)], ...] = _repeatable()
    """Give the credit VaR at this confidence, as a decimal such as 0.99; repeatable."""
    default_probability_factor: float | None = None
    """Credit VaR: real default probabilities as a plain ratio to the curve's, absent a PD."""
    horizon: float | None = None
    """Credit VaR: the horizon, in years; 1 if absent."""
    mode: Literal["market_value", "default"] | None = None
    """Credit VaR: market_value counts defaults and spreads, and default only defaults."""
    correlation: float | None = None
    """Credit VaR: the correlation between two issuers, as a decimal; 0.3 if absent."""
    sector_correlation: float | None = None
    """Credit VaR: the correlation within one sector, as a decimal; 0.5 if absent."""
    spread_volatility: float | None = None
    """Credit VaR: the volatility of the log of a spread, as a decimal a year; 0.6 if absent."""
    degrees_of_freedom: float | None = None
    """Credit VaR: the number of them in a Student t copula; it is Gaussian if absent."""
    recovery_std: float | None = None
    """Credit VaR: the standard deviation of each recovery, as a decimal; 0 if absent."""
    tolerance: float | None = None
    """Credit VaR: the last shortfall's standard error, as a share of it; 0.01 if absent."""
    paths: int | None = None
    """Credit VaR: the number of paths, in place of a tolerance."""
    seed: int | None = None
    """Credit VaR: the seed of the random numbers."""

    @field_validator(
        "equity_change", "spread_change_bp", "spread_factor", "rate_change", mode="before"
    )
    @classmethod
    def _one_or_many(cls, given: Any) -> Any:
        """Commas do not part these, since -0,3 may be one number."""
        return given if isinstance(given, list | tuple) else [given]

    @field_validator("key_rates", "var", "group_by", mode="before")
    @classmethod
    def _comma_separated(cls, given: Any) -> list[Any]:
        return list(_items(given))

    @field_validator("fx", mode="before")
    @classmethod
    def _one_price_each(cls, given: Any) -> list[str]:
        prices: dict[str, float] = {}
        for item in _items(given):
            pair = _EXCHANGE_RATE.fullmatch(item) if isinstance(item, str) else None
            if pair is None:
                raise invalid("", "must be written as currency=price, such as EUR=1.17")
            if prices.setdefault(pair[1].upper(), float(pair[2])) != float(pair[2]):
                raise invalid("", f"gives two prices for {pair[1].upper()}")
        return [f"{currency}={price!r}" for currency, price in prices.items()]

    @field_validator("base_currency")
    @classmethod
    def _in_capitals(cls, currency: str | None) -> str | None:
        return currency and currency.upper()

    @property
    def exchange_rates(self) -> dict[str, float]:
        """The option `fx`, as the price of each currency in the base."""
        return {pair[:3]: float(pair[4:]) for pair in self.fx}

    @property
    def asks_for_loss(self) -> bool:
        """Whether the credit VaR is wanted, as it is once any of its options is given."""
        return any(_PATHS.get(name, "").startswith("loss.") for name in self.given_terms())

    def given_terms(self) -> list[str]:
        """The names of those that are set, of the options that only a book of issuers takes."""
        names = [name for name in BookOptions.model_fields if name not in TableOptions.model_fields]
        values = {name: getattr(self, name) for name in names}
        return [name for name, v in values.items() if v is not None and v is not False and v != ()]


def _items(given: Any) -> Iterator[Any]:
    """The items of a list option: one value, a list, text with commas, or a JSON list or object."""
    for item in given if isinstance(given, list | tuple) else [given]:
        if isinstance(item, str) and item.lstrip()[:1] in ("[", "{"):
            try:
                item = json.loads(item)
            except (ValueError, RecursionError):
                raise invalid("", f"{shown(item)} is not valid JSON") from None
        if isinstance(item, Mapping):
            yield from (f"{name}={value}" for name, value in item.items())
        elif isinstance(item, str):
            yield from filter(None, map(str.strip, item.split(",")))
        else:
            yield from item if isinstance(item, list) else [item]


def with_options(data: dict[str, Any], options: BookOptions) -> dict[str, Any]:
    """A book of issuers or an issuer in JSON, with the terms that the options add to it."""
    data = dict(data)
    given = options.model_dump(mode="json", include=set(options.given_terms()))
    for option in filter(given.__contains__, _PATHS):
        _add(data, _PATHS[option], given[option], option)
    if options.rate is not None:
        _add(data, "rates", {"type": "flat", "rate": options.rate}, "rate")
    for currency, price in options.exchange_rates.items():
        _add(data, f"fx.{currency}", price, "fx")
    if options.risk or options.key_rates:
        data["risk"] = True
    scenarios, added = data.get("scenarios") or [], list(_scenarios(options))
    if added and isinstance(scenarios, list | tuple):
        data["scenarios"] = [*scenarios, *added]
    return data


@contextlib.contextmanager
def naming_options(options: BookOptions) -> Iterator[None]:
    """Within this, a refusal of a field that an option gave names that option."""
    try:
        yield
    except RequestError as refusal:
        own = {*options.given_terms(), *(_LOSS_OPTIONS if options.asks_for_loss else ())}
        names = {f"{path}.": option for option, path in _PATHS.items() if option in own}
        errors = []
        for error in refusal.errors:
            found = (option for path, option in names.items() if f"{error.field}.".startswith(path))
            errors.append(error.model_copy(update={"field": next(found, error.field)}))
        raise RequestError(*errors) from None


def _add(data: dict[str, Any], path: str, value: Any, option: str) -> None:
    """Set a field, or one within a block, unless the file gives it another value."""
    block, _, field = path.rpartition(".")
    if block:
        if not isinstance(own := data.get(block) or {}, Mapping):
            return  # validation names it
        data[block] = dict(own)
        data = data[block]
    given = data.get(field)
    if (given.isoformat() if isinstance(given, date) else given) not in (None, [], value):
        raise refuse(option, f"differs from the {path} in the file; give one of them")
    data[field] = value


def _scenarios(options: BookOptions) -> Iterator[dict[str, Any]]:
    for change in options.equity_change:
        yield {"name": f"equity {100 * change:+g}%", "equity_change": change}
    for change in options.spread_change_bp:
        yield {"name": f"spreads {change:+g} bp", "spread_change_bp": change}
    for factor in options.spread_factor:
        yield {"name": f"spreads x{factor:g}", "spread_factor": factor}
    for change in options.rate_change:
        yield {"name": f"rates {1e4 * change:+g} bp", "rate_change": change}
