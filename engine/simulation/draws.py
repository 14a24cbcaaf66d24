"""Random numbers. A path's first draws are a scrambled Sobol point; the rest are SplitMix64.

Each path's numbers depend only on (seed, block, path), so two models that are run with one seed
see the same numbers path by path, however many each of them uses.
"""

import math
from functools import cache
from typing import Any, Final, NamedTuple

import numpy as np
from numba.extending import intrinsic
from numpy.typing import NDArray

from engine.numerics.compiler import inlined
from engine.simulation.normal import quantile
from engine.simulation.records import SOBOL_DRAWS, TILE, Path

MAX_BLOCK_BITS: Final = 16

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


class Stream(NamedTuple):
    """The randomness of one block."""

    key: np.uint64
    scramble: NDArray[np.uint32]  # an offset for each Sobol coordinate, then a multiplier for each
    points: NDArray[np.uint16]


def stream(seed: int, block: int) -> Stream:
    words = np.random.SeedSequence(seed, spawn_key=(block,)).generate_state(2 * SOBOL_DRAWS + 2)
    return Stream(
        words[-2:].view(np.uint64)[0], words[:-2].view(np.uint32), _reversed_sobol_points()
    )


@cache
def _reversed_sobol_points() -> NDArray[np.uint16]:
    """The first 2¹⁶ Sobol points, each coordinate with its leading binary digit lowest."""
    from scipy.stats import qmc  # slow to import, and only a worker needs it

    points = qmc.Sobol(SOBOL_DRAWS, scramble=False).random_base2(MAX_BLOCK_BITS)
    digits = (points * 2**MAX_BLOCK_BITS).astype(np.uint16)
    mirrored = np.zeros_like(digits)
    for bit in range(MAX_BLOCK_BITS):
        mirrored |= (digits >> bit & 1) << (MAX_BLOCK_BITS - 1 - bit)
    return np.ascontiguousarray(mirrored.T)


def _bit_reversal(_context: Any, word: Any) -> Any:
    return word(word), lambda _context, builder, _signature, args: builder.bitreverse(args[0])


_reverse_bits = intrinsic(_bit_reversal)


@inlined
def _mix(z: np.uint64) -> np.uint64:
    """The output function of SplitMix64 (Steele, Lea and Flood, 2014)."""
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inlined
def seed_path(path: Path, stream: Stream, index: int) -> None:
    """Pseudo-random draws only."""
    path.counter = _mix(stream.key + np.uint64(index) * _GOLDEN)
    path.cursor = SOBOL_DRAWS * TILE


@inlined
def lead_with_sobol(path: Path, stream: Stream, index: int) -> None:
    """Owen's nested scrambling by hashing (Laine and Karras; Burley, 2020; Vegdahl's constants).

    Sums and products carry upward only, so in a mirrored word each digit is permuted according
    to the digits before it. The random offset makes every coordinate exactly uniform.
    Call it for every path in turn.
    """
    path.cursor = index % TILE
    if path.cursor:
        return
    for d in range(SOBOL_DRAWS):
        offset, factor = stream.scramble[d], np.uint32(stream.scramble[SOBOL_DRAWS + d] | 1)
        points, scrambled = stream.points[d, index:], path.tile[d * TILE :]
        for lane in range(TILE):
            word = np.uint32(points[lane])
            word = np.uint32(word ^ word * np.uint32(0x3D20ADEA))
            word = np.uint32(np.uint32(word + offset) * factor)
            word = np.uint32(word ^ word * np.uint32(0x05526C56))
            word = np.uint32(word ^ word * np.uint32(0x53A22864))
            scrambled[lane] = _reverse_bits(word)


@inlined
def uniform(path: Path) -> float:
    """Strictly between 0 and 1."""
    cursor = path.cursor
    if cursor < SOBOL_DRAWS * TILE:
        path.cursor = cursor + TILE
        return (float(path.tile[np.uint64(cursor)]) + 0.5) * 2.0**-32
    path.counter += _GOLDEN
    return (float(np.int64(_mix(path.counter) >> np.uint64(12))) + 0.5) * 2.0**-52


@inlined
def normal(path: Path) -> float:
    return quantile(uniform(path))


@inlined
def exponential(path: Path) -> float:
    return -math.log(uniform(path))
