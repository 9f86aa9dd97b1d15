import math

import numba
import numpy as np
import pytest

from hedgeray.numerics.jit import lean
from hedgeray.numerics.vectors import LANES, inner, mix, padded, scratch


@numba.njit
def compiled_inner(x, y, start):
    return inner(x, y, start)


@numba.njit
def compiled_mix(out, a, x, b, y):
    mix(out, a, x, b, y)


@lean
def sum_of_table(rows, columns):
    table = scratch(rows, columns)
    other = scratch(rows, columns)
    for row in range(rows):
        for column in range(columns):
            table[row, column] = row * column
            other[row, column] = -1.0
    total = 0.0
    for row in range(rows):
        total -= inner(table[row], other[row], 0)
    return total


def test_padding_fills_whole_lanes():
    assert [padded(length) for length in (0, 1, LANES, LANES + 1)] == [0, LANES, LANES, 2 * LANES]


@pytest.mark.parametrize("function", [inner, compiled_inner])
@pytest.mark.parametrize("length", [0, 8, 40])
def test_an_inner_product_reads_only_its_own_places(function, length):
    x, y = np.random.default_rng(length).normal(size=(2, length + 1))
    x[-1] = y[-1] = np.nan
    for start in range(length + 1):
        expected = math.fsum(x[start:-1] * y[start:-1])
        assert function(x[:-1], y, start) == pytest.approx(expected, abs=1e-14)
        x[start] = np.inf


@pytest.mark.parametrize("function", [mix, compiled_mix])
@pytest.mark.parametrize("length", [0, 8, 40])
def test_a_mix_may_overwrite_one_of_its_terms(function, length):
    x, y = np.random.default_rng(length).integers(-99, 99, (2, length + 2)).astype(float)
    expected = [x[0], *(3 * x - 0.5 * y)[1:-1], x[-1]]
    function(x[1:-1], 3.0, x[1:-1], -0.5, y[1:-1])
    assert list(x) == expected


def test_scratch_is_given_back_when_its_function_returns():
    @numba.njit
    def many_times(rows, columns):
        total = 0.0
        # Together these would take 4 GB of stack.
        for _ in range(250_000):
            total += sum_of_table(rows, columns)
        return total

    once = math.comb(32, 2) ** 2
    assert sum_of_table(32, 32) == once
    assert many_times(32, 32) == 250_000 * once
