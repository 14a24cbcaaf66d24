"""Bonds, swaps and laws of default to a tolerance, by solving on meshes of rising level.

Each level is some ten times as accurate as the one before. The answer is the finer of the last two.
The gap between them is about the coarser one's error, and the estimated error is three times that.
"""

import math
from collections.abc import Callable, Sequence
from typing import Final, Generic, NamedTuple, TypeVar

import numpy as np

from engine.numerics.arrays import Array
from engine.numerics.blas import one_blas_thread
from engine.numerics.errors import DeclinedError
from engine.products.schedule import premium_dates
from engine.spec.contracts import Swap
from engine.spec.requests import PriceRequest
from engine.structural.claims.law import DefaultLaw, reaches_maturity
from engine.structural.claims.moments import BondMoments, SwapMoments
from engine.structural.claims.payoffs import bond_of, swap_of
from engine.structural.model.firm import Firm, Model, model_of
from engine.structural.solver.laws import laws_on
from engine.structural.solver.mesh import Mesh, Meshes, moved
from engine.structural.solver.outcomes import cumulative_at
from engine.structural.solver.scope import TOLERANCE, obstacle, shared_sweeps

Moments = TypeVar("Moments", BondMoments, SwapMoments)
Found = TypeVar("Found")

Resolution = tuple[Mesh, ...]
"""The mesh of each sweep of a solution."""

COARSE: Final[Resolution] = ()
"""One cheap sweep on a fresh mesh, good to about 1e-5, for a search."""

_FIRST_LEVEL, _LAST_LEVEL = 1, 8
_SAFETY = 3.0
_USUAL_ERROR = 2e-5  # at level 0, if default is sure
_ROUNDING = 3e-12
_DAY = 1 / 365


class Solution(NamedTuple, Generic[Moments]):
    moments: list[Moments]
    errors: list[Array] | None  # estimated, of each moment; None if a mesh was given
    mesh: Resolution


def solve_bonds(
    models: Sequence[Model], tolerance: float = TOLERANCE, mesh: Resolution | None = None
) -> Solution[BondMoments]:
    """Each model's bond, to `tolerance` per 100 of face. Raises DeclinedError.

    Given the `mesh` of a solution for nearby firms, it solves once, on that mesh moved smoothly
    with the inputs, so that differences between such solutions are as smooth as the true ones.
    """

    def units(model: Model) -> list[float]:
        return [1, 1, 1, 1, 1, 2 * model.maturity]

    def price(index: int, law: DefaultLaw) -> BondMoments:
        return bond_of(models[index], law)

    dates = [model.schedule.times for model in models]
    return _solve(models, dates, price, [units(model) for model in models], tolerance, mesh)


def solve_swaps(
    models: Sequence[Model],
    swaps: Sequence[Swap],
    tolerance: float = TOLERANCE,
    mesh: Resolution | None = None,
) -> Solution[SwapMoments]:
    """A swap on each model's bond, as in `solve_bonds`; the annuity's tolerance is a year's."""
    dates = []
    for model, swap in zip(models, swaps, strict=True):
        *before, last = premium_dates(swap)
        dates.append((*before, model.maturity if reaches_maturity(model, last) else last))

    def price(index: int, law: DefaultLaw) -> SwapMoments:
        return swap_of(models[index], law, swaps[index], dates[index])

    units = [[min(swap.maturity, 1), swap.maturity, 1] for swap in swaps]
    return _solve(models, dates, price, units, tolerance, mesh)


def solve_law(
    firm: Firm, horizon: float, tolerance: float = TOLERANCE, mesh: Resolution | None = None
) -> tuple[DefaultLaw, Resolution]:
    """The law of default to `tolerance` per 100 at any time up to the horizon, from a day on."""
    clock = firm.clock
    onsets = np.array([0.0, clock.window - clock.elapsed, clock.window])
    dates = np.unique(np.append(np.minimum(onsets + _DAY, horizon), horizon))
    times = (onsets[:, None] + np.geomspace(_DAY, max(horizon, _DAY), 40)).clip(max=horizon).ravel()

    def read(laws: list[DefaultLaw]) -> tuple[DefaultLaw, Array]:
        assert laws[0].table is not None
        return laws[0], cumulative_at(laws[0].table, times)[:2].reshape(1, -1)

    law, _, used = _refine(firm, np.array([horizon]), dates, read, tolerance, mesh, 0)
    return law, (used,)


