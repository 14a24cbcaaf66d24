"""An issuer's bonds and swaps: as they are held, and as the market quotes them."""

import json
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    GetCoreSchemaHandler,
    GetPydanticSchema,
    ValidationError,
    model_validator,
)
from pydantic_core import CoreSchema, core_schema

from engine.spec.base import MAX_YEARS, Maturity, Number, Rate, Share, Spec, invalid
from engine.spec.bond import BondTerms
from engine.spec.dates import Date
from engine.spec.parsing import field_errors
from engine.spec.problems import FieldError, refuse

MAX_ID_LENGTH = 1000

BasisPoints = Annotated[Number, Field(ge=0, le=1e6)]
Notional = Annotated[Number, Field(ge=-1e30, le=1e30)]


def tenor_months(tenor: str) -> int:
    return int(tenor[:-1]) * (12 if tenor[-1] == "Y" else 1)


@lru_cache(maxsize=256)
def _standard_tenor(text: str) -> str:
    tenor = text.strip().upper()
    if not re.fullmatch(r"[0-9]{1,4}[MY]", tenor):
        raise invalid("", 'must be a whole number of months or years, such as "6M" or "5Y"')
    months = tenor_months(tenor)
    if months % 3 or not 0 < months < 12 * MAX_YEARS:
        raise invalid("", f"must be a multiple of 3 months, from 3M to under {MAX_YEARS}Y")
    return tenor


def require_one_of(model: Spec, *fields: str) -> None:
    given = [field for field in fields if getattr(model, field) is not None]
    if len(given) != 1:
        choice = f"{', '.join(fields[:-1])} and {fields[-1]}"
        raise invalid(given[-1] if given else fields[0], f"give exactly one of {choice}")


class StandardSwapTerms(Spec):
    """A credit default swap on the terms of the ISDA standard contract."""

    tenor: Annotated[str, AfterValidator(_standard_tenor)] | None = None
    """Months or years, such as "6M" or "5Y". The maturity rolls on 20 March and 20 September."""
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

    @model_validator(mode="after")
    def _one_maturity(self) -> Self:
        require_one_of(self, "tenor", "maturity_date", "maturity")
        return self

    @property
    def is_standard(self) -> bool:
        return self.maturity is None


class IssuerBondTerms(BondTerms):
    """One of an issuer's bonds."""

    recovery_rate: Share | None = None
    """Share of the principal recovered, as a decimal; the issuer's `recovery` if absent."""

    @model_validator(mode="after")
    def _matures(self) -> Self:
        if self.maturity is None and self.maturity_date is None:
            raise invalid(
                "maturity_date",
                "is required, or else maturity in years; perpetual bonds are not supported",
            )
        return self


class BondInstrument(IssuerBondTerms):
    """A bond with fixed coupons. Give `maturity_date`, or `maturity` in years."""

    type: Literal["bond"]


class CdsInstrument(SwapTerms):
    """A credit default swap. Give `tenor` or `maturity_date`, or `maturity` in years."""

    type: Literal["cds"]


Instrument = Annotated[BondInstrument | CdsInstrument, Field(discriminator="type")]


class MarketCds(SwapTerms):
    """A swap and its price: one of `quoted_spread_bp`, `upfront` and `par_spread_bp`."""

    quoted_spread_bp: Annotated[Number, Field(ge=1e-6, le=1e6)] | None = None
    """The market's conventional spread, in basis points a year."""
    upfront: Rate | None = None
    """Clean amount that the buyer pays, as a share of notional: 0.35 for 35 points."""
    par_spread_bp: Annotated[Number, Field(ge=1e-6, le=1e6)] | None = None
    """The premium at which nothing is paid upfront, in basis points a year."""

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        require_one_of(self, "quoted_spread_bp", "upfront", "par_spread_bp")
        return self


class MarketBond(IssuerBondTerms):
    """A bond and its price."""

    clean_price_per_100: Number = Field(ge=1e-3, le=1e5)
    """Price less accrued interest, per 100 of face."""


def _digits(value: Any) -> Any:
    """Positions are often numbered, and a number is as good a name as any."""
    return str(value) if type(value) is int else value


Name = Annotated[str, Field(max_length=MAX_ID_LENGTH), BeforeValidator(_digits)]


class IssuerPosition(Spec):
    """A holding of a bond or a swap. If it is invalid, it alone gets an error."""

    id: Name | None = None
    """The holder's name for the position. It is returned as given, and need not be unique."""
    notional: Notional
    """Face held or protection bought, in any unit of money; negative for the other side."""
    instrument: Instrument
    """What is held."""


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
    return InvalidPosition(given, _digits(sound.get("id")), sound.get("notional"), errors)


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
