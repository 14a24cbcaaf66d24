"""The request for a bond's sensitivities, and its result."""

from typing import ClassVar, Literal

from engine.spec.base import Result
from engine.spec.requests import FirmRequest
from engine.spec.results import Provenance


class SensitivitiesRequest(FirmRequest):
    """A bond whose price is to be differentiated."""

    kind: ClassVar[str] = "sensitivities"


class SensitivityErrors(Result):
    """Standard errors, each in the unit of the field of the same name; 0 where it is exact."""

    price: float
    """In money."""
    derivatives: dict[str, float]
    """In money per unit of each input. They include the error of the finite difference."""
    gamma: float | None
    """In money per squared unit of firm value."""
    duration: float | None
    """In years."""
    jump_to_default: float
    """In money."""


class SensitivitiesResult(Provenance):
    """How a bond's price moves with each input."""

    kind: Literal["sensitivities"]
    price: float
    """Full value of the whole face, in money."""
    derivatives: dict[str, float]
    """∂price/∂input, in money per unit of input, keyed by the input's path."""
    gamma: float | None
    """∂²price/∂V², in money per squared unit of firm value."""
    duration: float | None
    """−(∂price/∂r)/price for a parallel shift, in years; null if the price is 0 or less."""
    jump_to_default: float
    """Present value of the recovery at today's firm value, less the price, in money."""
    std_error: SensitivityErrors | None
    """Standard errors of a simulation; null for an analytic result."""
