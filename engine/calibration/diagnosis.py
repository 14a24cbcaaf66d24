"""Say so when a fit is poor, rests on a bound, or is one of many."""

from collections.abc import Iterator, Sequence

import numpy as np

from engine.calibration.coordinates import Coordinate
from engine.calibration.search import Vector
from engine.calibration.targets import Target
from engine.spec.results import Caveat

_NEAR_BOUND = 0.01
_NOTICEABLE = 0.05  # of the allowed gaps, for a whole step in the coordinates


def diagnose(
    coordinates: Sequence[Coordinate],
    targets: Sequence[Target],
    point: Vector,
    gaps: Vector,
    jacobian: Vector,
) -> Iterator[Caveat]:
    allowed = np.array([target.allowed for target in targets])
    if np.mean((gaps / allowed) ** 2) > 1:
        worst = int(np.argmax(abs(gaps / allowed)))
        message = (
            f"The fit is poor: {targets[worst].name} is missed by {abs(gaps[worst]):.3g} bp. "
            "Free more inputs, add jumps, or check the quotes."
        )
        yield Caveat(code="poor_fit", message=message)

    bound = [
        f"{c.path} ({c.value(at):.4g})"
        for c, at in zip(coordinates, point, strict=True)
        if min(at - c.marks()[0], c.marks()[3] - at) < _NEAR_BOUND
    ]
    if bound:
        yield Caveat(code="on_bound", message=f"On a bound of the search: {', '.join(bound)}.")

    _, strengths, directions = np.linalg.svd(jacobian / allowed[:, None])
    flat = directions[np.count_nonzero(strengths > _NOTICEABLE) :]
    loose = [c.path for c, w in zip(coordinates, (flat**2).sum(axis=0), strict=True) if w > 0.01]
    if loose:
        message = (
            f"The targets do not pin down {', '.join(loose)}: quite other values fit as well. "
            "Free fewer inputs, or add targets."
        )
        yield Caveat(code="not_identified", message=message)
