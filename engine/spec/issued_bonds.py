"""The terms of an issuer's bond: calls, puts, floating and stepped coupons, and sinking funds."""

import re
from datetime import date
from typing import Annotated, Any, ClassVar, Literal, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from engine.spec.base import Flag, Name, Number, Share, Spec, invalid, whole_number
from engine.spec.bond import BondTerms
from engine.spec.dates import Date
from engine.spec.rates import NULL_IS_EMPTY, require_increasing

MAX_SCHEDULE = 1000

CalendarName = Literal[
    "weekends", "US", "NYSE", "TARGET", "UK", "Japan", "Canada", "Australia", "Switzerland",
    "Sweden", "Norway", "Denmark", "HongKong", "Singapore",
]  # fmt: skip
_CALENDARS = {name.lower(): name for name in get_args(CalendarName)} | {
    "weekendsonly": "weekends",
    "unitedstates": "US",
    "sifma": "US",
    "unitedkingdom": "UK",
    "london": "UK",
}


def _calendar_name(given: Any) -> Any:
    if not isinstance(given, str):
        return given
    return _CALENDARS.get(re.sub(r"[ _-]", "", given.lower()), given)


Calendar = Annotated[CalendarName, BeforeValidator(_calendar_name)]
SettlementDays = Annotated[int, *whole_number(ge=0, le=30)]


class Redemption(Spec):
    """A date on or from which a bond may be called or put, and the price."""

    date: Date
    """YYYY-MM-DD. It may have passed."""
    price_per_100: Number = Field(ge=10, le=1000)
    """Paid with accrued interest, per 100 of the face outstanding."""


class Floating(Spec):
    """A coupon of the short rate compounded over its period, plus a margin."""

    margin_bp: Number = Field(ge=-1000, le=10_000)
    """In basis points a year, accrued by the bond's day count."""
    from_date: Date | None = None
    """Periods that start before this date, YYYY-MM-DD, pay `coupon_rate`."""


class CouponStep(Spec):
    """A change of the fixed coupon."""

    date: Date
    """Periods that start on or after this date, YYYY-MM-DD, pay the new rate."""
    coupon_rate: Share
    """Coupons a year over face, as a decimal."""


class SinkingPayment(Spec):
    """A repayment of part of the face, at par."""

    date: Date
    """A coupon date still to come, YYYY-MM-DD."""
    share: Share
    """Of today's face, as a decimal."""


def _schedule() -> Any:
    return Field(default_factory=tuple, max_length=MAX_SCHEDULE)


_SCHEDULES = ("call_schedule", "put_schedule", "coupon_steps", "sinking_schedule")


class IssuerBondTerms(BondTerms):
    """One of an issuer's bonds."""

    without_maturity: ClassVar[str] = "a bond without one needs perpetual"

    recovery_rate: Share | None = None
    """Share of the principal recovered, as a decimal; the issuer's `recovery` if absent."""
    seniority: Name | None = None
    """The name of its class in `debt.classes`; it recovers as the whole debt does if absent."""
    call_schedule: Annotated[tuple[Redemption, ...], NULL_IS_EMPTY] = _schedule()
    """When the issuer may repay what is outstanding, in order of date."""
    call_style: Literal["american", "bermudan"] = "american"
    """On any day from each date until the next, or on those dates only."""
    call_notice_days: Annotated[int, *whole_number(ge=0, le=366)] = 30
    """No call takes effect sooner than this many calendar days after today."""
    put_schedule: Annotated[tuple[Redemption, ...], NULL_IS_EMPTY] = _schedule()
    """The dates on which the holder may sell the bond back, in order."""
    floating: Floating | None = None
    """Makes the periods that start after today float. `coupon_rate` is the rate of the others."""
    coupon_steps: Annotated[tuple[CouponStep, ...], NULL_IS_EMPTY] = _schedule()
    """Changes of the fixed coupon, in order of date."""
    sinking_schedule: Annotated[tuple[SinkingPayment, ...], NULL_IS_EMPTY] = _schedule()
    """Repayments before the maturity, in order of date."""
    perpetual: Flag = False
    """Whether the bond has no maturity."""
    settlement_days: SettlementDays | None = None
    """Business days from today to settlement; the request's, or 0, if absent."""
    calendar: Calendar | None = None
    """The holidays that delay settlement; the request's, or weekends alone, if absent."""

    @property
    def is_endless(self) -> bool:
        return self.perpetual

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        fields, end = self.__dict__, self.maturity_date
        if self.perpetual:
            for name in ("maturity", "maturity_date", "last_coupon_date"):
                if fields[name] is not None:
                    raise invalid(name, "must be left out of a perpetual bond")
            if not (self.coupon_rate or self.floating or self.coupon_steps):
                raise invalid("coupon_rate", "is required: a perpetual bond pays nothing else")
        elif self.maturity is None and end is None:
            message = f"is required, or else maturity in years; {self.without_maturity}"
            raise invalid("maturity_date", message)
        if self.floating and "coupon_rate" not in self.model_fields_set:
            raise invalid("coupon_rate", "is required with floating: give the current coupon")
        if self.maturity is not None:
            self._require_no_dates()
        for name in _SCHEDULES:
            if fields[name]:
                _require_order(name, [item.date for item in fields[name]], end)
        if end and self.floating and (self.floating.from_date or date.min) >= end:
            raise invalid("floating.from_date", f"must be before maturity_date, {end}")
        if (
            self.sinking_schedule
            and (total := sum(p.share for p in self.sinking_schedule)) > 1 + 1e-9
        ):
            raise invalid("sinking_schedule", f"has shares that sum to {total:g}, which is over 1")
        if self.put_schedule and self.call_schedule:
            self._require_puts_under_calls()
        return self

    def _require_no_dates(self) -> None:
        dated = [name for name in (*_SCHEDULES, "settlement_days") if self.__dict__[name]]
        if self.floating and self.floating.from_date:
            dated.append("floating.from_date")
        if dated:
            raise invalid(dated[0], "needs a dated bond: maturity_date and valuation_date")

    def _require_puts_under_calls(self) -> None:
        american = self.call_style == "american"
        for index, put in enumerate(self.put_schedule):
            calls = [
                call
                for call in self.call_schedule
                if call.date == put.date or (american and call.date < put.date)
            ]
            if calls and put.price_per_100 > calls[-1].price_per_100:
                message = f"is above the call price on {put.date}, {calls[-1].price_per_100:g}"
                raise invalid(f"put_schedule.{index}.price_per_100", message)


def _require_order(name: str, dates: list[date], maturity: date | None) -> None:
    require_increasing(name, dates, ".date")
    if maturity and dates[-1] > maturity:
        message = f"must not be after maturity_date, {maturity}"
        raise invalid(f"{name}.{len(dates) - 1}.date", message)
