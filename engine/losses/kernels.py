"""The inner loops: each issuer's own draw in each path, and what it then loses.

They run over the paths of a tile for one issuer at a time, without branches, so that the compiler
does eight paths at once. Scores have single precision, and money has double.

An issuer's draw in a path is a one-to-one hash of the path's key plus the issuer's. A batch draws
its keys afresh, so within a path the draws are exactly uniform and independent, and any path can be
computed again by itself.
"""

from typing import Final, NamedTuple

import numpy as np
from numpy import float32, int32, uint32
from numpy.typing import NDArray

from engine.losses.copula import NODES
from engine.losses.ladder import MAX_SCORE
from engine.numerics.arrays import Array
from engine.numerics.compiler import entry_point, inlined, kernel

Singles = NDArray[float32]

TILE: Final = 512
DEFAULTED: Final = NODES
"""The place of a default in a table: its last two columns hold the default's loss."""


class Issuers(NamedTuple):
    """What decides each issuer's fate."""

    thresholds: Singles  # it defaults if T is below
    sectors: NDArray[np.int64]  # its row of `Paths.systematic`
    own_loadings: Singles
    forcing_ratios: Singles  # the chance that its default is the forced one, over its probability
    degrees: float  # of freedom, or 0
    reach: float  # the last node of the spread tables


class Losses(NamedTuple):
    """Losses, with a row for each issuer or for each of their parts."""

    first_rows: NDArray[np.int64]  # of each issuer, and one past the last
    defaults: Array
    spreads: Array  # against the score; no columns if survivors lose nothing
    recoveries: Array  # added at default, against the recovery's score; no columns if it is fixed


class Paths(NamedTuple):
    """What the issuers share in each path of a batch."""

    systematic: Singles
    scales: Singles
    forced: NDArray[int32]  # the issuer that is made to default, or −1
    keys: NDArray[uint32]
    issuer_keys: NDArray[uint32]  # a row for the scores, and one for the recoveries


@inlined
def _log(x: float32) -> float32:
    """ln x to 1e-7: with x = 2ᵏ m and m near 1, ln m = 2 artanh((m − 1) / (m + 1))."""
    bits = float32(x).view(int32)
    exponent = int32(int32(bits - int32(0x3F3504F3)) >> int32(23))
    m = int32(bits - int32(exponent << int32(23))).view(float32)
    s = (m - float32(1)) / (m + float32(1))
    q = s * s
    series = float32(2) + q * (float32(2 / 3) + q * (float32(2 / 5) + q * float32(2 / 7)))
    return float32(exponent) * float32(0.6931471805599453) + s * series


@inlined
def _signed_tail(path_key: uint32, issuer_key: uint32) -> float32:
    """A uniform draw between −1/2 and 1/2, never 0, from Wellons's hash lowbias32."""
    word = uint32(path_key + issuer_key)
    word = uint32(uint32(word ^ (word >> uint32(16))) * uint32(0x7FEB352D))
    word = uint32(uint32(word ^ (word >> uint32(15))) * uint32(0x846CA68B))
    return float32(int32(word ^ (word >> uint32(16)) | uint32(1))) * float32(2.0**-32)


@inlined
def _signed_log(tail: float32) -> float32:
    """2 ln |tail|, with the tail's sign."""
    return float32(np.copysign(float32(2) * _log(abs(tail)), tail))


@inlined
def _quantile(signed_log: float32) -> float32:
    """The normal score that has that tail beyond it (Odeh and Evans, Algorithm AS 70, 1974)."""
    y = np.sqrt(abs(signed_log))
    top = float32(0.0204231210245) + y * float32(0.453642210148e-4)
    top = float32(0.322232431088) + y * (float32(1) + y * (float32(0.342242088547) + y * top))
    bottom = float32(0.531103462366) + y * (float32(0.103537752850) + y * float32(0.38560700634e-2))
    bottom = float32(0.0993484626060) + y * (float32(0.588581570495) + y * bottom)
    return float32(np.copysign(y - top / bottom, signed_log))


@inlined
def normal(path_key: uint32, issuer_key: uint32) -> float32:
    """A standard normal draw, out to ±6.2."""
    return _quantile(_signed_log(_signed_tail(path_key, issuer_key)))


@inlined
def _student_node(value: float32, degrees: float32) -> float32:
    """±√(ν ln(1 + T²/ν)), with the digits that 1 + T²/ν rounds away put back."""
    ratio = min(value * value / degrees, float32(1e30))
    whole = float32(1) + ratio
    size = np.sqrt(degrees * abs(_log(whole) + (ratio - (whole - float32(1))) / whole))
    return float32(size if value > 0 else -size)


