"""The riskless rate."""

import math
from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from typing import Annotated, Any, Literal, Self, cast

from pydantic import BeforeValidator, Field, model_validator

from engine.spec.base import (
    MAX_YEARS,
    Maturity,
    Number,
    Rate,
    Share,
    Spec,
    Speed,
    Volatility,
    invalid,
)
from engine.spec.dates import Date, years_between


class FlatRate(Spec):
    """One rate for every maturity."""

    type: Literal["flat"]
    rate: Rate
    """Continuously compounded, as a decimal a year. May be negative."""


def _or_empty(value: Any) -> Any:
    return () if value is None else value


_NULL_IS_EMPTY = BeforeValidator(_or_empty)
_MAX_DISCOUNT_FACTOR = 3  # far above any market's, and far below one typed in per cent


class ZeroCurve(Spec):
    """Log-linear discount factors, with the last forward rate continued.

    Give `tenors` or `dates`, and `zero_rates` or `discount_factors`. A request holds its curve as
    tenors and zero rates, however it was given.
    """

    type: Literal["curve"]
    tenors: Annotated[tuple[Maturity, ...], _NULL_IS_EMPTY] = Field(default_factory=tuple)
    """Increasing times, in years."""
    zero_rates: Annotated[tuple[Rate, ...], _NULL_IS_EMPTY] = Field(default_factory=tuple)
    """One continuously compounded zero rate for each tenor or date, as a decimal a year."""
    dates: tuple[Date, ...] | None = None
    """Increasing dates, YYYY-MM-DD, from the valuation date on. Their times are ACT/365F."""
    discount_factors: (
        tuple[Annotated[Number, Field(ge=1e-100, le=_MAX_DISCOUNT_FACTOR)], ...] | None
    ) = None
    """Today's price of 1 paid at each tenor or date, as a decimal."""

    @model_validator(mode="after")
    def _one_rate_for_each_increasing_tenor(self) -> Self:
        axis = self._one_of("tenors", "dates")
        column = self._one_of("zero_rates", "discount_factors")
        points, values = getattr(self, axis), getattr(self, column)
        if len(values) != len(points):
            what = "rate" if column == "zero_rates" else "discount factor"
            counts = f"{len(values)} {what}s for {len(points)} {axis}"
            raise invalid(column, f"needs one {what} for each {axis[:-1]}, but has {counts}")
        require_increasing(axis, points)
        if self.tenors:
            rates = self._rates_at(self.tenors, "") if self.discount_factors else self.zero_rates
            self.__dict__.update(zero_rates=rates, dates=None, discount_factors=None)
        return self

    def _one_of(self, usual: str, other: str) -> str:
        if getattr(self, usual) and getattr(self, other):
            raise invalid(other, f"give {usual} or {other}, not both")
        if not (getattr(self, usual) or getattr(self, other)):
            raise invalid(usual, f"needs at least one value, unless {other} is given")
        return usual if getattr(self, usual) else other

    def _rates_at(self, times: Sequence[float], prefix: str) -> tuple[float, ...]:
        """The zero rate at each time but 0."""
        if not self.discount_factors:
            return tuple(rate for t, rate in zip(times, self.zero_rates, strict=True) if t)
        rates = []
        for index, (t, factor) in enumerate(zip(times, self.discount_factors, strict=True)):
            field = f"{prefix}discount_factors.{index}"
            if t:
                rates.append(0.0 - math.log(factor) / t)
                if abs(rates[-1]) > 1:
                    raise invalid(field, f"means a zero rate of {rates[-1]:.0%}, beyond ±100%")
            elif abs(factor - 1) > 1e-9:
                raise invalid(field, "must be 1, since its date is the valuation date")
        return tuple(rates)

    def as_of(self, today: date | None) -> "ZeroCurve":
        """The curve as tenors and zero rates. For the validator of a request that has `rates`."""
        if not self.dates:
            return self
        if today is None:
            raise invalid(
                "rates.dates", "need a valuation_date to count from; give one, or else tenors"
            )
        times = [years_between(today, day) for day in self.dates]
        if times[0] < 0:
            raise invalid("rates.dates.0", f"must not be before valuation_date, {today}")
        if not 0 < times[-1] <= MAX_YEARS:
            raise invalid(
                f"rates.dates.{len(times) - 1}",
                f"must follow valuation_date, {today}, by at most {MAX_YEARS} years",
            )
        tenors, rates = tuple(filter(None, times)), self._rates_at(times, "rates.")
        return ZeroCurve(type="curve", tenors=tenors, zero_rates=rates)


def require_increasing(field: str, times: Sequence[float] | Sequence[date]) -> None:
    for index, (before, after) in enumerate(pairwise(cast(Sequence[Any], times)), start=1):
        if after <= before:
            form = "" if isinstance(after, date) else "g"
            message = f"must increase, but {after:{form}} follows {before:{form}}"
            raise invalid(f"{field}.{index}", message)


class VasicekRates(Spec):
    """dr = κ(θ − r) dt + η dZ, under the risk-neutral measure."""

    type: Literal["vasicek"]
    initial_rate: Rate
    """Short rate today, as a decimal a year."""
    mean_reversion: Speed
    """Speed κ of the pull to the long-run rate, per year."""
    long_run_rate: Rate
    """Level θ that the rate is pulled to, as a decimal a year."""
    volatility: Volatility
    """Absolute volatility η of the rate, as a decimal a year."""
    correlation: Rate = 0.0
    """Correlation of the rate's shocks with the firm's, from −1 to 1."""


class CirRates(Spec):
    """dr = κ(θ − r) dt + η √r dZ, under the risk-neutral measure. The Feller condition may fail."""

    type: Literal["cir"]
    initial_rate: Share
    """Short rate today, as a decimal a year."""
    mean_reversion: Speed
    """Speed κ of the pull to the long-run rate, per year."""
    long_run_rate: Share
    """Level θ that the rate is pulled to, as a decimal a year."""
    volatility: Volatility
    """Volatility η, which multiplies √r, as a decimal a year."""
    correlation: Rate = 0.0
    """Correlation of the rate's shocks with the firm's, from −1 to 1."""


Rates = Annotated[FlatRate | ZeroCurve | VasicekRates | CirRates, Field(discriminator="type")]


def resolve_curve(request: Spec, today: date | None) -> None:
    """For a request's validator: put its `rates`, if they are a curve by dates, in years."""
    rates = request.__dict__["rates"]
    if isinstance(rates, ZeroCurve) and rates.dates:
        request.__dict__["rates"] = rates.as_of(today)
