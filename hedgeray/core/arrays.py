"""NumPy's arrays as Arrow's. `pyarrow.array` would import pandas, which takes half a second."""

import itertools
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hedgeray.core.aliases import Ints, Mask
from hedgeray.core.records import NULL

CODED_TEXT = pa.dictionary(pa.int32(), pa.string())
_CHUNK = 8192


class Text(NamedTuple):
    """A column of a few strings: each row's index into `words`, or NULL."""

    codes: NDArray[np.integer[Any]]
    words: Sequence[str]


Constant = float | str | None
Values = NDArray[Any] | Text | Constant


def _bits(flags: Mask) -> pa.Buffer:
    return pa.py_buffer(np.packbits(flags, bitorder="little"))


def _validity(present: Mask) -> pa.Buffer | None:
    return None if present.all() else _bits(present)


def _run_starts(codes: NDArray[Any]) -> Ints:
    return np.flatnonzero(np.append(len(codes) > 0, codes[1:] != codes[:-1]))


def _strings(text: Text) -> pa.Array:
    """Written a run of equal words at a time."""
    codes = text.codes
    # NULL indexes the empty word at the end.
    words = [*(word.encode(errors="replace") for word in text.words), b""]
    offsets = np.zeros(len(codes) + 1, np.int32)
    np.cumsum(np.array([len(word) for word in words], np.int32)[codes], out=offsets[1:])
    starts = _run_starts(codes)
    lengths = np.diff(starts, append=len(codes))
    runs = zip(codes[starts].tolist(), lengths.tolist(), strict=True)
    letters = b"".join(words[code] * length for code, length in runs)
    buffers = [_validity(codes != NULL), pa.py_buffer(offsets), pa.py_buffer(letters)]
    return pa.Array.from_buffers(pa.string(), len(codes), buffers)


@lru_cache(maxsize=64)
def _dictionary_of(*words: str) -> pa.Array:
    return _strings(Text(np.arange(len(words)), words))


def _coded_strings(text: Text) -> pa.Array:
    """With no word in the dictionary that the rows do not use."""
    codes = text.codes
    # NULL indexes the place after the words.
    is_used = np.zeros(len(text.words) + 1, bool)
    is_used[codes[_run_starts(codes)]] = True
    words = _dictionary_of(*itertools.compress(text.words, is_used))
    if len(words) > 1:
        indices = (np.cumsum(is_used, dtype=np.int32) - is_used)[codes]
    else:
        indices = np.zeros(len(codes), np.int32)
    buffers = [_validity(codes != NULL), pa.py_buffer(indices)]
    return pa.DictionaryArray.from_buffers(CODED_TEXT, len(codes), buffers, words)


def _numbers(values: NDArray[Any], kind: pa.DataType) -> pa.Array:
    if kind == pa.float64():
        content = np.ascontiguousarray(values, np.float64)
        validity = _validity(np.isfinite(content))
    elif kind == pa.bool_():
        content = _bits(values == 1)
        validity = _validity(values != NULL)
    else:
        present = np.isfinite(values)
        validity = _validity(present)
        whole = values if validity is None else np.where(present, values, 0)
        content = np.ascontiguousarray(whole, np.int64)
    return pa.Array.from_buffers(kind, len(values), [validity, pa.py_buffer(content)])


@lru_cache(maxsize=256)
def _chunk_of(value: Constant, kind: pa.DataType) -> pa.Array:
    if value is None:
        return pa.nulls(_CHUNK, kind)
    if isinstance(value, str):
        return to_array(Text(np.zeros(_CHUNK, int), [value]), kind, _CHUNK)
    # The cache does not tell −0 from 0.
    return _numbers(np.full(_CHUNK, value + 0), kind)


def to_array(values: Values, kind: pa.DataType, count: int) -> pa.Array | pa.ChunkedArray:
    """A column of `count` rows. A constant one takes next to no time or memory."""
    if isinstance(values, Text):
        return _coded_strings(values) if kind == CODED_TEXT else _strings(values)
    if isinstance(values, np.ndarray):
        return _numbers(values, kind)
    chunk = _chunk_of(values, kind)
    whole, rest = divmod(count, _CHUNK)
    return pa.chunked_array([chunk] * whole + [chunk[:rest]], kind)
