"""Choose the deterministic route for a model."""

from engine.model import Model
from engine.moments import BondMoments, SwapMoments
from engine.spec.contracts import Swap


class NoRouteError(Exception):
    """No deterministic route reaches the promised accuracy; the message says why."""


def obstacle(model: Model) -> str | None:
    """Why the model has no deterministic route, or None if one is worth trying. Costs nothing."""
    return "no formula covers this model"


def is_instant(model: Model) -> bool:
    """Whether the route is a closed form that takes well under a millisecond."""
    return False


def bond_moments(model: Model) -> BondMoments:
    raise NoRouteError(obstacle(model))


def swap_moments(model: Model, swap: Swap) -> SwapMoments:
    raise NoRouteError(obstacle(model))
