"""The simulation of a book's loss as work in numbered blocks.

Block 0 is the pilot. The next blocks count the losses of batches of paths into bins, until the
tolerance is met. The quantiles are then known, and as many blocks again draw the same paths once
more, to add up what each part of the book loses in the tail. So the contributions sum to the
shortfall, though no path is ever stored.
"""

import base64
import math
from collections.abc import Iterator, Sequence

import numpy as np

from engine.losses import pilot
from engine.losses.bins import counting_edges, histogram_edges
from engine.losses.budget import BOTH_PASSES, MIN_BATCHES, budget_of
from engine.losses.inputs import IssuerExposure, LossOutcome, PositionExposure
from engine.losses.portfolio import Portfolio
from engine.losses.report import Estimates, outcome_of
from engine.losses.sampling import Batch, Mixture, draw, random_numbers, weighted_losses
from engine.losses.tally import Tail, Tally, bins_of
from engine.numerics.arrays import Array
from engine.numerics.blas import one_blas_thread
from engine.spec.loss import IssuerLossTerms, Loss, MissingPosition
from engine.spec.problems import refuse
from engine.spec.results import Caveat
from engine.work import DEFAULT_MAX_WORK, Json, complete

_STREAM = pilot.STREAM + 1
_MOST_GROWTH = 16  # of the number of blocks, on one estimate of the error
_ROUGHNESS_WANTED, _ROUGHNESS_REFUSED = 0.07, 0.3
_LEAST_STD_ERROR = 0.003  # as a share; the standard deviation need be no more precise


