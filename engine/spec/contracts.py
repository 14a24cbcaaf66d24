"""What is promised, and what is paid instead on default."""

import re
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from engine.spec.base import (
    MAX_YEARS,
    Flag,
    Frequency,
    Maturity,
    Money,
    Number,
    Rate,
    Share,
    Spec,
    invalid,
)

DAYS_A_YEAR = 365
_FIRST_YEAR, _LAST_YEAR = 1903, 2197  # QuantLib's range, less room for a coupon period


def _calendar_date(value: Any) -> Any:
    """Refuse the timestamps that pydantic would otherwise read as dates."""
    if isinstance(value, date) or (isinstance(value, str) and re.fullmatch(r"\d{4}-..-..", value)):
        return value
    raise invalid("", "must be a date written as YYYY-MM-DD")


Date = Annotated[date, BeforeValidator(_calendar_date)]
PaidAt = Literal["default", "maturity"]


class Bond(Spec):
    """The firm's whole debt. Give `maturity`, or `maturity_date` and `valuation_date`."""

    face: Money
    """Principal of the whole debt, in the money of `process.value`."""
    maturity: Maturity | None = None
    """Time to the last payment, in years."""
    coupon_rate: Share = 0.0
    """Coupons a year over face, as a decimal."""
    coupon_frequency: Frequency = 2
    """Coupons a year, on dates that step back from the maturity."""
    tax_rate: Share = 0.0
    """The holder's tax on coupons, also refunded on a default's loss, as a decimal."""
    maturity_date: Date | None = None
    """Date of the last payment, YYYY-MM-DD."""
    valuation_date: Date | None = None
    """Today, YYYY-MM-DD. Model time is ACT/365F from this date."""
    issue_date: Date | None = None
    """Date from which the first coupon accrues, YYYY-MM-DD."""
    day_count: Literal["30/360", "ACT/ACT", "ACT/365F", "ACT/360"] = "30/360"
    """Convention for a dated bond's coupon amounts and accrued interest."""

    @model_validator(mode="after")
    def _dated_or_undated(self) -> Self:
        end, today, issue = self.maturity_date, self.valuation_date, self.issue_date
        if end is None and today is None and issue is None:
            if self.day_count != "30/360":
                raise invalid("day_count", "needs a dated bond: maturity_date and valuation_date")
            return self
        if self.maturity is not None:
            raise invalid("maturity", "give maturity or the bond's dates, not both")
        if end is None or today is None:
            missing = "maturity_date" if end is None else "valuation_date"
            raise invalid(missing, "a dated bond needs both maturity_date and valuation_date")
        for field, day in (
            ("maturity_date", end),
            ("valuation_date", today),
            ("issue_date", issue),
        ):
            if day is not None and not _FIRST_YEAR <= day.year <= _LAST_YEAR:
                raise invalid(field, f"must lie in the years {_FIRST_YEAR} to {_LAST_YEAR}")
        if not 0 < (end - today).days <= MAX_YEARS * DAYS_A_YEAR:
            raise invalid(
                "maturity_date", f"must follow valuation_date by at most {MAX_YEARS} years"
            )
        if issue is not None and issue > today:
            raise invalid("issue_date", "must not be after valuation_date")
        if 12 % self.coupon_frequency:
            raise invalid("coupon_frequency", "must be 1, 2, 3, 4, 6 or 12 for a dated bond")
        return self

    @property
    def years(self) -> float:
        """Model time to the maturity, dated or not."""
        if self.maturity is not None:
            return self.maturity
        if self.maturity_date is None or self.valuation_date is None:
            raise invalid("bond.maturity", "is required, or else maturity_date and valuation_date")
        return (self.maturity_date - self.valuation_date).days / DAYS_A_YEAR

    def maturing_in(self, years: float) -> "Bond":
        """The same terms as an undated bond of another maturity."""
        undated = {"maturity_date": None, "valuation_date": None, "issue_date": None}
        return self.model_copy(update={**undated, "day_count": "30/360", "maturity": years})


class Recovery(Spec):
    """R = of_face × face + of_firm_value × V(τ), capped at face except under `endogenous`."""

    of_face: Rate = 0.0
    """Share of face recovered, as a decimal. May be negative, as in Zhou's write-down."""
    of_firm_value: Number = Field(default=0.0, ge=0, le=2)
    """Share of the firm's value at default recovered, as a decimal."""
    of_firm_value_at_maturity: Annotated[Number, Field(ge=0, le=2)] | None = None
    """That share for a default at maturity, as a decimal; `of_firm_value` if absent."""
    paid_at: PaidAt = "default"
    """When the recovery is paid."""
    limited_liability: Flag = True
    """Whether the recovery is floored at 0."""

    @model_validator(mode="after")
    def _stated(self) -> Self:
        if self.model_fields_set.isdisjoint(("of_face", "of_firm_value")):
            raise invalid("of_face", "give of_face, of_firm_value or both (0 for no recovery)")
        return self

    @property
    def final_share(self) -> float:
        """The share of the firm's value recovered in a default at maturity."""
        share = self.of_firm_value_at_maturity
        return self.of_firm_value if share is None else share

    @property
    def can_be_negative(self) -> bool:
        """If not, neither can the bond's price."""
        return self.of_face < 0 and not self.limited_liability


class Swap(Spec):
    """A credit default swap on the bond."""

    maturity: Maturity
    """End of the protection, in years; no later than the bond's maturity."""
    notional: Money = 1.0
    """Face protected, in any unit of money."""
    premium_frequency: Frequency = 4
    """Premiums a year, on dates that step back from the swap's maturity."""
    protection_paid_at: PaidAt = "default"
    """When the protection is paid: at default, or at the swap's maturity."""
    spread_bp: Annotated[Number, Field(ge=0, le=1e6)] | None = None
    """The contract's premium, in basis points a year. Give it to get the swap's `value`."""
