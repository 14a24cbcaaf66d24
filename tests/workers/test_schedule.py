"""However slices are finished, cut short or lost, each block is merged once and in order."""

import random

import pytest

from workers.store.schedule import Computed, Schedule


@pytest.mark.parametrize("seed", range(50))
def test_slices_cover_the_blocks_without_overlap(seed):
    draw = random.Random(seed)
    total, workers = draw.randint(1, 3000), draw.randint(1, 8)
    schedule, merged, ids = Schedule(), [], iter(range(10**6))
    while schedule.merged < total:
        while new := schedule.next_slice(workers):
            schedule.slices[str(next(ids))] = new
        assert any(one.first == schedule.merged for one in schedule.slices.values())
        assert len(schedule.computed) <= 6 * workers
        ended = schedule.slices.pop(draw.choice(sorted(schedule.slices)))
        if done := draw.randint(0, ended.count or 20):
            schedule.computed[ended.first] = Computed(done, 0.0)
        while computed := schedule.computed.pop(len(merged), None):
            merged += range(len(merged), len(merged) + computed.blocks)
        assert all(first > len(merged) for first in schedule.computed)
        estimate = max(1, round((total - len(merged)) * draw.uniform(0.2, 3)))
        schedule.merged, schedule.horizon = len(merged), len(merged) + estimate
        schedule.block_seconds = draw.choice([0.001, 0.02, 1.0])
