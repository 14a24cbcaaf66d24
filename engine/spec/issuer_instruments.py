"""An issuer's bonds and swaps: as they are held, and as the market quotes them."""

import json
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    GetCoreSchemaHandler,
    GetPydanticSchema,
    ValidationError,
    model_validator,
)
from pydantic_core import CoreSchema, core_schema

from engine.spec.base import MAX_ID_LENGTH as MAX_ID_LENGTH
from engine.spec.base import MAX_YEARS, Maturity, Number, Rate, Share, Spec, invalid
from engine.spec.base import Name as Name
from engine.spec.dates import Date
from engine.spec.issued_bonds import IssuerBondTerms as IssuerBondTerms
from engine.spec.parsing import field_errors
from engine.spec.problems import FieldError, refuse
from engine.spec.terms import Currency

BasisPoints = Annotated[Number, Field(ge=0, le=1e6)]
CleanPrice = Annotated[Number, Field(ge=1e-3, le=1e5)]
Notional = Annotated[Number, Field(ge=-1e30, le=1e30)]


def tenor_months(tenor: str) -> int:
    return int(tenor[:-1]) * (12 if tenor[-1] == "Y" else 1)


@lru_cache(maxsize=256)
def _standard_tenor(text: str) -> str:
    tenor = text.strip().upper()
    if not re.fullmatch(r"[0-9]{1,4}[MY]", tenor):
        raise invalid("", 'must be a whole number of months or years, such as "6M" or "5Y"')
    months = tenor_months(tenor)
    if months % 3 or months >= 12 * MAX_YEARS:
        raise invalid("", f"must be a multiple of 3 months, from 0M to under {MAX_YEARS}Y")
    return tenor


def require_one_of(model: Spec, *fields: str) -> None:
    given = [field for field in fields if getattr(model, field) is not None]
    if len(given) != 1:
        choice = f"{', '.join(fields[:-1])} and {fields[-1]}"
        raise invalid(given[-1] if given else fields[0], f"give exactly one of {choice}")


class StandardSwapTerms(Spec):
    """A credit default swap on the terms of the ISDA standard contract."""

    tenor: Annotated[str, AfterValidator(_standard_tenor)] | None = None
    """Months or years, such as "6M" or "5Y". It rolls on 20 March and 20 September, since 2016."""
    maturity_date: Date | None = None
    """Last day of protection, YYYY-MM-DD, in place of `tenor`."""
    coupon_bp: BasisPoints = 100.0
    """The running premium, in basis points a year."""


class SwapTerms(StandardSwapTerms):
    """A standard swap, by `tenor` or `maturity_date`, or an undated one, by `maturity`."""

    maturity: Maturity | None = None
    """End of an undated swap, in years. Its quarterly premiums step back from there."""
    recovery_rate: Share | None = None
    """Share of the notional recovered, as a decimal; the issuer's `recovery` if absent."""
    seniority: Name | None = None
    """The class in `debt.classes` that it protects; the whole debt if absent."""

    @model_validator(mode="after")
    def _one_maturity(self) -> Self:
        require_one_of(self, "tenor", "maturity_date", "maturity")
        return self

    @property
    def is_standard(self) -> bool:
        return self.maturity is None


class BondInstrument(IssuerBondTerms):
    """A bond. Give `maturity_date`, or `maturity` in years."""

    type: Literal["bond"]


class CdsInstrument(SwapTerms):
    """A credit default swap. Give `tenor` or `maturity_date`, or `maturity` in years."""

    type: Literal["cds"]


class CashInstrument(Spec):
    """Cash or a money-market holding: worth its notional, with no risk."""

    type: Literal["cash"]


Instrument = Annotated[BondInstrument | CdsInstrument | CashInstrument, Field(discriminator="type")]


