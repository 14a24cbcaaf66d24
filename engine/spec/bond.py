"""A fixed-coupon bond's terms, and the bond that is a firm's whole debt."""

from datetime import date
from typing import Annotated, ClassVar, Literal, Self

from pydantic import model_validator

from engine.spec.base import (
    MAX_YEARS,
    Flag,
    Frequency,
    Maturity,
    Money,
    Share,
    Spec,
    invalid,
    whole_number,
)
from engine.spec.dates import FIRST_YEAR, LAST_YEAR, Date, is_month_end, month_number, years_between

DayCount = Literal["30/360", "30E/360", "ACT/ACT", "ACT/365F", "ACT/360"]

MONTH_END = 31
"""The roll day of a bond that pays on the last day of each month."""

_DATES = ("maturity_date", "issue_date", "first_coupon_date", "last_coupon_date")
_USUAL = {"type", "maturity_date", "coupon_rate"}  # all that most bonds state; they cannot clash
_CONVENTIONS = {"day_count": "30/360", "end_of_month": True, "ex_coupon_days": 0}
_LAST = "it is the last regular coupon of the bond's life, not the latest one paid"


class BondTerms(Spec):
    """What a fixed-coupon bond promises for each unit of face."""

    without_maturity: ClassVar[str] = "perpetual bonds are not supported here, but by /v1/issuer"

    maturity: Maturity | None = None
    """Time to the last payment, in years."""
    coupon_rate: Share = 0.0
    """Coupons a year over face, as a decimal."""
    coupon_frequency: Frequency = 2
    """Coupons a year, on dates that step back from the maturity."""
    maturity_date: Date | None = None
    """Date of the last payment, YYYY-MM-DD."""
    issue_date: Date | None = None
    """Date from which the first coupon accrues, YYYY-MM-DD. May follow the valuation date."""
    day_count: DayCount = "30/360"
    """Convention for a dated bond's coupon amounts, accrued interest and street yield."""
    first_coupon_date: Date | None = None
    """Date of the first coupon, YYYY-MM-DD; the first regular date after the issue if absent."""
    last_coupon_date: Date | None = None
    """Date of the last regular coupon, YYYY-MM-DD, if the period from it to maturity is odd."""
    end_of_month: Flag = True
    """Whether coupons that step back from the last day of a month keep to the ends of months."""
    ex_coupon_days: Annotated[int, *whole_number(ge=0, le=366)] = 0
    """A coupon due in this many calendar days or fewer goes to the seller."""

    @property
    def is_endless(self) -> bool:
        """Whether the bond is perpetual."""
        return False

    @model_validator(mode="after")
    def _dated_or_undated(self) -> Self:
        fields = self.__dict__
        end, is_usual = fields["maturity_date"], self.__pydantic_fields_set__ <= _USUAL
        if is_usual and end and FIRST_YEAR <= end.year <= LAST_YEAR:
            return self
        dates = [name for name in _DATES if fields[name]]
        if not (dates or self.is_endless):
            for name, default in _CONVENTIONS.items():
                if fields[name] != default:
                    raise invalid(name, "needs a dated bond: maturity_date and valuation_date")
            return self
        if self.maturity is not None and dates:
            raise invalid("maturity", "give maturity or the bond's dates, not both")
        if self.maturity_date is None and not self.is_endless:
            raise invalid("maturity_date", f"is required for a dated bond; {self.without_maturity}")
        for name in dates:
            if not FIRST_YEAR <= fields[name].year <= LAST_YEAR:
                endless = name == "maturity_date" and fields[name].year > LAST_YEAR
                years = f"must lie in the years {FIRST_YEAR} to {LAST_YEAR}"
                raise invalid(name, f"{years}; {self.without_maturity}" if endless else years)
        if 12 % self.coupon_frequency:
            raise invalid("coupon_frequency", "must be 1, 2, 3, 4, 6 or 12 for a dated bond")
        if self.ex_coupon_days * self.coupon_frequency >= 12 * 28:
            raise invalid("ex_coupon_days", "must be shorter than a coupon period")
        if self.maturity_date:
            self._require_order(self.maturity_date)
        elif (self.first_coupon_date or date.max) <= (self.issue_date or date.min):
            raise invalid("first_coupon_date", "must be after issue_date")
        return self

    def _require_order(self, end: date) -> None:
        issue, first, last = self.issue_date, self.first_coupon_date, self.last_coupon_date
        if issue and issue >= end:
            raise invalid("issue_date", "must be before maturity_date")
        if not (first or last):
            return
        for name, day in (("first_coupon_date", first), ("last_coupon_date", last)):
            if day and day > end:
                raise invalid(name, "must not be after maturity_date")
        if issue and first and first <= issue:
            raise invalid("first_coupon_date", "must be after issue_date")
        if last and last < (first or issue or last):
            earlier = "first_coupon_date" if first else "issue_date"
            raise invalid("last_coupon_date", f"must not be before {earlier}")
        self.roll_day()
        if last and "coupon_frequency" not in self.model_fields_set:
            periods, exact = self._periods_between(last, end)
            if periods >= 2 and exact:
                raise invalid(
                    "last_coupon_date",
                    f"is {periods} half-years before maturity_date: {_LAST}. If the date is "
                    "right, give coupon_frequency",
                )

    def roll_day(self) -> int:
        """The day of the month of a dated bond's regular coupons; a shorter month pays on its last.

        It comes from the maturity, unless the first or the last coupon's date says otherwise.
        """
        end, first, last = self.maturity_date, self.first_coupon_date, self.last_coupon_date
        assert end is not None
        if not (first or last):
            return self._natural_roll(end)
        anchor, months = last or first or end, 12 // self.coupon_frequency
        regular = [anchor, first or anchor]

        def in_cycle(day: date) -> bool:
            return (month_number(day) - month_number(anchor)) % months == 0

        rolls = [self._natural_roll(end)] if in_cycle(end) else []
        if rolls and not last:  # a regular last period, if any roll day makes it one
            rolls += [roll for roll in (end.day, anchor.day) if _falls_on(roll, end)]
        for roll in (*rolls, self._natural_roll(anchor), *(day.day for day in regular)):
            if all(in_cycle(day) and _falls_on(roll, day) for day in regular):
                return roll
        raise invalid(
            "first_coupon_date",
            f"must be a whole number of {months}-month periods before {anchor}",
        )

    def _natural_roll(self, day: date) -> int:
        return MONTH_END if self.end_of_month and is_month_end(day) else day.day

    def require_live(self, today: date | None) -> None:
        """Raise `invalid` unless the terms can be valued on that day."""
        end, first = self.maturity_date, self.first_coupon_date
        if end is None:
            return
        if today is None:
            raise invalid(
                "valuation_date", "a dated bond needs both maturity_date and valuation_date"
            )
        if not FIRST_YEAR <= today.year <= LAST_YEAR:
            raise invalid("valuation_date", f"must lie in the years {FIRST_YEAR} to {LAST_YEAR}")
        if end <= today:
            raise invalid(
                "maturity_date", f"the bond matured on {end}, and valuation_date is {today}"
            )
        if years_between(today, end) > MAX_YEARS:
            raise invalid(
                "maturity_date",
                f"must follow valuation_date by at most {MAX_YEARS} years; {self.without_maturity}",
            )
        if first and today < first and self.issue_date is None and self.coupon_rate:
            raise invalid("issue_date", "is required until the first coupon, which accrues from it")
        if (last := self.last_coupon_date) and last <= today:
            periods, exact = self._periods_between(last, end)
            if periods > 2 or (periods == 2 and exact):
                raise invalid(
                    "last_coupon_date",
                    f"has passed, and is {periods} periods or more before maturity_date: {_LAST}",
                )

    def _periods_between(self, regular: date, end: date) -> tuple[int, bool]:
        """The whole periods from a regular date to `end`, and whether no day is left over."""
        roll = self.roll_day()
        on_roll = _falls_on(roll, end)
        months = month_number(end) - month_number(regular) - (end.day < roll and not on_roll)
        periods, spare = divmod(months, 12 // self.coupon_frequency)
        return periods, on_roll and not spare


def _falls_on(roll: int, day: date) -> bool:
    return day.day == roll or (day.day < roll and is_month_end(day))


class Bond(BondTerms):
    """The firm's whole debt. Give `maturity`, or `maturity_date` and `valuation_date`."""

    face: Money
    """Principal of the whole debt, in the money of `process.value`."""
    tax_rate: Share = 0.0
    """The holder's tax on coupons, also refunded on a default's loss, as a decimal."""
    valuation_date: Date | None = None
    """Today, YYYY-MM-DD. Model time, a curve's too, is ACT/365F from this date."""

    @model_validator(mode="after")
    def _live(self) -> Self:
        self.require_live(self.valuation_date)
        return self

    @property
    def years(self) -> float:
        """Model time to the maturity, dated or not."""
        if self.maturity is not None:
            return self.maturity
        if self.maturity_date is None or self.valuation_date is None:
            raise invalid(
                "bond.maturity",
                f"is required, or else maturity_date and valuation_date; {self.without_maturity}",
            )
        return years_between(self.valuation_date, self.maturity_date)

    def maturing_in(self, years: float) -> "Bond":
        """The same terms as an undated bond of another maturity."""
        return self.model_copy(
            update={**dict.fromkeys((*_DATES, "valuation_date")), **_CONVENTIONS, "maturity": years}
        )
