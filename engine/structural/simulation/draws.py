"""Random numbers. A path's leading draws are a scrambled Sobol point; the rest are SplitMix64.

Each path's numbers depend only on (seed, block, path), so two models that are run with one seed
see the same numbers path by path, however many each of them uses. On a grid the draws of each
source of risk are numbered, so the two also put each number to the same use.
"""

import math
from functools import cache, lru_cache
from typing import Any, Final, NamedTuple

import numpy as np
from numba.extending import intrinsic
from numpy.typing import NDArray

from engine.numerics.compiler import inlined
from engine.structural.simulation.normal import quantile
from engine.structural.simulation.records import SOBOL_DRAWS, TILE, Path

MAX_BLOCK_BITS: Final = 16

FIRM: Final = 0  # the sources of risk
RATE: Final = 1
JUMPS: Final = 2

# The Sobol coordinate of each source's first draws, or −1. Early coordinates are the most even,
# so they go to the draws that move a price most.
_COORDINATES = np.array(
    [
        [0, 2, 5, 6, *range(10, 14), *range(16, 24), *range(28, 44)],
        [4, 7, 14, 15, *range(24, 28), *[-1] * 24],
        [1, 3, 8, 9, *[-1] * 28],
    ]
)
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


class RandomNumbers(NamedTuple):
    """The randomness of one block."""

    key: np.uint64
    scramble: NDArray[np.uint32]  # an offset for each Sobol coordinate, then a multiplier for each
    points: NDArray[np.uint16]


@lru_cache(maxsize=2)  # the samplers of one block share them
def random_numbers(seed: int, block: int, coordinates: int = SOBOL_DRAWS) -> RandomNumbers:
    words = np.random.SeedSequence(seed, spawn_key=(block,)).generate_state(2 * coordinates + 2)
    key, scramble = words[-2:].view(np.uint64)[0], words[:-2].view(np.uint32)
    return RandomNumbers(key, scramble, _reversed_sobol_points(coordinates))


@cache
def _reversed_sobol_points(coordinates: int) -> NDArray[np.uint16]:
    """The first 2¹⁶ Sobol points, each coordinate with its leading binary digit lowest."""
    from scipy.stats import qmc  # slow to import, and only a worker needs it

    points = qmc.Sobol(coordinates, scramble=False).random_base2(MAX_BLOCK_BITS)
    words = np.arange(2**MAX_BLOCK_BITS, dtype=np.uint16)
    mirrored = np.zeros_like(words)
    for bit in range(MAX_BLOCK_BITS):
        mirrored |= (words >> bit & 1) << (MAX_BLOCK_BITS - 1 - bit)
    points *= 2**MAX_BLOCK_BITS
    return np.ascontiguousarray(mirrored[points.astype(np.uint16).T])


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
def seed_path(path: Path, numbers: RandomNumbers, index: int) -> None:
    """Start a path's stream of pseudo-random draws."""
    path.seed = path.counter = _mix(numbers.key + np.uint64(index) * _GOLDEN)
    path.cursor, path.lane = SOBOL_DRAWS * TILE, -1


@inlined
def lead_with_sobol(path: Path, numbers: RandomNumbers, index: int) -> None:
    """Let a path's first draws be a scrambled Sobol point.

    This is Owen's nested scrambling by hashing (Laine and Karras; Burley, 2020; Vegdahl's
    constants).

    Sums and products carry upward only, so in a mirrored word each digit is permuted according
    to the digits before it. The random offset makes every coordinate exactly uniform.
    Call it for every path in turn.
    """
    path.cursor = index % TILE
    if path.cursor:
        return
    coordinates = len(numbers.points)
    for d in range(coordinates):
        offset, factor = numbers.scramble[d], np.uint32(numbers.scramble[coordinates + d] | 1)
        points, scrambled = numbers.points[d, index:], path.tile[d * TILE :]
        for lane in range(TILE):
            word = np.uint32(points[lane])
            word = np.uint32(word ^ word * np.uint32(0x3D20ADEA))
            word = np.uint32(np.uint32(word + offset) * factor)
            word = np.uint32(word ^ word * np.uint32(0x05526C56))
            word = np.uint32(word ^ word * np.uint32(0x53A22864))
            scrambled[lane] = _reverse_bits(word)


@inlined
def number_the_draws(path: Path) -> None:
    """Keep the Sobol point for `numbered_uniform`, which leaves `uniform` pseudo-random."""
    path.lane, path.cursor, path.jump_draws = path.cursor, SOBOL_DRAWS * TILE, 0


@inlined
def _from_sobol(path: Path, place: int) -> float:
    return (float(path.tile[np.uint64(place)]) + 0.5) * 2.0**-32


@inlined
def _from_counter(counter: np.uint64) -> float:
    return (float(np.int64(_mix(counter) >> np.uint64(12))) + 0.5) * 2.0**-52


@inlined
def uniform(path: Path) -> float:
    """The path's next draw, strictly between 0 and 1."""
    cursor = path.cursor
    if cursor < SOBOL_DRAWS * TILE:
        path.cursor = cursor + TILE
        return _from_sobol(path, cursor)
    path.counter += _GOLDEN
    return _from_counter(path.counter)


@inlined
def numbered_uniform(path: Path, source: int, number: int) -> float:
    """That draw of that source. Its counter runs down from the seed, and `uniform`'s up."""
    coordinate = _COORDINATES[source, number] if number < _COORDINATES.shape[1] else -1
    if coordinate >= 0:
        return _from_sobol(path, coordinate * TILE + path.lane)
    return _from_counter(path.seed - np.uint64(3 * number + source) * _GOLDEN)


@inlined
def jump_uniform(path: Path) -> float:
    """The next draw for the time or the size of a jump."""
    if path.lane < 0:
        return uniform(path)
    path.jump_draws += 1
    return numbered_uniform(path, JUMPS, path.jump_draws - 1)


@inlined
def normal(path: Path) -> float:
    return quantile(uniform(path))


@inlined
def exponential(path: Path) -> float:
    return -math.log(uniform(path))
