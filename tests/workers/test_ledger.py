"""However slices are finished, cut short or lost, each block is merged once and in order."""

import random

import pytest

from workers.store.ledger import Batch, Ledger, Slice


def new_ledger(**fields):
    terms = {"kind": "", "method": "", "covenant": "", "request_id": "", "max_work": 1}
    return Ledger(**terms, owners=set(), bulk=False, accepted_at=0, **fields)


@pytest.mark.parametrize("seed", range(50))
def test_slices_cover_the_blocks_without_overlap(seed):
    draw = random.Random(seed)
    total, workers = draw.randint(1, 3000), draw.randint(1, 8)
    ledger, merged, tickets = new_ledger(), [], iter(range(10**6))
    while ledger.merged < total:
        while piece := ledger.next_slice("engine", workers):
            ledger.slices[str(next(tickets))] = piece
        assert any(piece.first == ledger.merged for piece in ledger.slices.values())
        assert len(ledger.batches) <= 6 * workers
        piece = ledger.slices.pop(draw.choice(sorted(ledger.slices)))
        if done := draw.randint(0, piece.count or 20):
            ledger.batches[piece.first] = Batch(done, 0.0)
        while batch := ledger.batches.pop(len(merged), None):
            merged += range(len(merged), len(merged) + batch.blocks)
        assert all(first > len(merged) for first in ledger.batches)
        estimate = max(1, round((total - len(merged)) * draw.uniform(0.2, 3)))
        ledger.note_merged(len(merged), estimate, 0.0, draw.choice([0.001, 0.02, 1.0]))


def test_workers_lost_together_count_as_one_crash():
    ledger = new_ledger()
    for first in range(16):
        ledger.note_crash(Slice(first=first, count=1, place="", crashes=0))
    assert ledger.crashes == 1


def test_crashes_are_forgiven_once_the_job_has_moved_on():
    ledger = new_ledger()
    ledger.note_crash(Slice(first=0, count=1, place="", crashes=2))
    ledger.note_merged(1, 9, 0.5, 0.5)
    assert ledger.crashes == 3
    ledger.note_merged(2, 8, 1.0, 0.5)
    assert ledger.crashes == 0
