"""Which blocks of a job are merged, computed or handed out, and which to hand out next.

A job is done in slices of a fraction of a second, each an RQ job of its own. That is what lets a
long job use every worker, a short one pass it, and a lost worker cost one slice.
"""

import math
from typing import NamedTuple

from pydantic import BaseModel

from workers.store import keys

FIRST_SLICE_SECONDS = 0.1
SLICE_SECONDS = 0.25
_LEAST_SLICE_SECONDS = 0.03  # less is not worth a trip through the queue
_SHORT_JOB_SECONDS = 2.0
_LEAD = 4  # batches per worker that may wait for an earlier one
_RECOVERED_SECONDS = 1.0  # work merged after a crash that shows the job was not its cause


class Slice(BaseModel):
    """Blocks handed out under one ticket."""

    first: int
    count: int | None  # None: the job's only slice, which merges as it goes until its time is up
    place: str  # the queue that it waits in, then the worker that has it
    crashes: int = 0  # the job's when the slice began, so workers lost together count once
    parked: bool = False  # kept out of its queue until a child ends, or the keeper next looks


class Batch(NamedTuple):
    """Blocks that are computed, and wait for earlier ones."""

    blocks: int
    seconds: float


class Ledger(BaseModel):
    """The account of an open job."""

    kind: str
    covenant: str
    method: str
    request_id: str
    max_work: float
    owners: set[str]
    bulk: bool
    accepted_at: float

    merged: int = 0
    horizon: int = 1  # the blocks below this are worth computing
    slices: dict[str, Slice] = {}
    batches: dict[int, Batch] = {}
    seconds: float = 0.0  # spent on the merged blocks
    block_seconds: float = 0.0
    crashes: int = 0
    seconds_at_crash: float = 0.0

    @property
    def lane(self) -> str:
        if self.bulk:
            return "bulk"
        if not self.merged:
            return "new"
        return "short" if self.seconds < _SHORT_JOB_SECONDS else "long"

    def next_slice(self, engine: str, workers: int) -> Slice | None:
        """The next slice to hand out, or None if enough are out to keep `workers` busy."""
        first, end = self._first_gap()
        if first >= end:
            return None
        crowded = len(self.slices) >= workers or len(self.batches) >= _LEAD * workers
        if crowded and first > self.merged:
            return None
        count = self._share(self.horizon - first, workers)
        alone = not self.slices and not self.batches
        whole = alone and (workers <= 1 or count >= end - first)
        place = keys.place(engine, self.lane)
        return Slice(first=first, count=None if whole else min(count, end - first), place=place)

    def _first_gap(self) -> tuple[int, int]:
        """The first run of wanted blocks that is neither computed nor handed out."""
        taken = {first: batch.blocks for first, batch in self.batches.items()}
        for piece in self.slices.values():
            taken[piece.first] = piece.count or self.horizon
        first = self.merged
        while first in taken:
            first += taken[first]
        return first, min([self.horizon, *(start for start in taken if start > first)])

    def _share(self, blocks: int, workers: int) -> int:
        """Blocks for one slice: fewer toward the end, so that all workers finish together."""
        if not self.block_seconds:
            return 1
        seconds = blocks * self.block_seconds / max(workers, 1)
        seconds = min(max(seconds, _LEAST_SLICE_SECONDS), SLICE_SECONDS)
        return math.ceil(seconds / self.block_seconds)

    def note_crash(self, lost: Slice) -> None:
        self.crashes = max(self.crashes, lost.crashes + 1)
        self.seconds_at_crash = self.seconds

    def note_merged(self, merged: int, remaining: int, seconds: float, each: float) -> None:
        self.merged, self.horizon = merged, merged + remaining
        self.seconds, self.block_seconds = seconds, each
        if self.crashes and self.seconds - self.seconds_at_crash >= _RECOVERED_SECONDS:
            self.crashes = 0
            for piece in self.slices.values():
                piece.crashes = 0

    def start_afresh(self) -> None:
        self.merged, self.horizon, self.crashes = 0, 1, 0
        self.seconds = self.block_seconds = self.seconds_at_crash = 0.0
