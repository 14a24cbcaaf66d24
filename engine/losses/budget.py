"""How the paths are cut into batches and blocks, and how many the work limit allows.

It rests on an estimate of the time that is the same on every machine, so the blocks are too.
"""

import math
from typing import NamedTuple

from engine.losses.portfolio import Portfolio
from engine.spec.problems import refuse

MIN_BATCHES = 64
"""Errors are read from at least this many independent batches."""
BOTH_PASSES = 2.5
"""The time of a path in all, over that of its first pass."""

_LEAST_BATCH, _LARGEST_BATCH = 128, 4096
_MOST_FACTOR_DRAWS = 2**21  # in a batch, which bounds the memory of a book of very many sectors
_BLOCK_SECONDS = 0.08
_SLOW_MACHINE = 1.5  # so that the estimate, and not the clock, ends a run that meets the limit


class Budget(NamedTuple):
    batch_paths: int
    block_batches: int
    least_blocks: int  # of each pass
    most_blocks: int
    pilot_paths: int  # in each of its rounds

    @property
    def block_paths(self) -> int:
        return self.block_batches * self.batch_paths


def budget_of(book: Portfolio, max_work: float) -> Budget:
    """The sizes for this book. It is refused if its least run would pass `max_work`."""
    stated, seconds = book.loss.paths, _seconds_per_path(book)
    affordable = max_work / (BOTH_PASSES * seconds)
    largest = max(min(_LARGEST_BATCH, _MOST_FACTOR_DRAWS // book.copula.factors), _LEAST_BATCH)
    size = min(stated or math.inf, affordable / 2) / MIN_BATCHES
    size = math.ceil(min(max(size, _LEAST_BATCH), largest))
    if (paths := max(stated or 0, MIN_BATCHES * size)) > affordable:
        raise refuse(
            "loss.paths" if paths == stated else "loss",
            f"would take about {paths / affordable * max_work:.3g} seconds of work; "
            f"the limit, max_work, is {max_work:g}",
        )
    batches = math.ceil(paths / size)
    most = max(8, batches // 32) if stated else MIN_BATCHES  # stated paths are not much exceeded
    together = 1 << int(math.log2(min(max(_BLOCK_SECONDS / (seconds * size), 1), most)))
    least_blocks = math.ceil(batches / together)
    most_blocks = max(int(affordable / (together * size)), least_blocks)
    return Budget(size, together, least_blocks, most_blocks, max(2 * size, largest))


def _seconds_per_path(book: Portfolio) -> float:
    """For the first pass."""
    is_student, is_random = bool(book.copula.degrees), bool(book.by_part.recoveries.size)
    each_issuer = 1.3 + is_student
    each_part = 0.2 + 1.2 * book.moves_spreads + 4 * is_random + 0.1 * len(book.loss.confidences)
    issuers = each_issuer * len(book.members) + each_part * len(book.part_issuers)
    return _SLOW_MACHINE * 1e-9 * (250 + 100 * is_student + 25 * book.copula.factors + issuers)
