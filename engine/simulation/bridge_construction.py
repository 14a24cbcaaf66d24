"""The firm's Brownian shock over a step.

On a rate's grid a path takes so many steps that its Sobol draws would be spent in the first few.
There they go instead to a skeleton of the whole path, coarsest point first, and each step is a
piece of the Brownian bridge to the next point.
"""

from engine.numerics.compiler import inlined, kernel
from engine.simulation.draws import normal
from engine.simulation.firm import Firm, spread_over
from engine.simulation.records import BONES, Path


@kernel
def draw_skeleton(path: Path, firm: Firm) -> None:
    """σW at the end of each of `BONES` equal runs of grid steps, which together span the life."""
    points, bone = path.skeleton, firm.stride * firm.rates.step
    points[0] = 0.0
    points[BONES] = spread_over(firm, BONES * bone) * normal(path)
    half = BONES // 2
    while half:
        spread = spread_over(firm, half * bone / 2)
        for i in range(half, BONES, 2 * half):
            points[i] = (points[i - half] + points[i + half]) / 2 + spread * normal(path)
        half //= 2


@inlined
def shock_over(path: Path, firm: Firm, span: float) -> float:
    """σ ΔW over the next `span`, which passes no knot."""
    if not firm.rates.step:
        return spread_over(firm, span) * normal(path)
    point = (path.knot - 1) // firm.stride + 1
    room = point * firm.stride * firm.rates.step - path.time
    share = span / room if span < room else 1.0
    pull = share * float(path.skeleton[point] - path.wiener)
    return pull + spread_over(firm, span * (1 - share)) * normal(path)
