"""Which blocks of a job are merged, computed or in a slice, and which go into the next slice.

A job is done in slices of a fraction of a second, each an RQ job of its own. That is what lets a
long job use every worker, a short one pass it, and a lost worker cost one slice.
"""

import math
from typing import NamedTuple

from pydantic import BaseModel

FIRST_SLICE_SECONDS = 0.1
SLICE_SECONDS = 0.25
_LEAST_SLICE_SECONDS = 0.03  # less is not worth a trip through the queue
_MOST_SLICE_SECONDS = 1.0
_SHORT_JOB_SECONDS = 2.0
_LEAD = 4  # computed slices per worker that may wait for an earlier one


class Slice(BaseModel):
    """The blocks of one RQ job."""

    first: int
    count: int | None  # None: the job's only slice, which merges as it goes until its time is up
    queue: str = ""
    starts: int = 0  # each after the first means that a worker was lost


class ComputedBlocks(NamedTuple):
    """The blocks of a slice that is done, and waits for earlier ones to be merged."""

    blocks: int
    seconds: float


class Slicing(BaseModel):
    """The slices of an open job, by the id of their RQ job."""

    merged: int = 0
    horizon: int = 1  # the blocks below this are worth computing
    slices: dict[str, Slice] = {}
    computed: dict[int, ComputedBlocks] = {}  # by their first block
    seconds: float = 0.0  # spent on the merged blocks
    block_seconds: float = 0.0
    cpu_seconds: float = 0.0  # of the slices that have ended, which `max_work` limits
    child_ended: bool = False  # since a slice last began

    @property
    def priority(self) -> str:
        if not self.merged:
            return "new"
        return "short" if self.seconds < _SHORT_JOB_SECONDS else "long"

    def next_slice(self, workers: int) -> Slice | None:
        """The next slice to enqueue, or None if there are enough to keep `workers` busy."""
        first, end = self._first_gap()
        if first >= end:
            return None
        crowded = len(self.slices) >= workers or len(self.computed) >= _LEAD * workers
        if crowded and first > self.merged:
            return None
        count = self._share(self.horizon - first, workers)
        alone = not self.slices and not self.computed
        whole = alone and (workers <= 1 or count >= end - first)
        return Slice(first=first, count=None if whole else min(count, end - first))

    def _first_gap(self) -> tuple[int, int]:
        """The first run of wanted blocks that is neither computed nor in a slice."""
        taken = {first: done.blocks for first, done in self.computed.items()}
        taken |= {one.first: one.count or self.horizon for one in self.slices.values()}
        first = self.merged
        while first in taken:
            first += taken[first]
        return first, min([self.horizon, *(start for start in taken if start > first)])

    def _share(self, blocks: int, workers: int) -> int:
        """Blocks for one slice: more as the job ages, since RQ writes ten times for each slice.

        Toward the end they are fewer, so that all workers finish together.
        """
        if not self.block_seconds:
            return 1
        seconds = blocks * self.block_seconds / max(workers, 1)
        most = min(max(self.seconds / 8, SLICE_SECONDS), _MOST_SLICE_SECONDS)
        seconds = min(max(seconds, _LEAST_SLICE_SECONDS), most)
        return math.ceil(seconds / self.block_seconds)
