"""Say so when something in a history would mislead its estimate, and name the observation."""

import math
from collections.abc import Iterator

import numpy as np

from engine.estimation.observations import Observations
from engine.numerics.arrays import Array
from engine.spec.results import Caveat

_FEW = 30
_MOST_YEARLY = 40  # observations that may well be a year apart
_LONG_GAP, _GAP_SPANS = 1.0, 10  # in years, and in the history's median spans
_STALE = 10  # returns of exactly 0 in a row
_LEAST_JUMP, _JUMP_DEVIATIONS = 0.33, 5.0  # a split of 3 for 2 moves ln E by 0.41
_SPLITS = np.log([1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100])
_DEVIATIONS_A_MEDIAN = 1.4826  # of the absolute value of a normal variable
_LEAST_EQUITY, _MOST_EQUITY = 1e-3, 1e4  # over the debt
_DEBT_SHARE = 0.1
_NAMED = 3


def diagnose(observations: Observations) -> Iterator[Caveat]:
    count, returns = len(observations.equity), np.diff(np.log(observations.equity))
    if count < _FEW:
        message = (
            f"There are only {count} observations, ending at {observations.place(-1)}. The "
            "volatility is rough, and its standard error is too."
        )
        yield Caveat(code="few_observations", message=message)
    years = observations.times[-1] - observations.times[0]
    if count > _MOST_YEARLY and years >= count - 1 and not observations.dates:
        message = f"The {count} observations span {years:g} years. Are the times in days?"
        yield Caveat(code="times_not_in_years", message=message)
    yield from _long_gap(observations)
    yield from _stale_price(observations, returns)
    yield from _jumps(observations, returns)
    cover = observations.equity / observations.debt
    if cover.max() < _LEAST_EQUITY or cover.min() > _MOST_EQUITY:
        message = (
            f"The equity is {cover[-1]:.2g} times the debt at {observations.place(-1)}. Check that "
            "both are in one unit of money, and that the equity is that of all the shares."
        )
        yield Caveat(code="unlike_units", message=message)


def _long_gap(observations: Observations) -> Iterator[Caveat]:
    """Rows are put in order of date, so one mistyped year would otherwise pass unseen."""
    spans = np.diff(observations.times)
    longest = int(spans.argmax())
    if spans[longest] > _LONG_GAP and spans[longest] > _GAP_SPANS * np.median(spans):
        message = (
            f"{spans[longest]:.3g} years pass between {observations.place(longest)} and "
            f"{observations.place(longest + 1)}. That moves the drift; check both years."
        )
        yield Caveat(code="long_gap", message=message)


def _stale_price(observations: Observations, returns: Array) -> Iterator[Caveat]:
    if returns.all():
        return
    moves = np.concatenate(([-1], np.flatnonzero(returns), [len(returns)]))
    longest = int(np.argmax(np.diff(moves)))
    first, last = int(moves[longest]) + 1, int(moves[longest + 1])
    if last - first >= _STALE:
        message = (
            f"The equity is constant from {observations.place(first)} to "
            f"{observations.place(last)}. If the shares did not trade, leave those rows out."
        )
        yield Caveat(code="stale_price", message=message)


def _jumps(observations: Observations, returns: Array) -> Iterator[Caveat]:
    sizes = np.abs(returns)
    if sizes.max() < _LEAST_JUMP:
        return
    roots = np.sqrt(np.diff(observations.times))
    usual = _DEVIATIONS_A_MEDIAN * np.median(sizes / roots) * roots
    found: dict[bool, list[str]] = {}
    for i in np.flatnonzero(sizes > np.maximum(_LEAST_JUMP, _JUMP_DEVIATIONS * usual)).tolist():
        like_split = bool(np.abs(_SPLITS - sizes[i]).min() < 0.02 + 3 * usual[i])
        move = f"by a factor of {math.exp(returns[i]):.3g} at {observations.place(i + 1)}"
        found.setdefault(like_split, []).append(move)
    for like_split, moves in found.items():
        more = f" and {len(moves) - _NAMED} more times" if len(moves) > _NAMED else ""
        advice = (
            "That looks like a share split: if it is one, use the shares outstanding on each day."
            if like_split
            else "The model has no jumps, so this weighs heavily in the volatility."
        )
        message = f"The equity jumps {', '.join(moves[:_NAMED])}{more}. {advice}"
        yield Caveat(code="possible_split" if like_split else "large_jump", message=message)


def debt_steps(observations: Observations, steps: Array, volatility: float) -> Iterator[Caveat]:
    """A warning if `steps`, the returns that changes in the debt make, add much variance."""
    if not steps.any():
        return
    spans = np.diff(observations.times)
    squares = (steps - spans * steps.sum() / spans.sum()) ** 2 / spans
    share = float(squares.mean()) / volatility**2
    if share > _DEBT_SHARE:
        message = (
            f"Steps in the debt make {min(share, 1):.0%} of the assets' variance, the largest at "
            f"{observations.place(int(squares.argmax()) + 1)}. Borrowing is no return on the "
            "assets: set net_of_debt_changes to leave it out."
        )
        yield Caveat(code="debt_steps", message=message)
