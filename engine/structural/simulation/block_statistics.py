"""Running means and covariances of blocks, in a form that survives JSON."""

from typing import NamedTuple

import numpy as np

from engine.numerics.arrays import Array
from engine.work import Json


class BlockStatistics(NamedTuple):
    """The running means and covariances of a simulation's blocks.

    Rows are estimated separately; the columns of a row have a covariance.
    """

    blocks: int
    mean: Array
    scatter: Array  # for each row, Σ (block − mean)(block − mean)ᵀ

    @classmethod
    def load(cls, data: Json) -> "BlockStatistics":
        return cls(data["blocks"], np.array(data["mean"]), np.array(data["scatter"]))

    def dump(self) -> Json:
        return {"blocks": self.blocks, "mean": self.mean.tolist(), "scatter": self.scatter.tolist()}

    def plus(self, block: Array) -> "BlockStatistics":
        """The statistics with one more block.

        This is Welford's update, which stays exact when blocks differ only in their last digits.
        """
        blocks, gap = self.blocks + 1, block - self.mean
        added = gap[:, :, None] * gap[:, None, :] * (self.blocks / blocks)
        return BlockStatistics(blocks, self.mean + gap / blocks, self.scatter + added)

    def covariance(self) -> Array:
        """The mean's covariance, widened by Student's t so that ±1.96 errors covers 95%."""
        freedom = self.blocks - 1
        return self.scatter * ((1 + 1.21 / freedom) ** 2 / (freedom * self.blocks))


NO_BLOCKS = BlockStatistics(0, np.zeros(1), np.zeros(1))
