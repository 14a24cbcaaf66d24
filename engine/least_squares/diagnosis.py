"""Say so when a fit is poor, rests on a bound, or is one of many."""

from collections.abc import Iterator, Sequence

import numpy as np

from engine.least_squares.coordinates import Coordinate
from engine.least_squares.search import Vector
from engine.least_squares.targets import UNPRICED, Quote
from engine.spec.results import Caveat

NOT_CONVERGED = Caveat(
    code="not_converged",
    message="The search stopped short of a minimum; this is the best point that it found.",
)

_NEAR_BOUND = 0.01
_NOTICEABLE = 0.05  # of the allowed gaps, for a whole step in the coordinates


def poor_fit(quotes: Sequence[Quote], gaps: Vector) -> Iterator[Caveat]:
    shares = gaps / np.array([quote.allowed for quote in quotes])
    if np.mean(shares**2) > 1:
        worst = int(np.argmax(abs(shares)))
        miss = (
            "has no value" if gaps[worst] == UNPRICED else f"is missed by {abs(gaps[worst]):.3g} bp"
        )
        message = (
            f"The fit is poor: {quotes[worst].name} {miss}. "
            "Free more inputs, add jumps, or check the quotes."
        )
        yield Caveat(code="poor_fit", message=message)


def on_bound(coordinates: Sequence[Coordinate], point: Vector) -> Iterator[Caveat]:
    bound = [
        f"{c.path} ({c.value(at):.4g})"
        for c, at in zip(coordinates, point, strict=True)
        if min(at - c.limits()[0], c.limits()[3] - at) < _NEAR_BOUND
    ]
    if bound:
        yield Caveat(code="on_bound", message=f"On a bound of the search: {', '.join(bound)}.")


def not_identified(
    coordinates: Sequence[Coordinate],
    quotes: Sequence[Quote],
    jacobian: Vector,
    rivals: Sequence[Vector],
) -> Iterator[Caveat]:
    """A warning if the gaps are flat in some direction, or `rivals`, other minima, fit as well."""
    allowed = np.array([quote.allowed for quote in quotes])
    _, strengths, directions = np.linalg.svd(jacobian / allowed[:, None])
    flat = directions[np.count_nonzero(strengths > _NOTICEABLE) :]
    loose = [c.path for c, w in zip(coordinates, (flat**2).sum(axis=0), strict=True) if w > 0.01]
    if loose:
        message = (
            f"The targets do not pin down {', '.join(loose)}: quite other values fit as well. "
            "Free fewer inputs, or add targets."
        )
        yield Caveat(code="not_identified", message=message)
    elif rivals:
        pairs = zip(coordinates, rivals[0], strict=True)
        other = ", ".join(f"{c.path} = {c.value(at):.6g}" for c, at in pairs)
        message = (
            f"Another point fits as well: {other}. Start there to get that fit, or add a target "
            "that tells the two apart."
        )
        yield Caveat(code="not_identified", message=message)
