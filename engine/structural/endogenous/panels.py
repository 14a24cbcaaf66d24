"""Functions of one variable as Chebyshev polynomials on panels that are halved until they fit."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from engine.spec.problems import refuse

Floats = NDArray[np.float64]
Function = Callable[[Floats], Floats]
"""Points in, one row of values for each point out."""

TERMS = 16
_NODES = chebyshev.chebpts2(TERMS)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, TERMS - 1))
_ROUNDING = 1e-14  # how far rounding may move a point of size 1
_MAX_PANELS = 20_000


class Panels(NamedTuple):
    """A function with several columns, constant beyond its outer edges."""

    edges: Floats
    coefficients: Floats  # by panel, term and column

    def limits(self) -> tuple[Floats, Floats]:
        """Each panel's values at its left and at its right end."""
        signs = (-1.0) ** np.arange(TERMS)
        return signs @ self.coefficients, self.coefficients.sum(axis=1)

    def locate(self, x: Floats) -> NDArray[np.intp]:
        """The panel of each point; an edge belongs to the panel on its right."""
        return np.searchsorted(self.edges[1:-1], x, side="right")

    def local(self, x: Floats, panel: NDArray[np.intp], along: Floats | float = 0.0) -> Floats:
        """x + along in its panel's own coordinate, from −1 to 1.

        The sum is never formed: on a narrow panel far from 0 it would round most digits away.
        """
        left = self.edges[panel]
        return np.clip((x - left + along) * (2 / (self.edges[panel + 1] - left)) - 1, -1, 1)

    def at(self, x: Floats) -> Floats:
        panel = self.locate(x)
        terms = chebyshev.chebvander(self.local(x, panel), TERMS - 1)
        values: Floats = np.einsum("...k,...kc->...c", terms, self.coefficients[panel])
        return values

    def then(self, above: "Panels") -> "Panels":
        """This function, followed by one that starts at its last edge."""
        return Panels(
            np.concatenate([self.edges, above.edges[1:]]),
            np.concatenate([self.coefficients, above.coefficients]),
        )


def fit(function: Function, low: float, high: float, hints: Floats, tolerance: float) -> Panels:
    """Panels that hold `function` on [low, high] to `tolerance` (relative, where it exceeds 1).

    Panels are sampled up to their ends, so no step of a monotone column can hide between nodes.
    The `hints`, edges to start from, only save halvings.
    """
    edges = np.unique(np.concatenate([[low, high], hints[(hints > low) & (hints < high)]]))
    left, right = edges[:-1], edges[1:]
    starts, fitted = [], []
    while len(left):
        if len(left) > _MAX_PANELS:
            raise refuse(
                "process.volatility",
                f"is too small for endogenous default here: the limit is {_MAX_PANELS:,} panels",
            )
        coefficients, good = _interpolate(function, left, right, tolerance)
        starts.append(left[good])
        fitted.append(coefficients[good])
        left, right = left[~good], right[~good]
        middle = (left + right) / 2
        left = np.column_stack([left, middle]).ravel()
        right = np.column_stack([middle, right]).ravel()
    start = np.concatenate(starts)
    order = np.argsort(start)
    return Panels(np.append(start[order], high), np.concatenate(fitted)[order])


def _interpolate(
    function: Function, left: Floats, right: Floats, tolerance: float
) -> tuple[Floats, NDArray[np.bool_]]:
    """Each panel's coefficients, and whether the last ones are small enough to stop at."""
    half, middle = (right - left) / 2, (left + right) / 2
    blur = _ROUNDING * (1 + np.abs(middle))
    x = middle[:, None] + half[:, None] * _NODES
    # The ends are read from just inside, in case the function jumps there.
    inset = np.minimum(blur, half / 100)
    x[:, 0] += inset
    x[:, -1] -= inset
    values = function(x.ravel()).reshape(len(left), TERMS, -1)
    coefficients = _TO_COEFFICIENTS @ values
    noise = np.ptp(values, axis=1) * (4 * blur / half)[:, None]
    allowed = tolerance * np.maximum(np.abs(values).max(axis=1), 1) + noise
    return coefficients, ~(np.abs(coefficients[:, -2:]).max(axis=1) > allowed).any(axis=1)


def around(centres: Floats, widths: Floats) -> Floats:
    """Edges that resolve steps smoothed by normal laws. Those of nearby steps coincide."""
    smooth = widths > _ROUNDING
    spacing = 2 ** np.round(np.log2(2.5 * widths[smooth, None]))
    centre, reach = centres[smooth, None], 7 * widths[smooth, None]
    grid = (np.round(centre / spacing) + np.arange(-5, 6)) * spacing
    return np.concatenate([centres[~smooth], grid[np.abs(grid - centre) < reach + spacing]])
