"""The result of a simulation: the book's figures, what they assume, and who contributes to them."""

import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from engine.losses.inputs import IssuerExposure, LossOutcome, no_share
from engine.losses.portfolio import Portfolio
from engine.losses.tally import Tail
from engine.numerics.arrays import Array
from engine.spec.loss import (
    MAX_MISSING_NAMED,
    LossAssumptions,
    LossErrors,
    LossHistogram,
    LossMeasure,
    LossResult,
    LossShare,
    MissingPosition,
)
from engine.spec.results import Caveat

K = TypeVar("K", bound=Hashable)

_NAMES_IN_A_WARNING = 5


class Estimates(NamedTuple):
    """What the paths gave."""

    paths: int
    std: float
    tails: list[Tail]
    contributions: Array  # a row for each confidence, and a column for each part
    histogram_edges: Array
    histogram: Array  # probabilities below the first edge, of each bin, and above the last
    warnings: list[Caveat]


def outcome_of(
    book: Portfolio,
    issuers: Sequence[IssuerExposure],
    missing: Sequence[MissingPosition],
    estimates: Estimates,
) -> LossOutcome:
    from_defaults, from_spreads = book.expected_losses()
    parts = np.column_stack([from_defaults + from_spreads, *estimates.contributions])
    below, *probabilities, above = estimates.histogram.tolist()
    loss = LossResult(
        expected_loss=math.fsum(parts[:, 0]),
        expected_default_loss=math.fsum(from_defaults),
        std=estimates.std,
        measures=tuple(map(_measure, book.loss.confidences, estimates.tails)),
        histogram=LossHistogram(
            edges=tuple(estimates.histogram_edges.tolist()),
            probabilities=tuple(probabilities),
            below=below,
            above=above,
        ),
        paths=estimates.paths,
        seed=book.loss.seed,
        assumptions=_assumptions(book),
        missing_positions=len(missing),
        missing=tuple(missing[:MAX_MISSING_NAMED]),
        warnings=(
            *_warnings(book, missing),
            *estimates.warnings,
            *_spread_drift(book, from_defaults, from_spreads),
        ),
    )
    simulated = map(_share, _sums(book.part_issuers.tolist(), parts).values(), book.probabilities)
    nothing = no_share(len(loss.measures))
    return LossOutcome(
        loss=loss,
        issuers=tuple(next(simulated) if issuer.positions else nothing for issuer in issuers),
        groups=tuple(
            {name: _share(sums, None) for name, sums in _sums(names, parts).items()}
            for names in zip(*book.part_groups, strict=True)
        ),
    )


def _measure(confidence: float, tail: Tail) -> LossMeasure:
    return LossMeasure(
        confidence=confidence,
        value_at_risk=tail.value_at_risk,
        expected_shortfall=tail.shortfall,
        std_error=LossErrors(
            value_at_risk=tail.value_at_risk_error, expected_shortfall=tail.shortfall_error
        ),
    )


def _sums(keys: Sequence[K], rows: Array) -> dict[K, Array]:
    sums: dict[K, Array] = {}
    for key, row in zip(keys, rows, strict=True):
        sums[key] = sums.get(key, 0.0) + row
    return sums


def _share(sums: Array, probability: float | None) -> LossShare:
    expected, *contributions = sums.tolist()
    return LossShare(
        default_probability=probability,
        expected_loss=expected,
        shortfall_contributions=tuple(contributions),
    )


def _assumptions(book: Portfolio) -> LossAssumptions:
    loss, terms = book.loss, [issuer.terms for issuer in book.members]
    stated = sum(each.default_probability is not None for each in terms)
    own_volatilities = sum(each.spread_volatility is not None for each in terms)
    spreads_move = loss.mode == "market_value"
    return LossAssumptions(
        horizon=loss.horizon,
        mode=loss.mode,
        copula="student_t" if loss.degrees_of_freedom else "gaussian",
        degrees_of_freedom=loss.degrees_of_freedom,
        correlation=loss.correlation,
        sector_correlation=loss.correlation_in_sector,
        spread_volatility=loss.spread_volatility if spreads_move else None,
        default_probability_factor=loss.default_probability_factor if stated < len(terms) else None,
        recovery_std=loss.recovery_std,
        tolerance=loss.target_error,
        issuers=len(terms),
        sectors=len({each.sector for each in terms} - {None}),
        issuers_without_sector=sum(each.sector is None for each in terms),
        issuers_with_own_probability=stated,
        issuers_with_own_spread_volatility=own_volatilities if spreads_move else 0,
    )


def _warnings(book: Portfolio, missing: Sequence[MissingPosition]) -> list[Caveat]:
    warnings = []
    if missing:
        names = [_name_of(position) for position in missing]
        message = f"Positions that failed are missing from the loss: {_listed(names)}."
        warnings.append(Caveat(code="missing_from_loss", message=message))
    if book.narrowed_recoveries:
        message = (
            f"Some mean recoveries are too near 0 or 1 for a recovery_std of "
            f"{book.loss.recovery_std:g}, and vary as widely as they can instead: those of "
            f"{_listed(book.narrowed_recoveries)}."
        )
        warnings.append(Caveat(code="recovery_std_lowered", message=message))
    return warnings


def _spread_drift(book: Portfolio, from_defaults: Array, from_spreads: Array) -> list[Caveat]:
    """A warning if most of the expected loss is an effect of the lognormal law of spreads."""
    defaults, spreads = math.fsum(from_defaults), math.fsum(from_spreads)
    if abs(spreads) <= max(abs(defaults), book.rounding):
        return []
    message = (
        f"Spreads, not defaults, make up most of the expected loss: {_money(spreads)} against "
        f"{_money(defaults)}. That part is no forecast. It follows from assuming that a spread is "
        "as likely to double as to halve, so that it widens on average, and that nothing earns "
        "carry."
    )
    return [Caveat(code="expected_loss_from_spreads", message=message)]


def _money(amount: float) -> str:
    return f"{amount:,.0f}" if abs(amount) >= 1000 else f"{amount:.3g}"


def _name_of(position: MissingPosition) -> str:
    name = position.id or f"positions.{position.index}"
    return f"{name} ({position.issuer})" if position.issuer else name


def _listed(names: Sequence[str]) -> str:
    more = len(names) - _NAMES_IN_A_WARNING
    return ", ".join(names[:_NAMES_IN_A_WARNING]) + (f" and {more:,} more" if more > 0 else "")
