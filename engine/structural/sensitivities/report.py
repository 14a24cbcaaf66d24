"""Assemble the result from the price and its differences."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from engine.spec.results import Caveat
from engine.spec.sensitivities import SensitivitiesResult, SensitivityErrors
from engine.structural.claims.figures import Run
from engine.structural.claims.payoffs import value_on_default_today
from engine.structural.model.firm import model_of
from engine.structural.sensitivities.stencils import GAMMA, SHIFT, Bumper

PRICE = "price"

_NO_ROOM = "on either side the request is not valid, or its price jumps"
_HELD = {
    "covenant.elapsed": "this clock cannot move from its reading today",
    "covenant.severity_rate": "it applies only to the exponential severity",
}


class Estimate(NamedTuple):
    value: float
    error: float = 0.0
    rough: bool = False  # whether the price bends too sharply for any step to be trusted


def sensitivities_result(
    bumper: Bumper, found: Mapping[str, Estimate], run: Run, reasons: Mapping[str, str]
) -> SensitivitiesResult:
    """The result from the derivatives that were found.

    `reasons` say why a name is not `found`, where the bumper does not know.
    """
    request, model = bumper.request, model_of(bumper.request)
    slopes = {n: found[n] for n in bumper.names if n in found and n not in (GAMMA, SHIFT)}
    price, gamma, shift, duration = found[PRICE], found.get(GAMMA), found.get(SHIFT), None
    if shift and price.value > 0:
        years = -shift.value / price.value
        duration = Estimate(years, math.hypot(shift.error, years * price.error) / price.value)
    run = run._replace(warnings=(*run.warnings, *_caveats(bumper, found, reasons)))
    errors = SensitivityErrors(
        price=price.error,
        derivatives={name: slope.error for name, slope in slopes.items()},
        gamma=gamma.error if gamma else None,
        duration=duration.error if duration else None,
        jump_to_default=price.error,
    )
    return SensitivitiesResult(
        kind="sensitivities",
        price=price.value,
        derivatives={name: slope.value for name, slope in slopes.items()},
        gamma=gamma.value if gamma else None,
        duration=duration.value if duration else None,
        jump_to_default=value_on_default_today(model) * request.bond.face - price.value,
        std_error=None if run.paths is None else errors,
        **run.fields(request, model),
    )


def _caveats(
    bumper: Bumper, found: Mapping[str, Estimate], reasons: Mapping[str, str]
) -> Iterator[Caveat]:
    absent: dict[str, list[str]] = {}
    for name in bumper.names:
        if name not in found:
            reason = reasons.get(name) or bumper.obstacle(name) or _HELD.get(name, _NO_ROOM)
            absent.setdefault(reason, []).append(name)
    if absent:
        groups = (f"{', '.join(names)} ({reason})" for reason, names in absent.items())
        yield Caveat(code="left_out", message=f"Left out: {'; '.join(groups)}.")
    if rough := [name for name in bumper.names if name in found and found[name].rough]:
        message = (
            f"The price bends sharply within the smallest step in {', '.join(rough)}. "
            "Price a change of the size that matters to you instead."
        )
        yield Caveat(code="rough_derivative", message=message)
