"""What a book hands to the simulation of its loss, and what it gets back."""

from collections.abc import Sequence
from typing import NamedTuple

from engine.spec.base import Result
from engine.spec.loss import NEEDS_FACTOR, IssuerLossTerms, Loss, LossResult, LossShare
from engine.spec.problems import refuse


class PositionExposure(NamedTuple):
    """What a position gains in each event, in the base currency."""

    jump_to_default: float
    recovery: float  # the mean share of face that a default pays
    recovery_exposure: float  # gained at default for a recovery 1 higher
    spread_changes: Sequence[float]  # one for each factor of its issuer's `spread_ladder`
    groups: Sequence[str] = ()  # the name of its group under each `group_by` column


class IssuerExposure(NamedTuple):
    """An issuer with its priced positions. Cash is left out, so there may be none."""

    id: str
    terms: IssuerLossTerms
    curve_probability: float | None  # risk-neutral, of default by the loss's horizon
    positions: Sequence[PositionExposure]


class LossOutcome(Result):
    """A book's loss, and the shares of its issuers and groups."""

    loss: LossResult
    issuers: tuple[LossShare, ...]
    """One for each issuer given, in order."""
    groups: tuple[dict[str, LossShare], ...]
    """For each `group_by` column, by the group's name."""

    def of_group(self, column: int, name: str) -> LossShare:
        """The share of a group, which is nothing if none of its positions has an exposure."""
        shares = self.groups[column] if column < len(self.groups) else {}
        return shares.get(name) or no_share(len(self.loss.measures))


def no_share(confidences: int) -> LossShare:
    """The share of an issuer or a group that has nothing at risk."""
    return LossShare(
        default_probability=None, expected_loss=0.0, shortfall_contributions=(0.0,) * confidences
    )


def require_probability(loss: Loss, issuer: str, stated: float | None) -> None:
    """Refuse a book in which this issuer's real-world probability of default cannot be known."""
    if stated is None and loss.default_probability_factor is None:
        raise refuse("loss.default_probability_factor", NEEDS_FACTOR.format(issuer=issuer))


def default_probability(loss: Loss, issuer: IssuerExposure) -> float:
    """The issuer's own probability, or else min(1, factor × the curve's)."""
    stated = issuer.terms.default_probability
    require_probability(loss, issuer.id, stated)
    if stated is not None:
        return stated
    assert loss.default_probability_factor is not None
    assert issuer.curve_probability is not None
    return min(1.0, loss.default_probability_factor * issuer.curve_probability)
