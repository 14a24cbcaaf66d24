"""The base classes and the number types that every request and result is made of."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field
from pydantic_core import PydanticCustomError


class Spec(BaseModel):
    """Immutable, finite, and intolerant of unknown fields."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )


class Result(Spec):
    """A response, or a part of one. Responses may gain fields, so unknown ones are passed over."""

    model_config = ConfigDict(extra="ignore")


def _whole(value: Any) -> Any:
    """JSON has one kind of number, so 1e6 is as good an integer as 1000000."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _digits(value: Any) -> Any:
    """Positions are often numbered, and a number is as good a name as any."""
    return str(value) if type(value) is int else value


def whole_number(*, ge: int, le: int) -> Any:
    """Bounds for an integer field. Spread it: `Annotated[int, *whole_number(ge=1, le=9)]`."""
    return Field(strict=True, ge=ge, le=le), BeforeValidator(_whole)


def invalid(field: str, message: str) -> PydanticCustomError:
    """The error for a validator to raise; `field` is a path from the model being validated."""
    return PydanticCustomError("invalid", "{message}", {"field": field, "message": message})


MAX_VOLATILITY = 3
MAX_YEARS = 200
MAX_ID_LENGTH = 1000

# The bounds catch percentages typed for decimals, and keep every exponential within a float.
Number = Annotated[float, Field(strict=True)]
Flag = Annotated[bool, Field(strict=True)]
Money = Annotated[float, Field(strict=True, ge=1e-30, le=1e30)]
Rate = Annotated[float, Field(strict=True, ge=-1, le=1)]
Share = Annotated[float, Field(strict=True, ge=0, le=1)]
Volatility = Annotated[float, Field(strict=True, ge=0, le=MAX_VOLATILITY)]
Maturity = Annotated[float, Field(strict=True, ge=1e-6, le=MAX_YEARS)]
NonNegative = Annotated[float, Field(strict=True, ge=0, le=1e6)]
Speed = Annotated[float, Field(strict=True, ge=0, le=1000)]
Frequency = Annotated[int, *whole_number(ge=1, le=366)]
Name = Annotated[str, Field(max_length=MAX_ID_LENGTH), BeforeValidator(_digits)]
