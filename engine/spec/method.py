"""How a request is to be computed."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from engine.spec.base import Number, Spec, invalid, whole_number
from engine.spec.results import MethodName

DEFAULT_TOLERANCE = 0.01
DAILY_STEPS = 252

Tolerance = Annotated[Number, Field(ge=1e-9, le=100)]
StepsPerYear = Annotated[int, *whole_number(ge=1, le=100_000)]


class Analytic(Spec):
    """A deterministic method: a formula, the solver or backward induction."""

    type: Literal["analytic"]
    tolerance: Tolerance | None = None
    """The solver's largest error, per 100 of face or notional; never more than 0.001."""


class Sampling(Spec):
    tolerance: Tolerance | None = None
    """Standard error wanted, per 100 of face or notional; 0.01 if `paths` is absent too."""
    paths: Annotated[int, *whole_number(ge=1, le=10**15)] | None = None
    """Least number of paths to simulate, in place of a tolerance."""
    seed: Annotated[int, *whole_number(ge=0, le=2**63 - 1)] = 0
    """Seed of the random numbers, a plain integer."""
    steps_per_year: StepsPerYear | None = None
    """Steps a year, where there is a time grid; chosen to suit the model if absent."""

    @model_validator(mode="after")
    def _one_way_to_stop(self) -> Self:
        if self.tolerance is not None and self.paths is not None:
            raise invalid("paths", "give tolerance or paths, not both")
        return self

    @property
    def name(self) -> MethodName:
        """The method that simulates, as a result names it."""
        return self.type if isinstance(self, ChangLee | ShortStep) else "uniform_sampling"

    @property
    def target_error(self) -> float | None:
        """The tolerance in force, or None if `paths` ends the run."""
        return None if self.paths is not None else self.tolerance or DEFAULT_TOLERANCE


class Auto(Sampling):
    """A formula; else the solver, unless `paths` is given or it is slower; else simulation."""

    type: Literal["auto"]


class UniformSampling(Sampling):
    """Exact simulation from jump to jump, with no time grid unless the model needs one."""

    type: Literal["uniform_sampling"]


class ChangLee(Sampling):
    """Chang and Lee's algorithm as printed, at 252 steps a year unless told. Biased."""

    type: Literal["chang_lee"]


class ShortStep(Sampling):
    """Plain time stepping, at 252 steps a year unless told. Biased."""

    type: Literal["short_step"]


Method = Annotated[
    Auto | Analytic | UniformSampling | ChangLee | ShortStep, Field(discriminator="type")
]
