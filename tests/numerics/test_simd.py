import numba
import numpy as np
import pytest

from hedgeray.numerics.simd import sum_lines


@numba.njit
def compiled(out, source, weights, stride, base=0.0):
    sum_lines(out, source, weights, stride, base)


@pytest.mark.parametrize("stride", [1, 101])
@pytest.mark.parametrize("count", [0, 1, 31, 32, 33, 100])
def test_sums_fill_their_own_places_alone(count, stride):
    random = np.random.default_rng(count)
    weights, source = random.normal(size=7), random.normal(size=count + 6 * stride)
    padded = np.full(count + 2, np.inf)
    compiled(padded[1:-1], source, weights, stride, 0.5)
    expected = [0.5 + weights @ source[place::stride][:7] for place in range(count)]
    assert padded == pytest.approx([np.inf, *expected, np.inf], abs=1e-14)


@pytest.mark.parametrize("repeats", [1, 20])
def test_only_negligible_sums_become_zero(repeats):
    out = np.empty(4 * repeats)
    compiled(out, np.tile([1e-201, -1e-201, 1e-199, -1e-199], repeats), np.ones(1), 1)
    assert list(out) == [0, 0, 1e-199, -1e-199] * repeats