class MarketCds(SwapTerms):
    """A swap and its price: one of `quoted_spread_bp`, `upfront` and `par_spread_bp`."""

    quoted_spread_bp: Annotated[Number, Field(ge=1e-6, le=1e6)] | None = None
    """The market's conventional spread, in basis points a year."""
    upfront: Rate | None = None
    """Clean amount that the buyer pays, as a share of notional: 0.35 for 35 points."""
    par_spread_bp: Annotated[Number, Field(ge=1e-6, le=1e6)] | None = None
    """The premium at which nothing is paid upfront, in basis points a year."""
    currency: Currency | None = None
    """The base currency if absent."""

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        require_one_of(self, "quoted_spread_bp", "upfront", "par_spread_bp")
        return self


class MarketBond(IssuerBondTerms):
    """A bond and its price."""

    clean_price_per_100: CleanPrice
    """Price less accrued interest, per 100 of face."""
    currency: Currency | None = None
    """The base currency if absent."""


class PositionDetails(Spec):
    """What is known of a position besides its instrument and its size."""

    clean_price_per_100: CleanPrice | None = None
    """A bond's mark: its price less accrued interest, per 100 of face."""
    currency: Currency | None = None
    """Of the notional; the base currency if absent."""
    columns: dict[Name, Name] | None = None
    """Text by name, for `group_by` and a scenario's `where`."""
    yield_to_worst: Rate | None = None
    """The mark's, as an export gives it, as a decimal a year. It implies a workout date."""
    workout_date: Date | None = None
    """The day, YYYY-MM-DD, on which a marked bond without its calls is taken to be repaid."""
    missing_terms: Name | None = None
    """A feature, such as `callable`, that a marked bond has but whose terms are not given."""


class IssuerPosition(PositionDetails):
    """A holding of a bond or a swap. If it is invalid, it alone gets an error."""

    id: Name | None = None
    """The holder's name for the position. It is returned as given, and need not be unique."""
    notional: Notional
    """Face held or protection bought, in any unit of money; negative for the other side."""
    instrument: Instrument
    """What is held."""

    @model_validator(mode="after")
    def _marked_if_need_be(self) -> Self:
        if self.clean_price_per_100 is None:
            for field in ("yield_to_worst", "workout_date", "missing_terms"):
                if self.__dict__[field] is not None:
                    raise invalid(field, "needs a mark, clean_price_per_100")
        elif self.instrument.type != "bond":
            raise invalid("clean_price_per_100", "is a bond's mark, and this is no bond")
        return self


@dataclass(frozen=True)
class InvalidPosition:
    """What stands in a request for a position that failed validation."""

    given: Any
    id: str | None
    notional: float | None
    errors: tuple[FieldError, ...]


def _invalid_position(given: Any, error: ValidationError) -> InvalidPosition:
    if not isinstance(given, dict):
        return InvalidPosition(given, None, None, refuse("position", "must be an object").errors)
    errors = field_errors(IssuerPosition, error, given)
    sound = {name: given[name] for name in given.keys() - {fault.field for fault in errors}}
    id = None if sound.get("id") is None else str(sound["id"])
    return InvalidPosition(given, id, sound.get("notional"), errors)


def _failing_alone(_: Any, schema_of: GetCoreSchemaHandler) -> CoreSchema:
    """The schema of a valid position, which sets an invalid one aside and writes it as it came."""

    def read(given: Any, validate: core_schema.ValidatorFunctionWrapHandler) -> Any:
        try:
            return given if isinstance(given, InvalidPosition) else validate(given)
        except ValidationError as error:
            return _invalid_position(given, error)

    def write(position: Any, serialize: core_schema.SerializerFunctionWrapHandler) -> Any:
        if isinstance(position, InvalidPosition):
            return json.loads(json.dumps(position.given, default=str), parse_constant=str)
        return serialize(position)

    schema = schema_of(IssuerPosition)
    serialization = core_schema.wrap_serializer_function_ser_schema(write, schema=schema)
    return core_schema.no_info_wrap_validator_function(read, schema, serialization=serialization)


GivenPosition = Annotated[IssuerPosition | InvalidPosition, GetPydanticSchema(_failing_alone)]
