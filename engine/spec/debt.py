"""A firm's debt, and the classes among which a default's recovery is shared."""

import math
from typing import Annotated, Self

from pydantic import Field, model_validator

from engine.spec.base import Maturity, Money, Share, Spec, invalid
from engine.spec.rates import NULL_IS_EMPTY

MAX_CLASSES = 20

_SAME_FACE = 1e-9  # relative: less is rounding


class DebtClass(Spec):
    """Claims that rank equally in a default."""

    name: Annotated[str, Field(min_length=1, max_length=100)]
    """What an instrument or a quote of this class gives as its `seniority`."""
    face: Money
    """The debt of this class today, in the money of `debt.face`."""


class Debt(Spec):
    """All that the firm owes. It is rolled over, and accrues the riskless rate."""

    face: Money
    """Total debt today, in the money of the equity."""
    maturity: Maturity = 5.0
    """In years. It serves only to value the equity."""
    classes: Annotated[tuple[DebtClass, ...], NULL_IS_EMPTY] = Field(
        default=(), max_length=MAX_CLASSES
    )
    """The classes of debt, the most senior first. Their faces sum to `face`."""
    pro_rata_share: Share = 0.0
    """Share of the recovery paid to all classes alike, as a decimal; the rest goes by priority."""

    @model_validator(mode="after")
    def _classes_divide_the_face(self) -> Self:
        names = [each.name for each in self.classes]
        for i, name in enumerate(names):
            if name in names[:i]:
                raise invalid(f"classes.{i}.name", f"repeats {name!r}: each class needs its own")
        total = math.fsum(each.face for each in self.classes)
        if names and not math.isclose(total, self.face, rel_tol=_SAME_FACE):
            message = f"the faces sum to {total:.12g}, but debt.face is {self.face:.12g}"
            raise invalid("classes", message)
        return self

    def unknown_class(self, seniority: str | None) -> str | None:
        """The message that refuses a `seniority` which names no class; None if it is valid."""
        names = [each.name for each in self.classes]
        if seniority is None or seniority in names:
            return None
        known = f"has {', '.join(map(repr, names))}" if names else "is not given"
        return f"{seniority!r} is not a class of the issuer's debt: debt.classes {known}"
