"""Sums over the positions that have the same value in a column."""

from engine.spec.base import Result
from engine.spec.issuer_results import Risk, ScenarioChange
from engine.spec.loss import LossShare


class Group(Result):
    """The positions that have one value in one column of `group_by`."""

    by: str
    """The column, as `group_by` names it."""
    name: str
    """The value; empty for the positions that have none."""
    value: float
    """Value of its priced positions, in money."""
    priced: int
    """Number of its positions that have a value."""
    failed: int
    """Number of its positions that have an error, and are missing from the sums."""
    risk: Risk | None
    """Null unless it was asked for."""
    scenarios: tuple[ScenarioChange, ...]
    """One for each scenario, in order."""
    loss: LossShare | None = None
    """Its part of a book's credit loss; null without `loss`."""
