"""The volatility of a firm's equity E, from its value after a move y in ln V.

    variance = (σ V ∂E/∂V / E)² + λ E[(E(V e^Y) / E(V) − 1)²]

Where each value of E costs a bond's price, the expectation is taken on as few as possible.
"""

import math
from collections.abc import Callable, Iterable
from itertools import pairwise

import numpy as np
from scipy import special

from engine.numerics.arrays import Array
from engine.spec.problems import refuse
from engine.spec.process import Jumps
from engine.structural.model.clock import FIRST_PASSAGE, OCCUPATION, PARISIAN, Clock
from engine.structural.model.firm import Firm
from engine.structural.model.jumps import JumpLaw, jump_law

EquityAfter = Callable[[float], float]
"""y ↦ E(V e^y), in any unit."""

_NODES = 5  # between two kinks
_NEGLIGIBLE = 1e-10  # of the weight of all jumps
_LARGEST_MOVE = 25.0


def require_finite_variance(jumps: Jumps | None, field: str) -> None:
    """Refuse the equity volatility at `field` if these jumps make it infinite."""
    if jumps and jumps.intensity and math.isinf(jump_law(jumps).exponential_moment(2)):
        raise refuse(
            field,
            "cannot be matched: upward jumps this large make the equity's variance infinite; "
            "process.jumps.up_rate must exceed 2",
        )


def equity_volatility(
    firm: Firm,
    equity_after: EquityAfter,
    *,
    step: float = 2e-4,
    jump_variance: float | None = None,
) -> float:
    """The equity's volatility, with the jumps' part of its variance if that is known already.

    `step` is that of the difference in V, as a share of the distance over which E bends.
    """
    today, width = equity_after(0.0), firm.volatility * math.sqrt(firm.maturity)
    barriers = _barriers(firm)
    near = [abs(barrier) for barrier in barriers if firm.clock.has_defaulted(firm.start + barrier)]
    move = step * max(min([max(width, 1e-4), 1.0, *near]), 1e-7)
    elasticity = (equity_after(move) - equity_after(-move)) / (2 * math.sinh(move) * today)
    variance = (firm.volatility * elasticity) ** 2
    if jump_variance is None and firm.jumps:
        jump_variance = _sparse_jump_variance(firm.jumps, equity_after, _kinks(firm, width))
    return math.sqrt(variance + (jump_variance or 0.0))


def _kinks(firm: Firm, width: float) -> list[float]:
    """The moves between which E is smooth. `width` is the deviation of ln V at the maturity."""
    barriers, volatility = _barriers(firm), firm.volatility
    growth = firm.drift * firm.maturity - firm.earns_rate * firm.log_discount(firm.maturity)
    # E bends over a few widths around the V that ends on the face, and above a barrier.
    bend = max([-firm.log_level - firm.start - growth, *barriers])
    kinks = [*barriers, *(bend + k * width for k in (-2.5, 0, 1, 3))]
    if barriers and firm.log_level > 0:  # a default between the face and the barrier leaves equity
        kinks.append(-firm.log_level - firm.start)
    rise = max(growth / firm.maturity, 0.0)
    if barriers and rise * width > 2.5 * volatility**2:  # ruin falls as exp(−2 rise x / σ²)
        kinks.append(barriers[0] + 2.5 * volatility**2 / rise)
    if grace := _grace(firm.clock):  # below the barrier, E dies away over what V can regain
        kinks.append(barriers[0] - 3 * volatility * math.sqrt(grace) - rise * grace)
    return kinks


def _barriers(firm: Firm) -> list[float]:
    """The moves that take the firm to its barrier, and to its immediate barrier."""
    clock = firm.clock
    if clock.kind != FIRST_PASSAGE and not (clock.window or clock.fraction):
        return []
    return [level - firm.start for level in (0.0, clock.floor) if math.isfinite(level)]


def _grace(clock: Clock) -> float:
    """The years for which a firm that jumps below its barrier may stay there."""
    window = clock.window if clock.kind in (PARISIAN, OCCUPATION) else 0.0
    return window + (1 / clock.tests_per_year if clock.tests_per_year else 0.0)


def jump_variance_on(
    law: JumpLaw, equities_after: Callable[[Array], Array], today: float, kinks: Iterable[float]
) -> float:
    """λ E[(E(V e^Y) / E(V) − 1)²], for an E that is cheap, and smooth between the `kinks` in Y."""
    moves, weights, beyond = _growing_rule(law, kinks)
    moves = np.append(moves, _LARGEST_MOVE).clip(-_LARGEST_MOVE, _LARGEST_MOVE)
    bounded = ((equities_after(moves) / today - 1) / (1 + np.exp(moves))) ** 2
    return law.intensity * float(np.append(weights, beyond) @ bounded)


def _growing_rule(law: JumpLaw, kinks: Iterable[float]) -> tuple[Array, Array, float]:
    """Nodes and weights for E[(1 + e^Y)² f(Y)], and the weight that lies past the last node.

    That is 0, unless the variance barely exists.
    """
    moves, chances = law.quadrature(kinks, growth=2)
    weights = chances * (1 + np.exp(moves)) ** 2
    whole = 1 + 2 * law.exponential_moment(1) + law.exponential_moment(2)
    beyond = whole - float(weights.sum())
    return moves, weights, beyond if beyond > 1e-6 * whole else 0.0


def _sparse_jump_variance(jumps: Jumps, equity_after: EquityAfter, kinks: Iterable[float]) -> float:
    """`jump_variance_on` from a few values of E.

    In z = e^Y / (1 + e^Y) the integrand over (1 + e^Y)² is bounded, and a quadratic wherever E is
    linear in V. So each piece takes Gauss's rule in z for the weight (1 + e^Y)² × the density.
    """
    law, today, edges = jump_law(jumps), equity_after(0.0), sorted(kinks)
    moves, weights, beyond = _growing_rule(law, edges)

    def bounded(move: float) -> float:
        move = min(max(move, -_LARGEST_MOVE), _LARGEST_MOVE)
        return ((equity_after(move) / today - 1) / (1 + math.exp(move))) ** 2

    total, whole = 0.0, beyond + float(weights.sum())
    for low, high in pairwise([-math.inf, *edges, math.inf]):
        inside = (low <= moves) & (moves < high)
        if weights[inside].sum() > _NEGLIGIBLE * whole:
            nodes, shares = _gauss_rule(special.expit(moves[inside]), weights[inside])
            total += float(shares @ [bounded(move) for move in special.logit(nodes).tolist()])
    if beyond:
        total += beyond * bounded(_LARGEST_MOVE)
    return law.intensity * total


def _gauss_rule(points: Array, weights: Array) -> tuple[Array, Array]:
    """The few nodes that have the same first moments: Golub and Welsch (1969), by Lanczos."""
    mass = weights.sum()
    basis = [np.sqrt(weights / mass)]
    centred = points - basis[0] ** 2 @ points
    for _ in range(_NODES - 1):
        vector = centred * basis[-1]
        for earlier in basis * 2:  # twice, against rounding
            vector = vector - (earlier @ vector) * earlier
        length = np.linalg.norm(vector)
        if length < 1e-9:
            break
        basis.append(vector / length)
    rows = np.array(basis)
    nodes, vectors = np.linalg.eigh(rows * points @ rows.T)
    return np.clip(nodes, 0, 1), mass * vectors[0] ** 2