@inlined
def _place(node: float32, reach: float32) -> float32:
    """The column of a table, with its fraction."""
    place = (node + reach) * (float32((NODES - 1) / 2) / reach)
    return float32(min(max(place, float32(0)), float32(NODES - 1.001)))


@inlined
def _interpolate(row: Array, place: float32) -> float:
    column = uint32(int32(place))
    low = row[column]
    return float(low + (row[uint32(column + 1)] - low) * (place - float32(int32(column))))


@kernel
def _find_places(issuers: Issuers, paths: Paths, issuer: int, start: int, places: Singles) -> None:
    """The issuer's place in its table, in the paths from `start`."""
    shared, keys = paths.systematic[issuers.sectors[issuer], start:], paths.keys[start:]
    scales, forced = paths.scales[start:], paths.forced[start:]
    key, loading = paths.issuer_keys[0, issuer], issuers.own_loadings[issuer]
    # `normal` in three loops, each short enough for the processor to overlap its turns
    for n in range(len(places)):
        places[n] = _signed_tail(keys[n], key)
    for n in range(len(places)):
        places[n] = _signed_log(places[n])
    for n in range(len(places)):
        places[n] = shared[n] + loading * _quantile(places[n])
    threshold, number = issuers.thresholds[issuer], int32(issuer)
    degrees, reach = float32(issuers.degrees), float32(issuers.reach)
    if degrees:
        for n in range(len(places)):
            value = places[n] / scales[n]
            place = _place(_student_node(value, degrees), reach)
            places[n] = float32(DEFAULTED) if (value < threshold) | (forced[n] == number) else place
    else:
        for n in range(len(places)):
            value = places[n]
            place = _place(value, reach)
            places[n] = float32(DEFAULTED) if (value < threshold) | (forced[n] == number) else place


@kernel
def _add_losses(
    losses: Losses, row: int, places: Singles, keys: NDArray[uint32], key: uint32, sums: Array
) -> None:
    if losses.spreads.shape[1]:
        table = losses.spreads[row]
        for n in range(len(places)):
            sums[n] += _interpolate(table, places[n])
    else:
        loss = losses.defaults[row]
        for n in range(len(places)):
            sums[n] += loss if places[n] == float32(DEFAULTED) else 0.0
    if losses.recoveries.shape[1]:
        table = losses.recoveries[row]
        for n in range(len(places)):
            if places[n] == float32(DEFAULTED):
                sums[n] += _interpolate(table, _place(normal(keys[n], key), float32(MAX_SCORE)))


@entry_point
def add_up_paths(
    issuers: Issuers, losses: Losses, paths: Paths, places: Singles, totals: Array, ratios: Singles
) -> None:
    """Add each path's loss to `totals`, and the forcing ratios of its defaults to `ratios`.

    `losses` has a row for each issuer, and `places` is a workspace of a tile.
    """
    for start in range(0, len(totals), TILE):
        tile, keys = places[: len(totals) - start], paths.keys[start:]
        sums, forcing = totals[start:], ratios[start:]
        for issuer in range(len(issuers.thresholds)):
            _find_places(issuers, paths, issuer, start, tile)
            _add_losses(losses, issuer, tile, keys, paths.issuer_keys[1, issuer], sums)
            ratio = issuers.forcing_ratios[issuer]
            for n in range(len(tile)):
                forcing[n] += ratio if tile[n] == float32(DEFAULTED) else float32(0)


@inlined
def _dot(a: Array, b: Array) -> float:
    """Σ a b over `a`, in four sums that do not wait for each other."""
    first = second = third = fourth = 0.0
    for quarter in range(len(a) // 4):
        n = 4 * quarter
        first += a[n] * b[n]
        second += a[n + 1] * b[n + 1]
        third += a[n + 2] * b[n + 2]
        fourth += a[n + 3] * b[n + 3]
    for n in range(len(a) // 4 * 4, len(a)):
        first += a[n] * b[n]
    return (first + second) + (third + fourth)


@entry_point
def add_up_rows(
    issuers: Issuers,
    losses: Losses,
    paths: Paths,
    weights: Array,
    places: Singles,
    workspace: Array,
    sums: Array,
) -> None:
    """Add Σ weight × loss of each row of `losses` to `sums`, for each row of `weights`."""
    for start in range(0, len(paths.keys), TILE):
        tile, keys = places[: len(paths.keys) - start], paths.keys[start:]
        row_losses = workspace[: len(tile)]
        for issuer in range(len(issuers.thresholds)):
            _find_places(issuers, paths, issuer, start, tile)
            for row in range(losses.first_rows[issuer], losses.first_rows[issuer + 1]):
                for n in range(len(tile)):
                    row_losses[n] = 0.0
                _add_losses(losses, row, tile, keys, paths.issuer_keys[1, issuer], row_losses)
                for k in range(len(weights)):
                    sums[k, row] += _dot(row_losses, weights[k, start:])
