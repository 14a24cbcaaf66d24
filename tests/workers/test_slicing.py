"""However slices are finished, cut short or lost, each block is merged once and in order."""

import random

import pytest

from workers.store.slicing import ComputedBlocks, Slicing


@pytest.mark.parametrize("seed", range(50))
def test_slices_cover_the_blocks_without_overlap(seed):
    draw = random.Random(seed)
    total, workers = draw.randint(1, 3000), draw.randint(1, 8)
    slicing, merged, ids = Slicing(), [], iter(range(10**6))
    while slicing.merged < total:
        while new := slicing.next_slice(workers):
            slicing.slices[str(next(ids))] = new
        assert any(one.first == slicing.merged for one in slicing.slices.values())
        assert len(slicing.computed) <= 6 * workers
        ended = slicing.slices.pop(draw.choice(sorted(slicing.slices)))
        if done := draw.randint(0, ended.count or 20):
            slicing.computed[ended.first] = ComputedBlocks(done, 0.0)
        while computed := slicing.computed.pop(len(merged), None):
            merged += range(len(merged), len(merged) + computed.blocks)
        assert all(first > len(merged) for first in slicing.computed)
        estimate = max(1, round((total - len(merged)) * draw.uniform(0.2, 3)))
        slicing.merged, slicing.horizon = len(merged), len(merged) + estimate
        slicing.block_seconds = draw.choice([0.001, 0.02, 1.0])