class LossSimulation:
    """A `Work` that gives a `LossOutcome`. `missing` are the book's positions that failed."""

    method = "importance_sampling"

    def __init__(
        self,
        loss: Loss,
        issuers: Sequence[IssuerExposure],
        missing: Sequence[MissingPosition] = (),
        max_work: float = DEFAULT_MAX_WORK,
    ) -> None:
        self._loss, self._issuers, self._missing = loss, issuers, missing
        self._book = book = Portfolio(loss, issuers)
        self._rounding = max(book.rounding, 1e-100)
        self._tail_chances = 1 - np.array(loss.confidences)
        self._budget = budget_of(book, max_work)

    def start(self) -> Json:
        """The first state: each pass surely needs `wanted` blocks, and probably `expected`."""
        least = self._budget.least_blocks
        return {"merged": 0, "wanted": least, "expected": least}

    def remaining(self, state: Json) -> int:
        """How many blocks are on offer. None that might change from one pass to the other is."""
        if not state["merged"]:
            return 1
        return int(1 + state["wanted"] * (2 if "contributions" in state else 1) - state["merged"])

    def progress(self, state: Json) -> float:
        first = min(state["merged"], 1 + state["wanted"])
        done = first + (BOTH_PASSES - 1) * (state["merged"] - first)
        return float(min(done / (1 + BOTH_PASSES * state["expected"]), 1.0))

    def block(self, index: int, state: Json) -> Json:
        with one_blas_thread():
            if not index:
                return self._pilot()
            if "contributions" in state:
                return _packed(self._contributions(index - state["wanted"], state))
            return _packed(self._count(index, state).flat())

    def merge(self, state: Json, block: Json) -> Json:
        state = state | {"merged": state["merged"] + 1}
        if state["merged"] == 1:
            return state | block
        if "contributions" in state:
            sums = _unpacked(state["contributions"]) + _unpacked(block)
            return state | {"contributions": _packed(sums)}
        tally = _tally(state).plus(Tally.from_flat(_unpacked(block)))
        state["tally"] = _packed(tally.flat())
        return state if self.remaining(state) else state | self._next_stage(state)

    def cut_short(self, state: Json) -> Json | None:
        """End a run that the clock has stopped, with the second pass over only its first paths."""
        enough = math.ceil(MIN_BATCHES / self._budget.block_batches)
        if state["merged"] <= enough:
            return None
        if "contributions" not in state:
            state = state | self._second_pass(state)
        while (repeated := state["merged"] - 1 - state["wanted"]) < enough:
            state = self.merge(state, self.block(state["merged"], state))
        return state | {"merged": 1 + 2 * state["wanted"], "repeated": repeated}

    def result(self, state: Json) -> LossOutcome:
        tally, tails = _tally(state), self._tails_of(state)
        paths = state["wanted"] * self._budget.block_paths
        repeated = state.get("repeated", state["wanted"]) * self._budget.block_paths
        sums = _unpacked(state["contributions"]).reshape(len(tails), len(self._book.part_issuers))
        contributions = sums / (repeated * self._tail_chances[:, None])
        warnings = self._shortcomings(tails)
        if "repeated" in state:
            contributions = _summing_to(contributions, [tail.shortfall for tail in tails])
            message = (
                f"The work limit, max_work, stopped the run by the clock after {paths:,} paths. "
                f"The contributions come from {repeated:,} of them, scaled to sum to the shortfall."
            )
            warnings.append(Caveat(code="cut_short", message=message))
        histogram = _unpacked(state["histogram"])
        # A counting bin belongs to the histogram's bin in which its lowest loss lies.
        places = bins_of(histogram - self._rounding, tally.lowest)
        chances = np.bincount(places, tally.probabilities, len(histogram) + 1)
        estimates = Estimates(
            paths=paths,
            std=tally.std()[0],
            tails=tails,
            contributions=contributions,
            histogram_edges=histogram,
            histogram=chances / chances.sum(),
            warnings=warnings,
        )
        return outcome_of(self._book, self._issuers, self._missing, estimates)

    def _pilot(self) -> Json:
        book = self._book
        mean = float(np.sum(book.expected_losses()))
        mixture, sample = pilot.run_pilot(book, mean, self._budget.pilot_paths)
        histogram = histogram_edges(sample, max(self._loss.confidences), book.rounding)
        edges = counting_edges(sample, self._tail_chances, histogram, self._rounding)
        return {
            "mean": mean,
            "mixture": mixture.rounded(self._budget.batch_paths).dump(),
            "histogram": _packed(histogram),
            "edges": _packed(edges),
            "tally": _packed(Tally.empty(edges).flat()),
        }

    def _batches_of(self, block: int, state: Json) -> Iterator[Batch]:
        mixture = Mixture.load(state["mixture"])
        for number in range(self._budget.block_batches):
            rng = random_numbers(self._loss.seed, _STREAM, block, number)
            yield draw(self._book, mixture, self._budget.batch_paths, rng)

    def _count(self, block: int, state: Json) -> Tally:
        edges = _unpacked(state["edges"])
        tally = Tally.empty(edges)
        for batch in self._batches_of(block, state):
            tally = tally.plus(Tally.of_batch(edges, batch.losses, batch.weights, state["mean"]))
        return tally

    def _contributions(self, block: int, state: Json) -> Array:
        """Σ weight × loss of each part over each tail. The quantile's bin counts in part."""
        bins, shares = (np.array(state[name])[:, None] for name in ("quantile_bins", "shares"))
        edges = np.concatenate([[-np.inf], _unpacked(state["edges"]), [np.inf]])
        sums = np.zeros((len(shares), len(self._book.part_issuers)))
        for batch in self._batches_of(block, state):
            inside, above = batch.losses >= edges[bins], batch.losses >= edges[bins + 1]
            counted = np.where(above, 1.0, shares * inside)
            sums += weighted_losses(self._book, batch.paths, counted * batch.weights)
        return sums

    def _tails_of(self, state: Json) -> list[Tail]:
        tally, edges = _tally(state), _unpacked(state["edges"])
        return [tally.tail(edges, float(tail), self._rounding) for tail in self._tail_chances]

    def _next_stage(self, state: Json) -> Json:
        """More blocks of the first pass if the errors call for them, and else the second pass."""
        tally, tails, done = _tally(state), self._tails_of(state), state["wanted"]
        excess = max(tail.roughness for tail in tails) / _ROUGHNESS_WANTED
        if tolerance := self._loss.target_error:
            std_excess = tally.std()[1] / max(tolerance, _LEAST_STD_ERROR)
            excess = max(excess, self._relative_error(tails[-1]) / tolerance, std_excess)
        if excess > 1 and done < self._budget.most_blocks:
            expected = min(math.ceil(1.1 * done * min(excess, 1e6) ** 2), self._budget.most_blocks)
            return {"wanted": min(expected, _MOST_GROWTH * done), "expected": expected}
        return self._second_pass(state)

    def _second_pass(self, state: Json) -> Json:
        """What the state gains when the first pass ends, with the blocks merged so far."""
        tails, done = self._tails_of(state), state["merged"] - 1
        for confidence, tail in zip(self._loss.confidences, tails, strict=True):
            if tail.roughness > _ROUGHNESS_REFUSED:
                raise refuse(
                    "loss.confidences",
                    f"the {done * self._budget.block_paths:,} paths that the limit, max_work, "
                    f"allows cannot resolve the confidence {confidence:g}",
                )
        return {
            "wanted": done,
            "expected": done,
            "quantile_bins": [tail.bin for tail in tails],
            "shares": [tail.share for tail in tails],
            "contributions": _packed(np.zeros(len(tails) * len(self._book.part_issuers))),
        }

    def _relative_error(self, tail: Tail) -> float:
        is_exact = tail.shortfall_error <= self._rounding
        return 0.0 if is_exact else tail.shortfall_error / max(abs(tail.shortfall), self._rounding)

    def _shortcomings(self, tails: list[Tail]) -> list[Caveat]:
        tolerance, error = self._loss.target_error, self._relative_error(tails[-1])
        if tolerance and error > tolerance:
            message = (
                f"The work limit, max_work, ended the run at a standard error of {error:.3g} of "
                f"the last expected shortfall, short of the tolerance of {tolerance:g}."
            )
            return [Caveat(code="tolerance_not_reached", message=message)]
        if any(tail.roughness > _ROUGHNESS_WANTED for tail in tails):
            message = (
                "The work limit, max_work, ended the run with few paths in the tail, so the "
                "standard errors are themselves rough."
            )
            return [Caveat(code="few_tail_paths", message=message)]
        return []


def _summing_to(rows: Array, totals: Sequence[float]) -> Array:
    """Each row with its gap to its total shared out by the size of its entries."""
    sizes = np.abs(rows) + 1e-300
    gaps = (totals - rows.sum(axis=1)) / np.maximum(sizes.sum(axis=1), 1e-300)
    return np.asarray(rows + sizes * gaps[:, None])


def _packed(values: Array) -> str:
    """Floats as text, far quicker to write and read than a JSON list."""
    return base64.b64encode(values.astype("<f8").tobytes()).decode()


def _unpacked(text: str) -> Array:
    return np.frombuffer(base64.b64decode(text), "<f8")


def _tally(state: Json) -> Tally:
    return Tally.from_flat(_unpacked(state["tally"]))


def warm_up() -> None:
    """Compile the kernels, or load them from disk."""
    loss, terms = Loss(mode="default", paths=2000), IssuerLossTerms(default_probability=0.01)
    issuer = IssuerExposure("", terms, None, [PositionExposure(-0.6, 0.4, 1.0, [0.0])])
    complete(LossSimulation(loss, [issuer]))
