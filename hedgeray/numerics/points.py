"""The random numbers that all cells share: Sobol points under independent Owen scrambles.

Each number is a function of the seed, the scramble, the dimension and its index alone, so a
bank can grow without changing any result. SciPy's generator would tie rows to its version and
to the number of dimensions, and its linear scramble has heavier-tailed errors.
"""

import math
from functools import lru_cache

import numpy as np

from hedgeray.core.aliases import Floats, Ints
from hedgeray.numerics.jit import helper, inlined, kernel
from hedgeray.numerics.special import probit

SCRAMBLES = 16
CHUNK = 128
"""Kernels take this many samples at a time. Sample i belongs to scramble i % SCRAMBLES."""
MAX_CHUNKS = 1024
_BITS = 13
_LINE = 8
"""Floats to a cache line."""
# A bank gains dimensions in steps of this many, so that it is seldom filled again.
_DIMENSION_STEP = 8

# Primitive polynomials and initial direction numbers of Joe and Kuo (2008), as SciPy ships them.
_GENERATORS = (
    (3, (1,)),
    (7, (1, 3)),
    (11, (1, 3, 1)),
    (13, (1, 1, 1)),
    (19, (1, 1, 3, 3)),
    (25, (1, 3, 5, 13)),
    (37, (1, 1, 5, 5, 17)),
    (41, (1, 1, 5, 5, 5)),
    (47, (1, 1, 7, 11, 19)),
    (55, (1, 1, 5, 1, 1)),
    (59, (1, 1, 1, 3, 11)),
    (61, (1, 3, 5, 5, 31)),
    (67, (1, 3, 3, 9, 7, 49)),
    (91, (1, 1, 1, 15, 21, 21)),
    (97, (1, 3, 1, 13, 27, 49)),
)


def sobol_directions() -> Ints:
    """The direction numbers of the first 16 dimensions, as whole numbers below 2¹³."""
    rows = [[1] * _BITS]
    for polynomial, initial in _GENERATORS:
        row = list(initial)
        degree = len(initial)
        while len(row) < _BITS:
            number = row[-degree]
            for lag in range(1, degree + 1):
                coefficient = polynomial >> (degree - lag) & 1
                number ^= coefficient * (row[-lag] << lag)
            row.append(number)
        rows.append(row)
    return np.array(rows, dtype=np.int64) << np.arange(_BITS - 1, -1, -1)


@helper
def aligned(count: int) -> Floats:
    """Room that starts on a cache line, so that no vector of samples straddles two."""
    room = np.empty(count + _LINE)
    start = _LINE - int(room.ctypes.data) // 8 % _LINE
    return room[start : start + count]


@inlined
def _hash(key: int, word: int) -> int:
    """53 random bits, from the finaliser of SplitMix64."""
    x = np.uint64(key) + np.uint64(word + 1) * np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((x ^ (x >> np.uint64(31))) >> np.uint64(11))  # type: ignore[return-value]


@inlined
def _scramble(key: int, digits: int) -> int:
    """Flip each binary digit by a coin that depends on the digits above it."""
    # A leading 1 tells runs of digits of different lengths apart.
    marked = digits | 1 << _BITS
    flips = 0
    for bit in range(_BITS):
        coin = _hash(key, marked >> (bit + 1)) & 1
        flips |= coin << bit
    return digits ^ flips


@kernel
def _fill(normals: Floats, held: Floats, directions: Ints, seed: int) -> None:
    """Write every normal of a bank, but for those that a smaller one `held`."""
    chunks, dimensions, _ = normals.shape
    for dimension in range(dimensions):
        copy, column = divmod(dimension, len(directions))
        first = len(held) * CHUNK // SCRAMBLES if dimension < held.shape[1] else 0
        for scramble in range(SCRAMBLES):
            stream = _hash(_hash(seed, 0), scramble)
            key = _hash(stream, dimension)
            for point in range(first, chunks * CHUNK // SCRAMBLES):
                # Later dimensions matter little: they reuse the first ones in another order.
                index = _scramble(_hash(stream, -1 - copy), point) if copy else point
                digits = 0
                for bit in range(_BITS):
                    digits ^= (index >> bit & 1) * directions[column, bit]
                # 36 random bits place the point within its stratum.
                jitter = ((_hash(key, digits | 1 << _BITS) >> 17) + 0.5) / 2.0**36
                uniform = (_scramble(key, digits) + jitter) / 2.0**_BITS
                chunk, slot = divmod(point * SCRAMBLES + scramble, CHUNK)
                normals[chunk, dimension, slot] = probit(math.log(uniform))


class Bank:
    """Standard normals as `[chunk, dimension, sample]`, made when first needed.

    Threads may share a bank. Two that grow it at once both do the work, and get the same numbers.
    """

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._normals = np.empty((0, 0, CHUNK))

    def take(self, chunks: int, dimensions: int) -> Floats:
        """An array with at least this many chunks and dimensions."""
        held = self._normals
        held_chunks, held_dimensions, _ = held.shape
        if chunks <= held_chunks and dimensions <= held_dimensions:
            return held
        dimensions = _DIMENSION_STEP * math.ceil(dimensions / _DIMENSION_STEP)
        shape = max(chunks, held_chunks), max(dimensions, held_dimensions), CHUNK
        grown = aligned(math.prod(shape)).reshape(shape)
        grown[:held_chunks, :held_dimensions] = held
        _fill(grown, held, sobol_directions(), self._seed)
        # Only now that it is full may another thread see it.
        self._normals = grown
        return grown


@lru_cache(maxsize=1)
def shared_bank(seed: int) -> Bank:
    """The process's bank. A seed's numbers can take much memory, so only the latest are kept."""
    return Bank(seed)