def _solve(
    models: Sequence[Model],
    dates: Sequence[Sequence[float]],
    price: Callable[[int, DefaultLaw], Moments],
    units: Sequence[Sequence[float]],
    tolerance: float,
    mesh: Resolution | None,
) -> Solution[Moments]:
    """`dates` are each instrument's payment dates; an error counts in its moment's unit."""
    moments: dict[int, Moments] = {}
    errors: dict[int, Array] = {}

    def solve(sweep: int, members: list[int]) -> Mesh:
        horizons = sorted({dates[i][-1] for i in members})
        scale = np.array([units[i] for i in members])

        def read(laws: list[DefaultLaw]) -> tuple[list[Moments], Array]:
            found = [price(i, laws[horizons.index(dates[i][-1])]) for i in members]
            return found, np.array(found) / scale

        model = max((models[i] for i in members), key=lambda model: model.maturity)
        days = np.array(sorted({t for i in members for t in dates[i]}))
        found, gaps, used = _refine(model, np.array(horizons), days, read, tolerance, mesh, sweep)
        moments.update(zip(members, found, strict=True))
        errors.update(zip(members, gaps * scale, strict=True))
        return used

    meshes = tuple(solve(*each) for each in enumerate(shared_sweeps(models)))
    order = range(len(models))
    estimated = [errors[i] for i in order] if mesh is None else None
    return Solution([moments[i] for i in order], estimated, meshes)


@one_blas_thread()
def _refine(
    firm: Firm,
    horizons: Array,
    dates: Array,
    read: Callable[[list[DefaultLaw]], tuple[Found, Array]],
    tolerance: float,
    fixed: Resolution | None,
    sweep: int,
) -> tuple[Found, Array, Mesh]:
    """`read` gives what is wanted of the laws, and rows of figures whose errors must be small."""
    if reason := obstacle(firm):
        raise DeclinedError(reason)

    def solve(mesh: Mesh) -> tuple[Found, Array, float]:
        with np.errstate(all="ignore"):  # the result is tested instead
            laws = laws_on(firm, horizons, mesh)
            found, figures = read(laws)
        if not np.isfinite(figures).all():
            raise DeclinedError("these inputs take the solver beyond the range of a float")
        assert laws[-1].table is not None
        return found, figures, abs(laws[-1].table.cumulative[0, -1] + laws[-1].final[0])

    if fixed is not None:
        mesh = moved(fixed[sweep], firm, horizons) if sweep < len(fixed) else None
        mesh = mesh or Meshes(firm, horizons, dates).at(fixed[-1].level if fixed else _FIRST_LEVEL)
        found, figures, _ = solve(mesh)
        return found, np.zeros_like(figures), mesh

    meshes = Meshes(firm, horizons, dates)
    _, before, _ = solve(meshes.at(_FIRST_LEVEL))
    for level in range(_FIRST_LEVEL + 1, _LAST_LEVEL + 1):
        mesh = meshes.at(level)
        found, figures, default = solve(mesh)
        # One figure's gap can vanish by chance, so each takes the largest in its row, and no less
        # than its level usually leaves.
        gaps = np.abs(figures - before).max(axis=1, keepdims=True)
        usual = _USUAL_ERROR * 0.1**level * math.sqrt(default)
        errors = np.maximum(_SAFETY * gaps, usual) + _ROUNDING * np.maximum(np.abs(figures), 1)
        if errors.max() <= tolerance / 100:
            return found, errors, mesh
        before = figures
    raise DeclinedError(f"the solver cannot reach a tolerance of {tolerance:g} on these inputs")


def warm_up_kernels() -> None:
    """Solve for each kind of sweep, which between them use every kernel."""
    blocks = {
        "process": {"type": "firm_value", "value": 2, "volatility": 0.2},
        "rates": {"type": "flat", "rate": 0},
        "bond": {"face": 1, "maturity": 1},
        "recovery": {"of_face": 0},
    }
    for covenant in (
        {"type": "first_passage"},
        {"type": "first_passage", "tests_per_year": 1},
        {"type": "occupation", "window": 0.5},
    ):
        request = PriceRequest.model_validate(blocks | {"covenant": covenant})
        solve_bonds([model_of(request)], mesh=COARSE)
