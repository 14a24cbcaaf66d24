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
    whole_number,
)
from engine.spec.dates import Date, years_between
from engine.spec.par_yields import zero_rates_of


class FlatRate(Spec):
    """One rate for every maturity."""

    type: Literal["flat"]
    rate: Rate
    """Continuously compounded, as a decimal a year. May be negative."""


def _or_empty(value: Any) -> Any:
    return () if value is None else value


NULL_IS_EMPTY = BeforeValidator(_or_empty)
_MAX_DISCOUNT_FACTOR = 3  # far above any market's, and far below one typed in per cent
_VALUES = {"zero_rates": "rate", "discount_factors": "discount factor", "par_yields": "yield"}
_TIMES_A_YEAR = {"annual": 1, "semiannual": 2}
_AS_ZERO_RATES = dict.fromkeys(
    ("dates", "discount_factors", "par_yields", "coupon_frequency", "compounding")
)


class ZeroCurve(Spec):
    """Log-linear discount factors, with the last forward rate continued.

    Give `tenors` or `dates`, and `zero_rates`, `discount_factors` or `par_yields`. A request
    holds its curve as tenors and continuously compounded zero rates, however it was given.
    """

    type: Literal["curve"]
    tenors: Annotated[tuple[Maturity, ...], NULL_IS_EMPTY] = Field(default_factory=tuple)
    """Increasing times, in years."""
    zero_rates: Annotated[tuple[Rate, ...], NULL_IS_EMPTY] = Field(default_factory=tuple)
    """One zero rate for each tenor or date, as a decimal a year."""
    dates: tuple[Date, ...] | None = None
    """Increasing dates, YYYY-MM-DD, from the valuation date on. Their times are ACT/365F."""
    discount_factors: (
        tuple[Annotated[Number, Field(ge=1e-100, le=_MAX_DISCOUNT_FACTOR)], ...] | None
    ) = None
    """Today's price of 1 paid at each tenor or date, as a decimal."""
    par_yields: tuple[Rate, ...] | None = None
    """The coupon of a bond at par that matures at each tenor or date, as a decimal a year."""
    coupon_frequency: Annotated[int, *whole_number(ge=1, le=12)] | None = None
    """Coupons a year of the bonds behind `par_yields`; 2 if absent."""
    compounding: Literal["continuous", "annual", "semiannual"] | None = None
    """How `zero_rates` compound; continuously if absent."""

    @model_validator(mode="after")
    def _one_rate_for_each_increasing_tenor(self) -> Self:
        axis, column = self._one_of("tenors", "dates"), self._one_of(*_VALUES)
        points, values = getattr(self, axis), getattr(self, column)
        if len(values) != len(points):
            what = _VALUES[column]
            counts = f"{len(values)} {what}s for {len(points)} {axis}"
            raise invalid(column, f"needs one {what} for each {axis[:-1]}, but has {counts}")
        require_increasing(axis, points)
        if self.compounding in _TIMES_A_YEAR and not self.zero_rates:
            raise invalid("compounding", "applies only to zero_rates")
        if self.coupon_frequency not in (None, 2) and not self.par_yields:
            raise invalid("coupon_frequency", "applies only to par_yields")
        if self.tenors:
            self.__dict__.update(_AS_ZERO_RATES, zero_rates=self._rates_at(self.tenors, ""))
        return self

    def _one_of(self, usual: str, *others: str) -> str:
        given = [name for name in (usual, *others) if getattr(self, name)]
        if len(given) > 1:
            raise invalid(given[1], f"give {given[0]} or {given[1]}, not both")
        if not given:
            raise invalid(usual, f"needs at least one value, unless {' or '.join(others)} is given")
        return given[0]

    def _rates_at(self, times: Sequence[float], prefix: str) -> tuple[float, ...]:
        """The continuously compounded zero rate at each time but 0."""
        if self.discount_factors:
            return _rates_of_factors(times, self.discount_factors, f"{prefix}discount_factors")
        skipped = int(not times[0])
        if self.par_yields:
            tenors, yields = times[skipped:], self.par_yields[skipped:]
            rates = zero_rates_of(tenors, yields, self.coupon_frequency or 2)
            if len(rates) < len(tenors):
                message = "needs a zero rate beyond ±100%, given the yields before it"
                raise invalid(f"{prefix}par_yields.{len(rates) + skipped}", message)
            return tuple(rates)
        if not (n := _TIMES_A_YEAR.get(self.compounding or "")):
            return self.zero_rates[skipped:]
        if (lowest := min(self.zero_rates)) < n * math.expm1(-1 / n):
            field = f"{prefix}zero_rates.{self.zero_rates.index(lowest)}"
            raise invalid(field, "means a continuously compounded rate beyond −100%")
        return tuple(n * math.log1p(rate / n) for rate in self.zero_rates[skipped:])

    def as_of(self, today: date | None, path: str = "rates") -> "ZeroCurve":
        """The curve as tenors and zero rates, for the validator of a request that has it there."""
        if not self.dates:
            return self
        if today is None:
            raise invalid(
                f"{path}.dates", "need a valuation_date to count from; give one, or else tenors"
            )
        times = [years_between(today, day) for day in self.dates]
        if times[0] < 0:
            raise invalid(f"{path}.dates.0", f"must not be before valuation_date, {today}")
        if not 0 < times[-1] <= MAX_YEARS:
            raise invalid(
                f"{path}.dates.{len(times) - 1}",
                f"must follow valuation_date, {today}, by at most {MAX_YEARS} years",
            )
        tenors, rates = tuple(filter(None, times)), self._rates_at(times, f"{path}.")
        return ZeroCurve(type="curve", tenors=tenors, zero_rates=rates)


def _rates_of_factors(
    times: Sequence[float], factors: Sequence[float], path: str
) -> tuple[float, ...]:
    rates = []
    for index, (t, factor) in enumerate(zip(times, factors, strict=True)):
        field = f"{path}.{index}"
        if t:
            rates.append(0.0 - math.log(factor) / t)
            if abs(rates[-1]) > 1:
                raise invalid(field, f"means a zero rate of {rates[-1]:.0%}, beyond ±100%")
        elif abs(factor - 1) > 1e-9:
            raise invalid(field, "must be 1, since its date is the valuation date")
    return tuple(rates)


def require_increasing(
    field: str, times: Sequence[float] | Sequence[date], suffix: str = ""
) -> None:
    """Refuse the first item, at `field`.index`suffix`, that does not follow the one before."""
    for index, (before, after) in enumerate(pairwise(cast(Sequence[Any], times)), start=1):
        if after <= before:
            form = "" if isinstance(after, date) else "g"
            message = f"must increase, but {after:{form}} follows {before:{form}}"
            raise invalid(f"{field}.{index}{suffix}", message)


def require_one_for_each_tenor(
    tenors: Sequence[float], values: Sequence[float], field: str, noun: str
) -> None:
    """Refuse `tenors` that do not increase, or that are not as many as the values."""
    if len(values) != len(tenors):
        counts = f"{len(values)} for {len(tenors)} tenors"
        raise invalid(field, f"needs one {noun} for each tenor, but has {counts}")
    require_increasing("tenors", tenors)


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
